#include "machining/forces/engagement.hpp"

#include <algorithm>
#include <limits>

#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/cutting/stroke.hpp"
#include "machining/cutting/turning.hpp"

namespace asperity::machining {
namespace {

constexpr double thinnest_chip_um = 1e-9;

/// The part of a piece of edge, from 0 to 1, in which every margin so far is positive. Margins are linear along it,
/// which makes the error of the integration second order.
struct Overlap {
  double begin = 0;
  double end = 1;

  bool keep(double margin_at_begin, double margin_at_end) {
    if (margin_at_begin <= 0 && margin_at_end <= 0) return false;
    if (margin_at_begin > 0 && margin_at_end > 0) return true;
    const double border = std::lerp(begin, end, margin_at_begin / (margin_at_begin - margin_at_end));
    (margin_at_begin <= 0 ? begin : end) = border;
    return true;
  }
  bool keep_linear(double margin_at_0, double margin_at_1) {
    const double rise = margin_at_1 - margin_at_0;
    return keep(margin_at_0 + begin * rise, margin_at_0 + end * rise);
  }
};

/// A point of a flute.
struct Node {
  double radius = 0;
  double height = 0;
  double sine = 0;  ///< of the angle from the tip's normal to its own
  double cosine = 0;
  double lag_cosine = 0;
  double lag_sine = 0;
  std::vector<double> advantage;  ///< how much further it reaches than the flutes before it, the nearest first
};

/// Nodes at equal distances along a smooth part of a flute.
struct Run {
  std::vector<Node> nodes;
  double piece_um = 0;
  std::vector<double> feeds;  ///< how many feeds ago each flute before it passed, the nearest first
};

class MillingEngagement {
 public:
  MillingEngagement(const Process& process, const Coefficients& coefficients, std::size_t pieces)
      : cut_(process.cut),
        contact_(process.tool, cut_.lead_deg, cut_.tilt_deg),
        cutter_(process.tool, seating_of(process)),
        coefficients_(coefficients),
        depth_(cut_.depth_um.value_or(0)),
        frame_(resting_frame(contact_.axis)) {
    if (cut_.spindle_direction == SpindleDirection::clockwise) frame_.y = -1 * frame_.y;
    for (std::size_t index = 0; index <= pieces; ++index) {
      const double share = static_cast<double>(index) / static_cast<double>(pieces);
      previous_wall_.push_back(contact_.wall(share * share * depth_, 1) - cut_.stepover_um);
    }
    lay_runs(pieces);
  }

  Load at(double spindle_rad) {
    const Vector first = std::cos(spindle_rad) * frame_.x + std::sin(spindle_rad) * frame_.y;
    const Vector ahead = std::cos(spindle_rad) * frame_.y - std::sin(spindle_rad) * frame_.x;
    Load load;
    for (const Run& run : runs_) {
      State previous = state_of(run, 0, first, ahead);
      for (std::size_t index = 1; index < run.nodes.size(); ++index) {
        const State current = state_of(run, index, first, ahead);
        Overlap overlap;
        if (overlap.keep(depth_ - previous.z, depth_ - current.z) &&
            overlap.keep_linear(previous.chip - thinnest_chip_um, current.chip - thinnest_chip_um) &&
            overlap.keep(beyond_wall(previous, current, overlap.begin), beyond_wall(previous, current, overlap.end))) {
          const double width = run.piece_um * (overlap.end - overlap.begin);
          const double middle = (overlap.begin + overlap.end) / 2;
          add(load, run.nodes[index - 1], previous.chip, (1 - middle) * width, first, ahead);
          add(load, run.nodes[index], current.chip, middle * width, first, ahead);
        }
        previous = current;
      }
    }
    return load;
  }

  double mean_chip_um() const { return width_ > 0 ? area_ / width_ : 0; }

 private:
  struct State {
    double y;
    double z;
    double chip;
  };

  /// Only where the edge comes below the top of the stock at some angle.
  void lay_runs(std::size_t pieces) {
    const Body& body = contact_.body;
    const double lean = norm(contact_.axis.x, contact_.axis.y);
    const double upright = contact_.axis.z;
    const double corner = body.corner_radius;
    if (const double rise = std::max(contact_.tip.z - depth_, 0.0); body.core_radius * lean > rise) {
      add_run(rise / lean, body.core_radius, 1, pieces, [](double radius) { return Node{radius, 0, 0, 1}; });
    }
    if (corner > 0) {
      const double lowest = std::asin(lean);
      const double half = std::acos(std::max(1 - depth_ / corner, -1.0));
      add_run(std::max(lowest - half, 0.0), std::min(lowest + half, pi / 2), corner, pieces, [&](double angle) {
        return Node{body.core_radius + corner * std::sin(angle), corner * (1 - std::cos(angle)), std::sin(angle),
                    std::cos(angle)};
      });
    }
    const double top = std::min((depth_ - contact_.tip.z + body.radius() * lean) / upright, cutter_.length);
    if (top > corner) {
      const double wound = std::min(std::abs(cutter_.twist) * (top - corner), 20.0);
      add_run(corner, top, 1, pieces * (1 + static_cast<std::size_t>(wound)), [&](double height) {
        return Node{body.radius(), height, 1, 0};
      });
    }
  }

