!> Bicubic splines in ln x and ln Q^2, and their integrals over bins, cut at Q^2 = x s.
!>
!> The method is that of Botje's SPLINT, as Capel et al. describe it in "PartonDensity.jl: a novel parton density
!> determination code". In cell (i, j), c(n, m, i, j) multiplies ln^n(x / x(i)) ln^m(Q^2 / q2(j)).
module bicubic_spline
   use, intrinsic :: iso_c_binding, only: c_double
   use constants, only: wp
   use cubic_spline, only: cell_widths, fit_cubic
   use quadrature, only: gauss_legendre
   use spline_axis, only: log1p, log_ratio, cell_of, powers, moments, cell_moments
   implicit none (type, external)
   private
   public :: rectangle, kinematic_limit, limit_at, fit_bicubic, bicubic_value, bicubic_integral

   !> Along the limit the integrand is a polynomial of degree 7 times e^2t, with t = ln Q^2.
   !> Eight points on panels no longer than 1 integrate that to 1e-12.
   integer, parameter :: gauss_points = 8
   real(wp), parameter :: longest_panel = 1

   type :: rectangle
      real(wp) :: x_min, x_max, q2_min, q2_max
   end type rectangle

   !> The line Q^2 = x s, with the Gauss rule for the cells that it crosses.
   type :: kinematic_limit
      real(wp) :: s, point(gauss_points), weight(gauss_points)
   end type kinematic_limit

   interface
      !> a b + c with one rounding.
      pure function fma(a, b, c) bind(c)
         import :: c_double
         implicit none (type, external)
         real(c_double), value, intent(in) :: a, b, c
         real(c_double) :: fma
      end function fma
   end interface

contains

   pure function limit_at(s) result(limit)
      real(wp), intent(in) :: s
      type(kinematic_limit) :: limit

      limit%s = s
      call gauss_legendre(limit%point, limit%weight)
   end function limit_at

   !> Splines in x through each column of f(x, q2), then splines in Q^2 through their coefficients.
   pure subroutine fit_bicubic(x, q2, f, c)
      real(wp), intent(in) :: x(:), q2(:), f(:, :)
      real(wp), intent(out) :: c(0:, 0:, :, :)
      real(wp), allocatable :: h(:), in_x(:, :, :)
      integer :: i, j, n

      allocate (in_x(0:3, size(x) - 1, size(q2)))
      h = cell_widths(x)
      do j = 1, size(q2)
         call fit_cubic(h, f(:, j), in_x(:, :, j))
      end do
      h = cell_widths(q2)
      do i = 1, size(x) - 1
         do n = 0, 3
            call fit_cubic(h, in_x(n, i, :), c(n, :, i, :))
         end do
      end do
   end subroutine fit_bicubic

   pure function bicubic_value(x, q2, c, at_x, at_q2) result(f)
      real(wp), intent(in) :: x(:), q2(:), at_x, at_q2
      real(wp), contiguous, intent(in) :: c(0:, 0:, :, :)
      real(wp) :: f
      integer :: i, j

      i = cell_of(x, at_x)
      j = cell_of(q2, at_q2)
      f = contract(c(:, :, i, j), powers(log_ratio(at_x, x(i))), powers(log_ratio(at_q2, q2(j))))
   end function bicubic_value

   !> The integral dx dQ^2 over the part of a bin that lies below the limit.
   pure function bicubic_integral(x, q2, c, bin, limit) result(total)
      real(wp), intent(in) :: x(:), q2(:)
      real(wp), contiguous, intent(in) :: c(0:, 0:, :, :)
      type(rectangle), intent(in) :: bin
      type(kinematic_limit), intent(in) :: limit
      real(wp) :: total, in_q2(0:3)
      real(wp), allocatable :: in_x(:, :)
      type(rectangle) :: part
      integer :: i, j, first, last

      first = cell_of(x, bin%x_min)
      last = cell_of(x, bin%x_max)
      allocate (in_x(0:3, first:last))
      do i = first, last
         in_x(:, i) = cell_moments(x, i, bin%x_min, bin%x_max)
      end do
      total = 0
      do j = cell_of(q2, bin%q2_min), cell_of(q2, bin%q2_max)
         in_q2 = cell_moments(q2, j, bin%q2_min, bin%q2_max)
         do i = first, last
            part = rectangle(max(bin%x_min, x(i)), min(bin%x_max, x(i + 1)), &
                             max(bin%q2_min, q2(j)), min(bin%q2_max, q2(j + 1)))
            if (part%q2_max < part%x_min*limit%s) then
               total = total + contract(c(:, :, i, j), in_x(:, i), in_q2)
            else if (part%q2_min <= part%x_max*limit%s) then
               total = total + crossed_integral(c(:, :, i, j), x(i), q2(j), part, limit)
            end if
         end do
      end do
   end function bicubic_integral

   !> The integral over a part of the cell at (x_node, q2_node) that the limit crosses.
   !>
   !> Count u = ln(x_max / x) and t = ln(Q^2 / q2_min) from the corner that is furthest inside. Then the limit is
   !> u + t = reach. Up to t = knee the whole width is inside; above it, the integral is analytic in u and Gauss in t.
   pure function crossed_integral(c, x_node, q2_node, part, limit) result(total)
      real(wp), intent(in) :: c(0:3, 0:3), x_node, q2_node
      type(rectangle), intent(in) :: part
      type(kinematic_limit), intent(in) :: limit
      real(wp) :: total, x_start, q2_start, width, reach, top, knee, step, t
      integer :: panels, panel, k

      x_start = log_ratio(part%x_max, x_node)
      q2_start = log_ratio(part%q2_min, q2_node)
      width = log_ratio(part%x_max, part%x_min)
      reach = log1p(max(fma(part%x_max, limit%s, -part%q2_min), 0.0_wp)/part%q2_min)
      top = min(log_ratio(part%q2_max, part%q2_min), reach)
      knee = min(max(reach - width, 0.0_wp), top)

      total = contract(c, -moments(x_start, -width), moments(q2_start, knee))
      panels = ceiling((top - knee)/longest_panel)
      do panel = 1, panels
         step = (top - knee)/panels
         do k = 1, gauss_points
            t = knee + step*(panel - 1 + limit%point(k))
            total = total + step*limit%weight(k)*exp(t)*contract(c, -moments(x_start, t - reach), powers(q2_start + t))
         end do
      end do
      total = total*part%x_max*part%q2_min
   end function crossed_integral

   pure function contract(c, in_x, in_q2) result(f)
      real(wp), intent(in) :: c(0:3, 0:3), in_x(0:3), in_q2(0:3)
      real(wp) :: f
      f = dot_product(in_x, c(:, 0)*in_q2(0) + c(:, 1)*in_q2(1) + c(:, 2)*in_q2(2) + c(:, 3)*in_q2(3))
   end function contract
end module bicubic_spline
