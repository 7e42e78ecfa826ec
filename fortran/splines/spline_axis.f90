!> One logarithmic axis of a spline: its cells, and the integrals of powers of the logarithm over them.
!>
!> The nodes ascend. In cell i a spline is a cubic in w = ln(value / node(i)).
module spline_axis
   use, intrinsic :: iso_c_binding, only: c_double
   use constants, only: wp
   implicit none (type, external)
   private
   public :: log1p, log_ratio, cell_of, powers, moments, cell_moments

   interface
      pure function log1p(z) bind(c)
         import :: c_double
         implicit none (type, external)
         real(c_double), value, intent(in) :: z
         real(c_double) :: log1p
      end function log1p
   end interface

contains

   !> ln(upper / lower) for upper >= lower, to full relative precision however close they are.
   elemental function log_ratio(upper, lower) result(w)
      real(wp), intent(in) :: upper, lower
      real(wp) :: w
      w = log1p((upper - lower)/lower)
   end function log_ratio

   !> The cell that holds `point`, by bisection. The last node belongs to the last cell.
   pure function cell_of(node, point) result(cell)
      real(wp), intent(in) :: node(:), point
      integer :: cell, above, middle

      cell = 1
      above = size(node)
      do while (above - cell > 1)
         middle = cell + (above - cell)/2
         if (point >= node(middle)) then
            cell = middle
         else
            above = middle
         end if
      end do
   end function cell_of

   pure function powers(w) result(p)
      real(wp), intent(in) :: w
      real(wp) :: p(0:3)
      p = [1.0_wp, w, w**2, w**3]
   end function powers

   !> E(z, n), the integral of w^n e^w from 0 to z, for n = 0 to 3 and z of either sign.
   !> Integration by parts gives E(z, n) + n E(z, n - 1) = z^n e^z. Upwards this cancels at small z,
   !> so there it runs downwards from the power series of E(z, 3).
   pure function exponential_moments(z) result(e)
      real(wp), intent(in) :: z
      real(wp) :: e(0:3), boundary(0:3)
      integer :: k
      real(wp), parameter :: series(0:17) = [(1/(gamma(k + 1.0_wp)*(k + 4)), k=0, 17)]

      boundary = powers(z)*exp(z)
      if (abs(z) < 1) then
         e(3) = 0
         do k = ubound(series, 1), 0, -1
            e(3) = e(3)*z + series(k)
         end do
         e(3) = e(3)*z**4
         do k = 3, 1, -1
            e(k - 1) = (boundary(k) - e(k))/k
         end do
      else
         e(0) = boundary(0) - 1
         do k = 1, 3
            e(k) = boundary(k) - k*e(k - 1)
         end do
      end if
   end function exponential_moments

   !> The integrals of (start + w)^n e^w from 0 to z, for n = 0 to 3.
   !> Expanding about `start`, rather than subtracting two primitives, keeps the precision of a sliver.
   pure function moments(start, z) result(m)
      real(wp), intent(in) :: start, z
      real(wp) :: m(0:3), e(0:3)

      e = exponential_moments(z)
      m(0) = e(0)
      m(1) = e(1) + start*e(0)
      m(2) = e(2) + start*(2*e(1) + start*e(0))
      m(3) = e(3) + start*(3*e(2) + start*(3*e(1) + start*e(0)))
   end function moments

   !> The integrals of w^n d(value) over the part of a cell that lies between `lower` and `upper`.
   pure function cell_moments(node, cell, lower, upper) result(m)
      real(wp), intent(in) :: node(:), lower, upper
      integer, intent(in) :: cell
      real(wp) :: m(0:3), from, to

      from = max(lower, node(cell))
      to = min(upper, node(cell + 1))
      m = from*moments(log_ratio(from, node(cell)), log_ratio(to, from))
   end function cell_moments
end module spline_axis