  template <class Shape>
  void add_run(double from, double to, double um_per_unit, std::size_t pieces, const Shape& shape) {
    const std::size_t flutes = cutter_.flutes.size();
    const double step = (to - from) / static_cast<double>(pieces);
    for (std::size_t flute = 0; flute < flutes; ++flute) {
      Run& run = runs_.emplace_back(Run{{}, step * um_per_unit});
      for (std::size_t back = 1; back <= flutes; ++back) {
        const double lag = cutter_.flutes[flute].lag_rad - cutter_.flutes[(flute + flutes - back) % flutes].lag_rad;
        run.feeds.push_back((lag / (2 * pi) + (back > flute ? 1 : 0)) * static_cast<double>(flutes));
      }
      for (std::size_t index = 0; index <= pieces; ++index) {
        Node& node = run.nodes.emplace_back(shape(from + static_cast<double>(index) * step));
        const double lag = cutter_.flutes[flute].lag_rad + cutter_.twist * node.height;
        node.lag_cosine = std::cos(lag);
        node.lag_sine = std::sin(lag);
        for (std::size_t back = 1; back <= flutes; ++back) {
          node.advantage.push_back(reach(flute, node) - reach((flute + flutes - back) % flutes, node));
        }
      }
    }
  }

  /// Of a flute along the node's normal, but for a constant.
  double reach(std::size_t index, const Node& node) const {
    const Flute& flute = cutter_.flutes[index];
    const double wound = cutter_.twist * node.height;
    const double eccentric =
        cutter_.runout > 0 ? flute.runout.x * std::cos(wound) - flute.runout.y * std::sin(wound) : 0;
    return (flute.body.core_radius + eccentric) * node.sine - flute.body.core_bottom * node.cosine +
           flute.body.corner_radius;
  }

  State state_of(const Run& run, std::size_t index, const Vector& first, const Vector& ahead) const {
    const Node& node = run.nodes[index];
    const Vector outwards = node.lag_cosine * first - node.lag_sine * ahead;
    const Vector& axis = contact_.axis;
    // The chip is the least that any earlier flute has left.
    const double feed = cut_.feed_um * (node.sine * outwards.x - node.cosine * axis.x);
    double chip = std::numeric_limits<double>::infinity();
    for (std::size_t back = 0; back < run.feeds.size(); ++back)
      chip = std::min(chip, run.feeds[back] * feed + node.advantage[back]);
    return {contact_.tip.y + node.radius * outwards.y + node.height * axis.y,
            contact_.tip.z + node.radius * outwards.z + node.height * axis.z, chip};
  }

  /// How far a point between two nodes lies outside the groove of the previous pass.
  double beyond_wall(const State& from, const State& to, double share) const {
    const double z = std::clamp(from.z + share * (to.z - from.z), 0.0, depth_);
    const double place = std::sqrt(z / depth_) * static_cast<double>(previous_wall_.size() - 1);
    const std::size_t index = std::min(static_cast<std::size_t>(place), previous_wall_.size() - 2);
    const double wall = previous_wall_[index] +
                        (place - static_cast<double>(index)) * (previous_wall_[index + 1] - previous_wall_[index]);
    return from.y + share * (to.y - from.y) - wall;
  }

  void add(Load& load, const Node& node, double chip_um, double width_um, const Vector& first, const Vector& ahead) {
    const Vector outwards = node.lag_cosine * first - node.lag_sine * ahead;
    const Vector forwards = node.lag_cosine * ahead + node.lag_sine * first;
    const auto force = [&](std::size_t direction) {
      return (coefficients_[direction] * chip_um / um_per_mm + coefficients_[direction + 3]) * width_um / um_per_mm;
    };
    load.force_n = load.force_n - force(0) * forwards + (force(2) * node.cosine - force(1) * node.sine) * outwards +
                   (force(1) * node.cosine + force(2) * node.sine) * contact_.axis;
    load.torque_nm += force(0) * node.radius / um_per_m;
    area_ += chip_um * width_um;
    width_ += width_um;
  }

