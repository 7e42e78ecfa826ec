!> The compiled parts of one evaluation of the paper's chain on the original library: its two callbacks, and the loop
!> over the bins. paper_chain.py compiles this file and links it to the user's library.
module paper_chain
   use, intrinsic :: iso_c_binding, only: c_int, wp => c_double
   implicit none(type, external)
   private
   public :: set_input, input_density, set_beam, cross_section, integrate

   real(wp), allocatable :: input(:, :), weights(:, :, :)
   integer(c_int) :: splines(6)

   interface
      integer(c_int) function ixfrmx(x) bind(c, name="ixfrmx_")
         import :: c_int, wp
         implicit none(type, external)
         real(wp), intent(in) :: x
      end function ixfrmx

      real(wp) function xfrmix(ix) bind(c, name="xfrmix_")
         import :: c_int, wp
         implicit none(type, external)
         integer(c_int), intent(in) :: ix
      end function xfrmix

      real(wp) function qfrmiq(iq) bind(c, name="qfrmiq_")
         import :: c_int, wp
         implicit none(type, external)
         integer(c_int), intent(in) :: iq
      end function qfrmiq

      real(wp) function dsp_funs2(ia, x, q2, ichk) bind(c, name="dsp_funs2_")
         import :: c_int, wp
         implicit none(type, external)
         integer(c_int), intent(in) :: ia, ichk
         real(wp), intent(in) :: x, q2
      end function dsp_funs2

      real(wp) function dsp_ints2(ia, x1, x2, q1, q2, rs, np) bind(c, name="dsp_ints2_")
         import :: c_int, wp
         implicit none(type, external)
         integer(c_int), intent(in) :: ia, np
         real(wp), intent(in) :: x1, x2, q1, q2, rs
      end function dsp_ints2
   end interface

contains

   !> Keep the 13 input densities at each grid point.
   subroutine set_input(nx, xf) bind(c)
      integer(c_int), value, intent(in) :: nx
      real(wp), intent(in) :: xf(0:12, nx)
      input = xf
   end subroutine set_input

   real(wp) function input_density(j, x) bind(c)
      integer(c_int), intent(in) :: j
      real(wp), intent(in) :: x
      input_density = 0
      if (j >= 0) input_density = input(j, ixfrmx(x))
   end function input_density

   !> Keep the six structure-function splines, and what multiplies each in the cross section at each grid point.
   subroutine set_beam(addresses, nx, nq, factors) bind(c)
      integer(c_int), intent(in) :: addresses(6)
      integer(c_int), value, intent(in) :: nx, nq
      real(wp), intent(in) :: factors(6, nx, nq)
      splines = addresses
      weights = factors
   end subroutine set_beam

   !> The third argument that SPLINT passes is not needed.
   real(wp) function cross_section(ix, iq) bind(c)
      integer(c_int), intent(in) :: ix, iq
      real(wp) :: x, q2
      integer :: k
      x = xfrmix(ix)
      q2 = qfrmiq(iq)
      cross_section = 0
      do k = 1, 6
         cross_section = cross_section + weights(k, ix, iq)*dsp_funs2(splines(k), x, q2, 1)
      end do
   end function cross_section

   subroutine integrate(spline, sqrt_s, n, edges, integrals) bind(c)
      integer(c_int), value, intent(in) :: spline, n
      real(wp), value, intent(in) :: sqrt_s
      real(wp), intent(in) :: edges(4, n)
      real(wp), intent(out) :: integrals(n)
      integer :: i
      do i = 1, n
         integrals(i) = dsp_ints2(spline, edges(1, i), edges(2, i), edges(3, i), edges(4, i), sqrt_s, 4)
      end do
   end subroutine integrate
end module paper_chain
