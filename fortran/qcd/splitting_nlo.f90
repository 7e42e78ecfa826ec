!> Two-loop splitting functions, in units of (alpha_s / (4 pi))^2: four times those of Curci, Furmanski and Petronzio,
!> Nucl. Phys. B175 (1980) 27, and of Furmanski and Petronzio, Phys. Lett. B97 (1980) 437.
module splitting_nlo
   use constants, only: wp, zeta2, zeta3
   use kernels, only: fraction_t, kernel_t, ca, cf, tr
   use polylogarithms, only: li2_of_minus_x
   implicit none (type, external)
   private
   public :: s2_function, p1_quark, p1_antiquark, p1_ps, p1_qg, p1_gq, p1_gg

contains

   !> S2(x), the integral of ln((1 - t) / t) / t from x / (1 + x) to 1 / (1 + x).
   pure function s2_function(z) result(s2)
      type(fraction_t), intent(in) :: z
      real(wp) :: s2
      s2 = z%l0*(z%l0/2 - 2*log(1 + z%x)) - 2*li2_of_minus_x(z) - zeta2
   end function s2_function

   !> The ratio of the two-loop to the one-loop coefficient of 1 / (1 - x), for quarks and gluons alike.
   pure function cusp(nf)
      integer, intent(in) :: nf
      real(wp) :: cusp
      cusp = ca*(67.0_wp/9 - 2*zeta2) - 20*tr*nf/9
   end function cusp

   !> A quark from a quark of the same flavour, without the pure-singlet part.
   pure function p1_quark(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1, tf => tr*nf)
         p%regular = cf*((1 + x**2)/xb*l0*(ca*(2*l0 + 22.0_wp/3) - cf*(8*l1 + 6) - 8*tf/3) &
                         + (1 + x)*(4*ca*l0 - 2*cf*l0**2 - 2*cusp(nf)) - cf*(6 + 14*x)*l0 &
                         + xb*(80*ca - 60*cf - 16*tf)/3)
         p%plus(0) = 4*cf*cusp(nf)
         p%delta = cf*(cf*(1.5_wp - 12*zeta2 + 24*zeta3) + ca*(17.0_wp/6 + 44*zeta2/3 - 12*zeta3) &
                       - tf*(2 + 16*zeta2)/3)
      end associate
   end function p1_quark

   !> An antiquark from a quark of the same flavour, without the pure-singlet part.
   pure function p1_antiquark(z, s2) result(p)
      type(fraction_t), intent(in) :: z
      real(wp), intent(in) :: s2
      type(kernel_t) :: p
      p%regular = 4*cf*(2*cf - ca)*((1 + z%x**2)/(1 + z%x)*s2 + (1 + z%x)*z%l0 + 2*z%xb)
   end function p1_antiquark

   pure function p1_ps(z, nf) result(p)
      type(fraction_t), intent(in) :: z
      integer, intent(in) :: nf
      type(kernel_t) :: p
      associate (x => z%x, l0 => z%l0)
         p%regular = 8*cf*tr*nf*(20/(9*x) - 2 + 6*x - 56*x**2/9 + (1 + 5*x + 8*x**2/3)*l0 - (1 + x)*l0**2)
      end associate
   end function p1_ps

   pure function p1_qg(z, s2, nf) result(p)
      type(fraction_t), intent(in) :: z
      real(wp), intent(in) :: s2
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: abelian, non_abelian
      associate (x => z%x, l0 => z%l0, l1 => z%l1, shape_lo => z%x**2 + z%xb**2, crossed => z%x**2 + (1 + z%x)**2)
         abelian = 4 - 9*x - (1 - 4*x)*l0 - (1 - 2*x)*l0**2 + 4*l1 &
                   + shape_lo*(2*(l1 - l0)**2 - 4*(l1 - l0) - 4*zeta2 + 10)
         non_abelian = (182 + 14*x + 40/x)/9 + (136*x - 38)*l0/3 - 4*l1 - (2 + 8*x)*l0**2 + 2*crossed*s2 &
                       + shape_lo*(44*l0/3 - l0**2 - 2*l1**2 + 4*l1 + 2*zeta2 - 218.0_wp/9)
      end associate
      p%regular = 4*tr*nf*(cf*abelian + ca*non_abelian)
   end function p1_qg

   pure function p1_gq(z, s2, nf) result(p)
      type(fraction_t), intent(in) :: z
      real(wp), intent(in) :: s2
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: abelian, non_abelian, quark_loop
      associate (x => z%x, l0 => z%l0, l1 => z%l1, shape_lo => (1 + z%xb**2)/z%x, crossed => -(1 + (1 + z%x)**2)/z%x)
         abelian = (4 + 7*x)*l0/2 - (5 + 7*x)/2 - (1 - x/2)*l0**2 - 2*x*l1 - shape_lo*l1*(3 + l1)
         non_abelian = (56 + 65*x + 88*x**2)/18 - (12 + 5*x + 8*x**2/3)*l0 + (4 + x)*l0**2 + 2*x*l1 + crossed*s2 &
                       + shape_lo*(0.5_wp - 2*l0*l1 + l0**2/2 + 11*l1/3 + l1**2 - zeta2)
         quark_loop = -4*x/3 - shape_lo*(20 + 12*l1)/9
      end associate
      p%regular = 4*cf*(cf*abelian + ca*non_abelian + tr*nf*quark_loop)
   end function p1_gq

   pure function p1_gg(z, s2, nf) result(p)
      type(fraction_t), intent(in) :: z
      real(wp), intent(in) :: s2
      integer, intent(in) :: nf
      type(kernel_t) :: p
      real(wp) :: abelian_loop, non_abelian_loop, gluonic
      associate (x => z%x, xb => z%xb, l0 => z%l0, l1 => z%l1, tf => tr*nf, finite_lo => 1/z%x - 2 + z%x*z%xb, &
                 crossed => 1/(1 + z%x) - 1/z%x - 2 - z%x*(1 + z%x))
         abelian_loop = 8*x - 16 + (20*x**2 + 4/x)/3 - (6 + 10*x)*l0 - 2*(1 + x)*l0**2
         non_abelian_loop = 2*xb + 26*(x**2 - 1/x)/9 - 4*(1 + x)*l0/3
         gluonic = 27*xb/2 + 67*(x**2 - 1/x)/9 - (25 - 11*x + 44*x**2)*l0/3 + 4*(1 + x)*l0**2 + 2*crossed*s2 &
                   + (1/xb + finite_lo)*l0*(l0 - 4*l1)
         p%regular = 4*(cf*tf*abelian_loop + ca*tf*non_abelian_loop + ca**2*gluonic + ca*cusp(nf)*finite_lo)
         p%plus(0) = 4*ca*cusp(nf)
         p%delta = 4*(ca**2*(8.0_wp/3 + 3*zeta3) - cf*tf - 4*ca*tf/3)
      end associate
   end function p1_gg
end module splitting_nlo
