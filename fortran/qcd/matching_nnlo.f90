!> Two-loop matching of the densities at a heavy quark's pole mass, in units of (alpha_s / (4 pi))^2.
!> Buza, Matiounine, Smith and van Neerven, hep-ph/9612398, appendix B. h is the heavy quark plus its antiquark.
module matching_nnlo
   use constants, only: wp, zeta2, zeta3
   use kernels, only: fraction_t, kernel_t, ca, cf, tr
   use polylogarithms, only: li2_of_one_minus_x, s12_of_one_minus_x
   implicit none (type, external)
   private
   public :: a2_qq, a2_gq, a2_gg, a2_hq, a2_hg

contains

   pure function a2_qq(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0)
         p%regular = cf*tr*((1 + x**2)/xb*l0*(20 + 6*l0)/9 + 8*xb*l0/3 + (44 - 268*x)/27)
         p%plus(0) = cf*tr*224/27
         p%delta = cf*tr*(73 + 80*zeta2 - 48*zeta3)/18
      end associate
   end function a2_qq

   pure function a2_gq(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l1 => z%l1)
         p%regular = cf*tr*(xb/x*(448 + l1*(240 + 72*l1)) + x*(344 + l1*(192 + 36*l1)))/27
      end associate
   end function a2_gq

   pure function a2_gg(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      real(wp) :: abelian, non_abelian
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         abelian = 80 - 8/x - 48*x - 24*x**2 + l0*(32 + 48*x + l0*(6 + 10*x + 4*(1 + x)*l0/3))
         non_abelian = (556/x - 628 + 548*x - 700*x**2)/27 + l0*(52 + 88*x + 12*(1 + x)*l0)/9 - 4*x*l1/3
         p%regular = tr*(cf*abelian + ca*non_abelian)
         p%plus(0) = ca*tr*224/27
         p%delta = tr*(10*ca/9 - 15*cf)
      end associate
   end function a2_gg

   pure function a2_hq(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      real(wp) :: li2
      associate (x => z%x, xb => z%xb, l0 => z%l0)
         li2 = li2_of_one_minus_x(z) - zeta2
         p%regular = cf*tr*((1 + x)*(32*s12_of_one_minus_x(z) + 16*l0*li2 - 4*l0**3/3) &
                            + (32*(1/x - x**2)/3 + 8*xb)*li2 + l0**2*(6 + 30*x + 16*x**2)/3 &
                            - l0*(168 + 264*x + 448*x**2)/9 - (448/x + 36 + 1116*x - 1600*x**2)/27)
      end associate
   end function a2_hq

   !> As parametrised by Vogt, hep-ph/0408244.
   pure function a2_hg(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, l0 => z%l0, l1 => z%l1)
         p%regular = -24.89_wp/x - 187.8_wp + 249.6_wp*x - 146.8_wp*l0**2*l1 &
                     - l0*(93.68_wp + l0*(3.292_wp + 1.556_wp*l0)) - l1*(2.770_wp + l1*(0.400_wp + 1.111_wp*l1))
         p%delta = -0.006_wp
      end associate
   end function a2_hg
end module matching_nnlo
