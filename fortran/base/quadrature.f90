!> Gauss-Legendre rules.
module quadrature
   use constants, only: wp, pi
   implicit none (type, external)
   private
   public :: gauss_legendre

contains

   !> Ascending points and their weights on [0, 1], by Newton's method on the Legendre polynomial.
   pure subroutine gauss_legendre(point, weight)
      real(wp), intent(out) :: point(:), weight(:)
      real(wp) :: z, p, below, further_below, slope
      integer :: n, i, k, iteration

      n = size(point)
      do i = 1, n
         z = cos(pi*(i - 0.25_wp)/(n + 0.5_wp))
         do iteration = 1, 6
            p = 1
            below = 0
            do k = 1, n
               further_below = below
               below = p
               p = ((2*k - 1)*z*below - (k - 1)*further_below)/k
            end do
            slope = n*(z*p - below)/(z**2 - 1)
            z = z - p/slope
         end do
         point(i) = (1 - z)/2
         weight(i) = 1/((1 - z**2)*slope**2)
      end do
   end subroutine gauss_legendre
end module quadrature
