!> One-loop massless coefficient functions, in units of alpha_s / (4 pi). Those of the gluon are for one flavour.
!> Bardeen, Buras, Duke and Muta, Phys. Rev. D18 (1978) 3998.
module coefficients_nlo
   use constants, only: zeta2
   use kernels, only: fraction_t, kernel_t, cf
   implicit none (type, external)
   private
   public :: c1_f2_quark, c1_f2_gluon, c1_fl_quark, c1_fl_gluon, c1_f3_quark

contains

   pure function c1_f2_quark(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = cf*(6 + 4*x - 2*(1 + x)*l1 - 2*(1 + x**2)/xb*l0)
         p%plus(0:1) = cf*[-3, 4]
         p%delta = -cf*(9 + 4*zeta2)
      end associate
   end function c1_f2_quark

   pure function c1_f2_gluon(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1)
         p%regular = 2*(x**2 + xb**2)*(l1 - l0) - 2 + 16*x*xb
      end associate
   end function c1_f2_gluon

   pure function c1_fl_quark(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x)
         p%regular = 4*cf*x
      end associate
   end function c1_fl_quark

   pure function c1_fl_gluon(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb)
         p%regular = 8*x*xb
      end associate
   end function c1_fl_gluon

   pure function c1_f3_quark(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      associate (x => z%x)
         p = c1_f2_quark(z)
         p%regular = p%regular - 2*cf*(1 + x)
      end associate
   end function c1_f3_quark
end module coefficients_nlo
