!> The neutral-current cross section of unpolarised electrons or positrons on protons, at Born level.
module neutral_current
   use constants, only: wp, pi
   implicit none (type, external)
   private
   public :: quark_couplings, inelasticity_factors, flux

   !> (hbar c)^2 in pb GeV^2.
   real(wp), parameter, public :: hbarc2 = 0.3893793721e9_wp

   type, public :: electroweak_t
      real(wp) :: sin2_theta, mz, alpha_em
   end type electroweak_t

contains

   !> What multiplies F2, FL and xF3 (second index) of up-type and down-type quarks (first index): photon, Z and
   !> their interference.
   pure function quark_couplings(ew, q2) result(weight)
      type(electroweak_t), intent(in) :: ew
      real(wp), intent(in) :: q2
      real(wp) :: weight(2, 3), k, v_q(2), v_e
      real(wp), parameter :: e_q(2) = [2, -1]/3.0_wp, a_q(2) = [0.5_wp, -0.5_wp], a_e = -0.5_wp

      k = q2/((q2 + ew%mz**2)*4*ew%sin2_theta*(1 - ew%sin2_theta))
      v_q = a_q - 2*e_q*ew%sin2_theta
      v_e = a_e + 2*ew%sin2_theta
      weight(:, 1) = e_q**2 - 2*k*e_q*v_q*v_e + k**2*(v_e**2 + a_e**2)*(v_q**2 + a_q**2)
      weight(:, 2) = weight(:, 1)
      weight(:, 3) = -2*k*e_q*a_q*a_e + 4*k**2*v_q*a_q*v_e*a_e
   end function quark_couplings

   !> The factors of F2, FL and xF3 in Y+ F2 - y^2 FL -+ Y- xF3, for a lepton of charge +-1.
   pure function inelasticity_factors(charge, y) result(factor)
      integer, intent(in) :: charge
      real(wp), intent(in) :: y
      real(wp) :: factor(3)
      factor = [1 + (1 - y)**2, -y**2, -charge*y*(2 - y)]
   end function inelasticity_factors

   !> What turns that sum into d^2 sigma / dx dQ^2 in pb / GeV^2.
   pure function flux(ew, x, q2)
      type(electroweak_t), intent(in) :: ew
      real(wp), intent(in) :: x, q2
      real(wp) :: flux
      flux = hbarc2*2*pi*ew%alpha_em**2/(x*q2**2)
   end function flux
end module neutral_current
