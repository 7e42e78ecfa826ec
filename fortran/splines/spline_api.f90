!> What Python sees of the splines: plain arrays, checked by the caller.
module spline_api
   use bicubic_spline, only: rectangle, kinematic_limit, limit_at, fit_bicubic, bicubic_value, bicubic_integral
   use constants, only: wp
   use cubic_spline, only: cell_widths, fit_cubic, cubic_value, cubic_integral
   implicit none (type, external)
   private
   public :: fit_1d, values_1d, integrals_1d, fit_2d, values_2d, integrals_2d

contains

   subroutine fit_1d(nodes, node, f, c)
      !f2py threadsafe
      integer, intent(in) :: nodes
      real(wp), intent(in) :: node(nodes), f(nodes)
      real(wp), intent(out) :: c(4, nodes - 1)
      call fit_cubic(cell_widths(node), f, c)
   end subroutine fit_1d

   subroutine values_1d(nodes, n, node, c, point, f)
      !f2py threadsafe
      integer, intent(in) :: nodes, n
      real(wp), intent(in) :: node(nodes), c(4, nodes - 1), point(n)
      real(wp), intent(out) :: f(n)
      integer :: k

      do k = 1, n
         f(k) = cubic_value(node, c, point(k))
      end do
   end subroutine values_1d

   subroutine integrals_1d(nodes, n, node, c, lower, upper, total)
      !f2py threadsafe
      integer, intent(in) :: nodes, n
      real(wp), intent(in) :: node(nodes), c(4, nodes - 1), lower(n), upper(n)
      real(wp), intent(out) :: total(n)
      integer :: k

      do k = 1, n
         total(k) = cubic_integral(node, c, lower(k), upper(k))
      end do
   end subroutine integrals_1d

   subroutine fit_2d(nx, nq, x, q2, f, c)
      !f2py threadsafe
      integer, intent(in) :: nx, nq
      real(wp), intent(in) :: x(nx), q2(nq), f(nx, nq)
      real(wp), intent(out) :: c(4, 4, nx - 1, nq - 1)
      call fit_bicubic(x, q2, f, c)
   end subroutine fit_2d

   subroutine values_2d(nx, nq, n, x, q2, c, at_x, at_q2, f)
      !f2py threadsafe
      integer, intent(in) :: nx, nq, n
      real(wp), intent(in) :: x(nx), q2(nq), c(4, 4, nx - 1, nq - 1), at_x(n), at_q2(n)
      real(wp), intent(out) :: f(n)
      integer :: k

      do k = 1, n
         f(k) = bicubic_value(x, q2, c, at_x(k), at_q2(k))
      end do
   end subroutine values_2d

   !> An infinite s cuts nothing.
   subroutine integrals_2d(nx, nq, n, x, q2, c, s, x_min, x_max, q2_min, q2_max, total)
      !f2py threadsafe
      integer, intent(in) :: nx, nq, n
      real(wp), intent(in) :: x(nx), q2(nq), c(4, 4, nx - 1, nq - 1), s, x_min(n), x_max(n), q2_min(n), q2_max(n)
      real(wp), intent(out) :: total(n)
      type(kinematic_limit) :: limit
      integer :: k

      limit = limit_at(s)
      do k = 1, n
         total(k) = bicubic_integral(x, q2, c, rectangle(x_min(k), x_max(k), q2_min(k), q2_max(k)), limit)
      end do
   end subroutine integrals_2d
end module spline_api