  const Cutting& cut_;
  Contact contact_;
  Cutter cutter_;
  Coefficients coefficients_;
  double depth_;
  Frame frame_;
  std::vector<double> previous_wall_;  ///< its y, at heights that rise with the square of the index
  std::vector<Run> runs_;
  double area_ = 0;
  double width_ = 0;
};

/// The chip lies between the insert's outline and that of one turn earlier. It is cut into strips along the feed, each
/// borne by the piece of the leading edge at its end.
Loads turning_loads(const Process& process, const Coefficients& coefficients) {
  const Tool& tool = process.tool;
  const double radius = tool.corner_radius_um;
  const double depth = process.cut.depth_um.value_or(0);
  const double slope = contour_slope_rad(process.part);
  const double leading = std::max(radians(tool.entering_angle_deg) - slope, 1e-6);
  const double trailing = std::max(radians(tool.minor_edge_angle_deg) + slope, 1e-6);
  const auto half_width = [&](double z, double edge_rad) {
    const double nose = radius * (1 - std::cos(edge_rad));
    return z <= nose ? std::sqrt(std::max(z * (2 * radius - z), 0.0))
                     : radius * std::sin(edge_rad) + (z - nose) / std::tan(edge_rad);
  };
  const double cusp = std::min(ideal_geometry(process).feed_cusp_um.value_or(depth), depth);
  const double spin = process.cut.spindle_direction == SpindleDirection::clockwise ? 1 : -1;
  Load load;
  double area = 0;
  double length = 0;
  constexpr int pieces = 2000;
  for (const double side : {1.0, -1.0}) {
    const double top = side > 0 ? depth : cusp;
    const double edge = side > 0 ? leading : trailing;
    for (int piece = 0; piece < pieces; ++piece) {
      const double low = top * std::pow(static_cast<double>(piece) / pieces, 2);
      const double high = top * std::pow(static_cast<double>(piece + 1) / pieces, 2);
      const double middle = (low + high) / 2;
      const double across = half_width(high, edge) - half_width(low, edge);
      const double width = norm(across, high - low);
      if (width == 0) continue;
      const double strip =
          side > 0
              ? std::min(process.cut.feed_um, half_width(middle, leading) + half_width(middle, trailing)) * (high - low)
              : 0;
      const auto force = [&](std::size_t direction) {
        return (coefficients[direction] * strip / um_per_mm + coefficients[direction + 3] * width) / um_per_mm;
      };
      const Vector along{across / width, 0, side * (high - low) / width};
      load.force_n =
          load.force_n + Vector{0, spin * force(0), 0} + force(1) * Vector{-along.z, 0, along.x} + force(2) * along;
      area += strip;
      length += width;
    }
  }
  load.torque_nm = std::abs(load.force_n.y) * turned_diameter_um(process.part).value_or(0) / 2 / um_per_m;
  return {{load}, area / length};
}

template <class Size>
double largest(const std::vector<Load>& steps, const Size& size) {
  double most = 0;
  for (const Load& load : steps) most = std::max(most, size(load));
  return most;
}

}  // namespace

Load Loads::mean() const {
  const double share = 1 / static_cast<double>(steps.size());
  Load sum;
  for (const Load& load : steps) sum = {sum.force_n + share * load.force_n, sum.torque_nm + share * load.torque_nm};
  return sum;
}

double Loads::max_resultant_n() const {
  return largest(steps, [](const Load& load) { return norm(load.force_n); });
}

double Loads::max_normal_n() const {
  return largest(steps, [](const Load& load) { return std::abs(load.force_n.z); });
}

double Loads::max_torque_nm() const {
  return largest(steps, [](const Load& load) { return load.torque_nm; });
}

Loads integrate_loads(const Process& process, const Coefficients& coefficients, const Resolution& resolution) {
  if (process.is_turning()) return turning_loads(process, coefficients);
  // Side milling steps towards the cutter's tip. If that is towards -y, it is the mirror image of a cut towards +y.
  const bool is_mirrored = cuts_with_side(process.cut) && process.cut.tilt_deg > 0;
  Process seen{.tool = process.tool, .cut = process.cut};
  if (is_mirrored) {
    seen.cut.tilt_deg = -seen.cut.tilt_deg;
    seen.cut.spindle_direction = reversed(seen.cut.spindle_direction);
  }
  MillingEngagement engagement(seen, coefficients, resolution.pieces);
  Loads loads;
  for (std::size_t step = 0; step < resolution.steps; ++step) {
    loads.steps.push_back(
        engagement.at(2 * pi * (static_cast<double>(step) + 0.5) / static_cast<double>(resolution.steps)));
    if (is_mirrored) loads.steps.back().force_n.y *= -1;
  }
  loads.mean_chip_um = engagement.mean_chip_um();
  return loads;
}

}  // namespace asperity::machining
