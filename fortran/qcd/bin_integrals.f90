!> The cross section in a bin, as weights of the structure functions at the nodes in x and Q^2.
module bin_integrals
   use constants, only: wp
   use meshes, only: mesh_t, element_of, element_weights
   use neutral_current, only: electroweak_t, quark_couplings, inelasticity_factors, flux
   use quadrature, only: gauss_legendre
   use spans, only: span_t, scale_weights
   implicit none (type, external)
   private
   public :: bin_weights

   !> The widest Gauss panel in ln Q^2.
   real(wp), parameter :: widest = 1

contains

   !> weight(node, quark type, structure function, scale, bin) for bins (x_min, x_max, q2_min, q2_max) inside the span.
   !> Only Q^2 <= x s counts.
   pure subroutine bin_weights(mesh, span, ew, charge, s, bins, weight)
      type(mesh_t), intent(in) :: mesh
      type(span_t), intent(in) :: span
      type(electroweak_t), intent(in) :: ew
      integer, intent(in) :: charge
      real(wp), intent(in) :: s, bins(:, :)
      real(wp), intent(out) :: weight(:, :, :, :, :)
      real(wp) :: point(mesh%basis%degree), dpoint(mesh%basis%degree), corner
      integer :: b

      call gauss_legendre(point, dpoint)
      weight = 0
      do b = 1, size(bins, 2)
         associate (x_min => bins(1, b), x_max => bins(2, b), q2_min => bins(3, b), q2_max => bins(4, b))
            ! Above the corner the kinematic limit replaces the bin's lower edge in x.
            corner = min(max(x_min*s, q2_min), q2_max)
            call add_band(x_min, x_max, q2_min, corner, weight(:, :, :, :, b))
            call add_band(x_min, x_max, corner, min(q2_max, x_max*s), weight(:, :, :, :, b))
         end associate
      end do

   contains

      pure subroutine add_band(x_min, x_max, q2_low, q2_high, total)
         real(wp), intent(in) :: x_min, x_max, q2_low, q2_high
         real(wp), intent(inout) :: total(:, :, :, :)
         real(wp) :: dt, q2
         integer :: panels, panel, q

         if (q2_high <= q2_low) return
         panels = 1 + int(log(q2_high/q2_low)/widest)
         dt = log(q2_high/q2_low)/panels
         do panel = 0, panels - 1
            do q = 1, size(point)
               q2 = q2_low*exp(dt*(panel + point(q)))
               call add_line(-log(x_max), -log(max(x_min, q2/s)), q2, q2*dt*dpoint(q), total)
            end do
         end do
      end subroutine add_band

      !> The integral over y = -ln x at one scale, element by element.
      pure subroutine add_line(y_low, y_high, q2, dq2, total)
         real(wp), intent(in) :: y_low, y_high, q2, dq2
         real(wp), intent(inout) :: total(:, :, :, :)
         real(wp) :: line(0:size(total, 1), 3), basis(0:mesh%basis%degree), at_scale(size(total, 4))
         real(wp) :: couplings(2, 3), factor(3), start, dy, x
         integer :: e, q, k, j, quark, first, last

         line = 0
         last = 0
         do e = element_of(mesh, y_low), element_of(mesh, y_high)
            start = max(y_low, mesh%edge(e - 1))
            dy = min(y_high, mesh%edge(e)) - start
            last = e*mesh%basis%degree
            first = last - mesh%basis%degree
            do q = 1, size(point)
               x = exp(-start - dy*point(q))
               call element_weights(mesh, e, start + dy*point(q), basis)
               factor = x*dy*dpoint(q)*flux(ew, x, q2)*inelasticity_factors(charge, q2/(x*s))
               do k = 1, 3
                  line(first:last, k) = line(first:last, k) + factor(k)*basis
               end do
            end do
         end do

         first = max(1, (element_of(mesh, y_low) - 1)*mesh%basis%degree)
         couplings = dq2*quark_couplings(ew, q2)
         call scale_weights(span, q2, at_scale)
         do concurrent(j=1:size(at_scale), k=1:3, quark=1:2)
            total(first:last, quark, k, j) = total(first:last, quark, k, j) &
                                             + at_scale(j)*couplings(quark, k)*line(first:last, k)
         end do
      end subroutine add_line
   end subroutine bin_weights
end module bin_integrals
