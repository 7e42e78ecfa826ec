!> Three-loop splitting functions, in units of (alpha_s / (4 pi))^3, as parametrised by Moch, Vermaseren and Vogt:
!> hep-ph/0403192 (non-singlet) and hep-ph/0404111 (singlet). n0, n1 and n2 are the coefficients of the powers of nf.
!> The small second terms in each delta are the authors' shifts, which restore the low moments.
module splitting_nnlo
   use constants, only: wp
   use kernels, only: fraction_t, kernel_t
   implicit none (type, external)
   private
   public :: p2_plus, p2_minus, p2_sea, p2_ps, p2_qg, p2_gq, p2_gg

contains

   !> What the kernels of q + qbar and q - qbar share: the end point, and the terms in nf^2.
   pure function p2_common(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = (714.1_wp - nf*5120.0_wp/81)*l1 &
                     + nf**2*(64 + 32*x*l0*(10 + 3*l0)/xb + xb*(384 + 352*l0 + 48*l0**2))/81
         p%plus(0) = 1174.898_wp - 183.187_wp*nf - nf**2*64.0_wp/81
         p%delta = 1295.624_wp - 173.938_wp*nf + 1.13067_wp*nf**2
      end associate
   end function p2_common

   !> For differences of q + qbar between flavours.
   pure function p2_plus(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = 1641.1_wp + x*(-3135 + x*(243.6_wp - 522.1_wp*x)) + l0*l1*(563.9_wp + 256.8_wp*l0) &
              + l0*(1258 + l0*(294.9_wp + l0*(2400 + 128*l0)/81))
         n1 = -197 + x*(381.1_wp + x*(72.94_wp + 44.79_wp*x)) - 56.66_wp*l0*l1 - 1.497_wp*x*l0**3 &
              - l0*(152.6_wp + l0*(2608 + 192*l0)/81)
         p = p2_common(z, nf)
         p%regular = p%regular + n0 + nf*n1
         p%delta = p%delta - 0.24_wp + 0.011_wp*nf
      end associate
   end function p2_plus

   !> For differences of q - qbar between flavours.
   pure function p2_minus(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = 1860.2_wp + x*(-3505 + x*(297 - 433.2_wp*x)) + l0*l1*(684 + 251.2_wp*l0) &
              + l0*(1465.2_wp + l0*(399.2_wp + l0*(2880 + 116*l0)/81))
         n1 = -216.62_wp + x*(406.5_wp + x*(77.89_wp + 34.76_wp*x)) - 65.43_wp*l0*l1 - 1.136_wp*x*l0**3 &
              - l0*(172.69_wp + l0*(3216 + 256*l0)/81)
         p = p2_common(z, nf)
         p%regular = p%regular + n0 + nf*n1
         p%delta = p%delta - 0.154_wp + 0.005_wp*nf
      end associate
   end function p2_minus

   !> What the total valence has beyond p2_minus. It makes s - sbar out of nothing.
   pure function p2_sea(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = nf*(xb*(151.49_wp + x*(44.51_wp + x*(-43.12_wp + 4.820_wp*x)) - l1*(163.9_wp/x + 7.208_wp*x)) &
                         + l0*l1*(46.18_wp*l0 - 173.1_wp) + l0*(178.04_wp + l0*(6.892_wp + l0*(40*l0 - 80)/27)))
      end associate
   end function p2_sea

   pure function p2_ps(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n1, n2
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         n1 = -(506 + 3584*l0/27)/x + 177.4_wp + x*(392.9_wp - 101.4_wp*x) - 57.04_wp*l0*l1 &
              + l0*(-661.6_wp + l0*(131.4_wp + l0*(160*l0 - 1200)/27)) - l1*(72.11_wp + l1*(9.751_wp + 5.926_wp*l1))
         n2 = 256/(81*x) + 100.1_wp + x*(-125.2_wp + x*(49.26_wp - 12.59_wp*x)) - 1.889_wp*l0*l1 &
              + l0*(61.75_wp + l0*(17.89_wp + 32*l0/27)) + l1*(5.944_wp + 1.778_wp*l1)
         p%regular = xb*nf*(n1 + nf*n2)
      end associate
   end function p2_ps

   pure function p2_qg(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n1, n2
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n1 = -(1268.3_wp + 896*l0/3)/x + 2522 + x*(-3316 + 2126*x) + l0*l1*(1823 - 25.22_wp*l0) &
              - 252.5_wp*x*l0**3 + l0*(424.9_wp + l0*(881.5_wp + l0*(536*l0 - 396)/27)) &
              + l1*(104.42_wp + l1*(-120.5_wp + l1*(100*l1 - 210)/27))
         n2 = 1112/(243*x) - 252 + x*(158 + x*(145.4_wp - 139.28_wp*x)) - l0*l1*(53.09_wp + 80.616_wp*l0) &
              + x*l0**2*(11.70_wp*l0 - 98.07_wp) - l0*(254 + l0*(90.8_wp + l0*(376 + 48*l0)/27)) &
              + l1*(-5.496_wp + l1*(200 + 20*l1)/27)
         p%regular = nf*(n1 + nf*n2)
      end associate
   end function p2_qg

   pure function p2_gq(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1, n2
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         n0 = (6163.1_wp + 1189.3_wp*l0)/x - 4307 + x*(489.3_wp + x*(1452 + 146*x)) &
              - l0**2*(447.3_wp*l1 + 972.9_wp*x) + l0*(4033 + l0*(-1794 + l0*(14112 - 4288*l0)/81)) &
              + l1*(2193 + l1*(606.3_wp + l1*(6600 + 400*l1)/81))
         n1 = (71.082_wp*l0 - 46.41_wp)/x - 183.8_wp + x*(33.35_wp - 277.9_wp*x) + 108.6_wp*x*l0**2 - 49.68_wp*l0*l1 &
              + l0*(174.8_wp + l0*(20.39_wp + l0*(704 + 384*l0)/81)) - l1*(296.7_wp + l1*(68.069_wp + 400*l1/81))
         n2 = (xb/x*(-64 + l1*(320 + 96*l1)) + x*(128 + l1*(256 + 48*l1)))/27
         p%regular = n0 + nf*(n1 + nf*n2)
      end associate
   end function p2_gq

   pure function p2_gg(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1, n2
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = (14214 + 2675.8_wp*l0)/x - 20852 + x*(3968 + x*(-3363 + 4848*x)) + 3589*l1 + l0*l1*(7305 + 8757*l0) &
              + l0*(274.4_wp + l0*(-7471 + l0*(72 - 144*l0)))
         n1 = (182.96_wp + 157.27_wp*l0)/x - 350.2_wp + x*(755.7_wp + x*(-713.8_wp + 559.3_wp*x)) - 320*l1 &
              + l0*l1*(26.15_wp - 808.7_wp*l0) + l0*(1541 + l0*(491.3_wp + l0*(2496 + 512*l0)/27))
         n2 = -680/(243*x) - 13.878_wp + x*(153.4_wp + x*(-187.7_wp + 52.75_wp*x)) &
              - l0*l1*(115.6_wp - 85.25_wp*x + 63.23_wp*l0) + l0*(-3.422_wp + l0*(9.680_wp - 32*l0/27))
         p%regular = n0 + nf*(n1 + nf*n2)
         p%plus(0) = 2643.521_wp - 412.172_wp*nf - nf**2*16.0_wp/9
         p%delta = (4425.448_wp + 0.446_wp) - (528.720_wp + 0.003_wp)*nf + 6.4630_wp*nf**2
      end associate
   end function p2_gg
end module splitting_nnlo
