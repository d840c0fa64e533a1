#include "machining/cutting/raster.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/cutting/nominal.hpp"

namespace asperity::machining {
namespace {

/// How far the tool may stray from its true path between two poses.
constexpr double chord_error_um = 5e-4;
constexpr double shortest_step_um = 0.5;
constexpr double most_passes = 2e5;

class PassBuilder {
 public:
  PassBuilder(const Process& process, int number, const PassState& state)
      : part_(process.part),
        body_(nominal_body(process.tool)),
        y_um_(number * process.cut.stepover_um),
        state_(state),
        backwards_(runs_backwards(process.cut, number)),
        rad_per_um_((backwards_ ? -2 : 2) * pi / (process.cut.feed_um * process.tool.flutes)),
        axis_(tool_axis(backwards_ && process.cut.mirror_lead ? -process.cut.lead_deg : process.cut.lead_deg,
                        process.cut.tilt_deg)),
        tip_(Vector{0, 0, state.offset_um} - body_.support_point({0, 0, 1}, axis_)) {
    // The axis stays over the pass, however the lowest point wanders round the rim.
    if (const auto [along, across] = process.cut.spindle_tilt_um; along != 0 || across != 0) {
      const Vector lean = (0.5 / body_.core_radius) * Vector{along, across, 0};
      axis_ = {lean.x, lean.y, std::sqrt(1 - dot(lean, lean))};
      tip_.z = state.offset_um - body_.support({0, 0, 1}, axis_);
    }
  }

  Pass build(double from_um, double to_um) const {
    Pass pass;
    const double step = part_.shape == PartShape::plane ? to_um - from_um : coarse_step();
    const auto steps = static_cast<int>(std::ceil((to_um - from_um) / step));
    std::optional<Station> previous;
    for (int index = 0; index <= steps; ++index) {
      const double x = from_um + (to_um - from_um) * index / steps;
      if (!milled_point(part_, x, y_um_)) continue;
      const Station next = previous ? station(x, *previous) : station(x, {});
      if (previous) fill(*previous, next, pass);
      pass.push_back(next.pose);
      previous = next;
    }
    if (backwards_) std::reverse(pass.begin(), pass.end());
    return pass;
  }

 private:
  struct Station {
    double x_um = 0;
    double arc_um = 0;  ///< along the part from x = 0
    Pose pose;
  };

  double coarse_step() const {
    if (part_.shape == PartShape::map) return std::max(part_.map.grid().dx_um / 2, shortest_step_um);
    return std::min(body_.radius(), part_.radius_um > 0 ? part_.radius_um : body_.radius()) / 32;
  }

  /// By Gauss's rule of three points on pieces no longer than the coarse step.
  double arc_between(double from_um, double to_um) const {
    if (part_.shape == PartShape::plane) return to_um - from_um;
    const int pieces = 1 + static_cast<int>(std::abs(to_um - from_um) / (1.01 * coarse_step()));
    const double length = (to_um - from_um) / pieces;
    const auto stretch = [&](double x) {
      const Vector normal = milled_point(part_, x, y_um_).value_or(SurfacePoint{}).normal;
      return norm(normal.x, normal.z) / normal.z;
    };
    double sum = 0;
    for (int piece = 0; piece < pieces; ++piece) {
      const double middle = from_um + (piece + 0.5) * length;
      const double side = std::sqrt(0.15) * length;
      sum += (5 * stretch(middle - side) + 8 * stretch(middle) + 5 * stretch(middle + side)) / 18;
    }
    return sum * length;
  }

  Station station(double x, const Station& known) const {
    const SurfacePoint contact = milled_point(part_, x, y_um_).value_or(SurfacePoint{});
    const Vector feed = unit({contact.normal.z, 0, -contact.normal.x});
    const Frame frame{feed, cross(contact.normal, feed), contact.normal};
    const double arc = known.arc_um + arc_between(known.x_um, x);
    return {
        x, arc, {state_.phase_rad + arc * rad_per_um_, contact.position + frame.to_world(tip_), frame.to_world(axis_)}};
  }

  /// Appends the poses that are needed between two others.
  void fill(const Station& from, const Station& to, Pass& pass) const {
    if (part_.shape == PartShape::plane || to.x_um - from.x_um < shortest_step_um) return;
    const Station middle = station((from.x_um + to.x_um) / 2, from);
    const double share = (middle.arc_um - from.arc_um) / (to.arc_um - from.arc_um);
    const double error = norm(mix(from.pose.tip, to.pose.tip, share) - middle.pose.tip) +
                         body_.radius() * norm(unit(mix(from.pose.axis, to.pose.axis, share)) - middle.pose.axis);
    if (error < chord_error_um) return;
    fill(from, middle, pass);
    pass.push_back(middle.pose);
    fill(middle, to, pass);
  }

  const Part& part_;
  Body body_;
  double y_um_;
  PassState state_;
  bool backwards_;
  double rad_per_um_;
  Vector axis_;
  Vector tip_;  ///< from the point of contact
};

}  // namespace

Vector tool_axis(double lead_deg, double tilt_deg) {
  const double upright = std::cos(radians(tilt_deg));
  return {upright * std::sin(radians(lead_deg)), std::sin(radians(tilt_deg)), upright * std::cos(radians(lead_deg))};
}

bool runs_backwards(const Cutting& cut, int pass) { return cut.strategy == Strategy::zigzag && pass % 2 != 0; }

PassState state_of(const Process& process, const Variation& variation, int pass) {
  if (const auto listed = variation.passes.find(pass); listed != variation.passes.end()) return listed->second;
  if (process.cut.pass_phase == PassPhase::locked) return {};
  return {Random(variation.seed, static_cast<std::uint64_t>(pass)).uniform(0, 2 * pi)};
}

Raster raster_over(const Process& process, const Region& window, const Variation& variation) {
  const Body body = nominal_body(process.tool);
  const Cutting& cut = process.cut;
  // From the point of contact to the far side of the tool.
  const double reach = body.radius() + body.core_radius + process.tool.runout_um;
  const double first = std::floor((window.y_min_um - reach) / cut.stepover_um);
  const double last = std::ceil((window.y_max_um + reach) / cut.stepover_um);
  if (!(last - first < most_passes && std::abs(first) < 1e9)) {
    throw Error(fmt::format("A stepover of {} needs {:.0f} passes to cover the patch; check stepover_mm and [patch].",
                            format_length(cut.stepover_um), last - first));
  }
  const double overrun = reach + 2 * cut.feed_um * process.tool.flutes;
  Raster raster{std::vector<Pass>(static_cast<std::size_t>(last - first) + 1), static_cast<int>(first)};
  const std::size_t passes_at_once = process.part.shape == PartShape::plane ? 1024 : 1;
  parallel_for(raster.passes.size(), passes_at_once, [&](std::size_t begin, std::size_t end) {
    for (std::size_t index = begin; index < end; ++index) {
      const int number = raster.first_pass + static_cast<int>(index);
      raster.passes[index] = PassBuilder(process, number, state_of(process, variation, number))
                                 .build(window.x_min_um - overrun, window.x_max_um + overrun);
    }
  });
  return raster;
}

}  // namespace asperity::machining
