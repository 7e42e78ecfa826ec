!> Two-loop massless coefficient functions, in units of (alpha_s / (4 pi))^2, as parametrised by van Neerven and Vogt:
!> hep-ph/9907472 (non-singlet) and hep-ph/0006154 (singlet). The pure-singlet and gluon terms are for one flavour.
!> The small terms in each delta are the authors' shifts, which restore the low moments.
module coefficients_nnlo
   use constants, only: wp
   use kernels, only: fraction_t, kernel_t
   implicit none (type, external)
   private
   public :: c2_f2_quark, c2_f2_ps, c2_f2_gluon, c2_fl_quark, c2_fl_ps, c2_fl_gluon, c2_f3_quark

contains

   !> The end point, which F2 and xF3 share.
   pure function soft_gluons(nf) result(p)
      integer, intent(in) :: nf
      type(kernel_t) :: p
      p%plus = [188.64_wp + 6.3489_wp*nf, -31.105_wp - 8.5926_wp*nf, -61.3333_wp + 1.77778_wp*nf, 14.2222_wp]
      p%delta = -338.531_wp + 46.844_wp*nf
   end function soft_gluons

   pure function c2_f2_quark(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = -69.59_wp - 1008*x + l0*(5.986_wp - l0*(17.08_wp + 2.835_wp*l0)) &
              + l1*(-660.7_wp + l1*(71.08_wp - 17.19_wp*l1)) + l0*l1*(95.09_wp*l0 - 174.8_wp*l1)
         n1 = -5.691_wp - 37.91_wp*x + l0*(5.770_wp + 2.244_wp*l0) + l1*(22.95_wp - 1.707_wp*l1) &
              + l0*l1*(17.97_wp + 3.036_wp*l0)
         p = soft_gluons(nf)
         p%regular = n0 + nf*n1
         p%delta = p%delta + 0.485_wp - 0.0035_wp*nf
      end associate
   end function c2_f2_quark

   pure function c2_f2_ps(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = xb*(5.290_wp/x - 0.101_wp*l1**3) + l0*(39.78_wp + l0*(4.310_wp*l0 - 2.086_wp)) &
                     + l0*l1*(30.23_wp - l0*(24.75_wp - 13.80_wp*x))
      end associate
   end function c2_f2_ps

   pure function c2_f2_gluon(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = (11.90_wp + 1494*l1)/x + 392.4_wp + l0*(-284.8_wp + l0*(5.319_wp*l0 - 59.48_wp)) &
                     + l1*(-1483 + l1*(-24 + l1*(6.445_wp + 209.4_wp*xb))) - l0*l1*(724.1_wp*l0 + 871.8_wp*l1)
         p%delta = -0.28_wp
      end associate
   end function c2_f2_gluon

   pure function c2_fl_quark(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = -40.41_wp + 97.48_wp*x + l0*(-14.85_wp + l0*(26.56_wp*x - 0.031_wp)) + l1*(13.62_wp*l1 - 55.79_wp) &
              - 150.5_wp*l0*l1
         n1 = 16*(6 + x*(6*l1 - 12*l0 - 25))/27
         p%regular = n0 + nf*n1
         p%delta = -0.164_wp
      end associate
   end function c2_fl_quark

   pure function c2_fl_ps(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = xb**3*(19.27_wp - 2.370_wp/x) + xb**2*l1*(15.94_wp - 5.212_wp*x) &
                     + l0*(28.09_wp*xb + l0*(0.421_wp + 1.520_wp*x))
      end associate
   end function c2_fl_ps

   pure function c2_fl_gluon(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = xb*(-5.333_wp/x + 39.66_wp*l0 + l1*(864.8_wp + l1*(94.74_wp - 49.20_wp*x))) &
                     + x*l0*(60.06_wp*l0 + 1161*l1)
      end associate
   end function c2_fl_gluon

   !> For q - qbar.
   pure function c2_f3_quark(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: n0, n1
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         n0 = -206.1_wp - 576.8_wp*x - l0*(67.60_wp + l0*(33.31_wp + 3.922_wp*l0)) &
              + l1*(-409.6_wp + l1*(94.61_wp - 15.20_wp*l1)) - 147.9_wp*l0*l1**2
         n1 = -6.337_wp - 14.97_wp*x + l0*(8.683_wp + 2.207_wp*l0) + l1*(25 + l1*(0.042_wp*l1 - 0.808_wp)) &
              + 9.684_wp*l0*l1
         p = soft_gluons(nf)
         p%regular = n0 + nf*n1
         p%delta = p%delta - 0.104_wp + 0.013_wp*nf
      end associate
   end function c2_f3_quark
end module coefficients_nnlo
