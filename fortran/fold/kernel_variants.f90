!> The Fortran interface of variants.c.
module kernel_variants
   use, intrinsic :: iso_c_binding, only: c_intptr_t
   implicit none (type, external)
   private
   public :: c_intptr_t, fold_variants

   interface
      subroutine fold_variants(address) bind(c)
         import :: c_intptr_t
         implicit none (type, external)
         integer(c_intptr_t), intent(inout) :: address(2, 3)
      end subroutine fold_variants
   end interface
end module kernel_variants
