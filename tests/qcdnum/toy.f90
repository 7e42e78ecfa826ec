! A toy library with a few of QCDNUM's names and argument lists, and bodies that let a test see what arrived.
! They are external procedures, so that gfortran passes their arguments as it does the original's.

module toy
   use, intrinsic :: iso_fortran_env, only: wp => real64
   implicit none(type, external)
   private
   public :: wp, order, unit, store, density, node, card

   integer :: order = 2, unit = 6
   real(wp) :: store(4) = 0

   abstract interface
      real(wp) function density(j, x)
         import :: wp
         implicit none(type, external)
         integer, intent(in) :: j
         real(wp), intent(in) :: x
      end function density

      real(wp) function node(ix, iq, first)
         import :: wp
         implicit none(type, external)
         integer, intent(in) :: ix, iq
         logical, intent(in) :: first
      end function node

      subroutine card(key, nk, pars, np, fmt, nf, ierr)
         implicit none(type, external)
         character(len=*), intent(in) :: key, pars, fmt
         integer, intent(in) :: nk, np, nf
         integer, intent(out) :: ierr
      end subroutine card
   end interface
end module toy

! allow(procedure-not-in-module)
integer function isp_spvers()
   implicit none(type, external)
   isp_spvers = 20220308
end function isp_spvers

! allow(procedure-not-in-module)
subroutine qcinit(lun, filename)
   use toy, only: unit
   implicit none(type, external)
   integer, intent(in) :: lun
   character(len=*), intent(in) :: filename
   unit = lun
   if (lun /= 6) open (unit=lun, file=filename, action="write")
   write (unit, *) "Toy banner"
end subroutine qcinit

!> Orders from 4 up are ways to fail: a message and STOP, STOP with a text, a crash, and no end.
! allow(procedure-not-in-module)
subroutine setord(iord)
   use toy, only: order, unit
   implicit none(type, external)
   integer, intent(in) :: iord
   integer, pointer, volatile :: nowhere
   select case (iord)
   case (4)
      write (unit, *) "Error in SETORD ---> STOP"
      write (unit, *) "no such order"
      stop
   case (5)
      stop "gave up"
   case (6)
      nowhere => null()
      nowhere = 1
   case (7)
      write (unit, *) "busy"
      do
         call sleep(1)
      end do
   case default
      order = iord
   end select
end subroutine setord

! allow(procedure-not-in-module)
subroutine getord(iord)
   use toy, only: order
   implicit none(type, external)
   integer, intent(out) :: iord
   iord = order
end subroutine getord

! allow(procedure-not-in-module)
subroutine getint(param, ival)
   implicit none(type, external)
   character(len=*), intent(in) :: param
   integer, intent(out) :: ival
   ival = 1000*len(param) + iachar(param(len(param):))
end subroutine getint

! allow(procedure-not-in-module)
subroutine gxmake(xmin, iwt, n, nxin, nxout, iord)
   use toy, only: wp
   implicit none(type, external)
   integer, intent(in) :: n, iwt(n), nxin, iord
   real(wp), intent(in) :: xmin(n)
   integer, intent(out) :: nxout
   nxout = nint(1000*sum(xmin*iwt)) + 10*nxin + iord
end subroutine gxmake

! allow(procedure-not-in-module)
logical function xxatix(x, ix)
   use toy, only: wp
   implicit none(type, external)
   real(wp), intent(in) :: x
   integer, intent(in) :: ix
   xxatix = nint(x) == ix
end function xxatix

! allow(procedure-not-in-module)
function asfunc(r2, nf, ierr)
   use toy, only: wp
   implicit none(type, external)
   real(wp), intent(in) :: r2
   integer, intent(out) :: nf, ierr
   real(wp) :: asfunc
   asfunc = 1/r2
   nf = 5
   ierr = -1
end function asfunc

! allow(procedure-not-in-module)
subroutine ftable(iset, c, isel, x, nx, q, nq, table, ichk)
   use toy, only: wp
   implicit none(type, external)
   integer, intent(in) :: iset, isel, nx, nq, ichk
   real(wp), intent(in) :: c(-6:6), x(nx), q(nq)
   real(wp), intent(out) :: table(nx, nq)
   table = c(isel)*spread(x, 2, nq) + iset*ichk*spread(q, 1, nx)
end subroutine ftable

!> The sum of func(j, 1/2) times the weight of quark iq0 in input j.
! allow(procedure-not-in-module)
subroutine evolfg(itype, func, def, iq0, epsi)
   use toy, only: wp, density, store
   implicit none(type, external)
   integer, intent(in) :: itype, iq0
   procedure(density) :: func
   real(wp), intent(in) :: def(-6:6, 12)
   real(wp), intent(out) :: epsi
   integer :: j
   epsi = 0*func(-1, 0.0_wp)
   do j = 1, 12
      epsi = epsi + itype*func(j, 0.5_wp)*def(iq0, j)
   end do
   store(1) = epsi
end subroutine evolfg

! allow(procedure-not-in-module)
subroutine ssp_sxfill(ia, fun, iq)
   use toy, only: node, store
   implicit none(type, external)
   integer, intent(in) :: ia, iq
   procedure(node) :: fun
   integer :: ix
   do ix = 1, ia
      store(1 + mod(ix - 1, 4)) = fun(ix, iq, ix == 1)
   end do
end subroutine ssp_sxfill

! allow(procedure-not-in-module)
function dsp_uread(i)
   use toy, only: wp, store
   implicit none(type, external)
   integer, intent(in) :: i
   real(wp) :: dsp_uread
   dsp_uread = store(i)
end function dsp_uread

! allow(procedure-not-in-module)
subroutine qcards(mycards, filename, iprint)
   use toy, only: card, order
   implicit none(type, external)
   procedure(card) :: mycards
   character(len=*), intent(in) :: filename
   integer, intent(in) :: iprint
   call mycards("KEY    ", 3, filename, len(filename) - iprint, "(A)  ", 3, order)
end subroutine qcards

!> Compiled callbacks.
! allow(procedure-not-in-module)
function compiled_density(j, x)
   use toy, only: wp
   implicit none(type, external)
   integer, intent(in) :: j
   real(wp), intent(in) :: x
   real(wp) :: compiled_density
   compiled_density = j + x
end function compiled_density

! allow(procedure-not-in-module)
subroutine compiled_card(key, nk, pars, np, fmt, nf, ierr)
   implicit none(type, external)
   character(len=*), intent(in) :: key, pars, fmt
   integer, intent(in) :: nk, np, nf
   integer, intent(out) :: ierr
   ierr = merge(2, 1, key(:nk) == "KEY" .and. pars(np:np) == "s" .and. fmt(:nf) == "(A)")
end subroutine compiled_card
