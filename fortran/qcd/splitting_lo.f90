!> One-loop splitting functions, in units of alpha_s / (4 pi). Altarelli and Parisi, Nucl. Phys. B126 (1977) 298.
module splitting_lo
   use constants, only: wp
   use kernels, only: fraction_t, kernel_t, ca, cf, tr
   implicit none (type, external)
   private
   public :: p0_ns, p0_qg, p0_gq, p0_gg

contains

   pure function p0_ns(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      p%regular = -2*cf*(1 + z%x)
      p%plus(0) = 4*cf
      p%delta = 3*cf
   end function p0_ns

   !> Summed over the 2 nf quarks and antiquarks, here and at every order.
   pure function p0_qg(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      p%regular = 4*tr*nf*(z%x**2 + z%xb**2)
   end function p0_qg

   pure function p0_gq(z) result(p)
      type(fraction_t), intent(in) :: z
      type(kernel_t) :: p
      p%regular = 2*cf*(1 + z%xb**2)/z%x
   end function p0_gq

   pure function p0_gg(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      p%regular = 4*ca*(1/z%x - 2 + z%x*z%xb)
      p%plus(0) = 4*ca
      p%delta = (11*ca - 4*tr*nf)/3
   end function p0_gg
end module splitting_lo
