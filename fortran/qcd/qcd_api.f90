!> What Python sees of the QCD engine: plain arrays, checked by the caller.
module qcd_api
   use constants, only: wp
   use quadrature, only: gauss_legendre
   implicit none (type, external)
   private
   public :: gauss_rule

contains

   subroutine gauss_rule(n, point, weight)
      !f2py threadsafe
      integer, intent(in) :: n
      real(wp), intent(out) :: point(n), weight(n)
      call gauss_legendre(point, weight)
   end subroutine gauss_rule
end module qcd_api
