!> Kinds and mathematical constants.
module constants
   use, intrinsic :: iso_fortran_env, only: real32, real64
   implicit none (type, external)
   private

   integer, parameter, public :: wp = real64, sp = real32
   real(wp), parameter, public :: pi = 4*atan(1.0_wp)
   real(wp), parameter, public :: zeta2 = pi**2/6, zeta3 = 1.2020569031595942854_wp
end module constants
