#include "registration/marks/mark_pattern.hpp"

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"
#include "core/units.hpp"

namespace asperity::registration {
namespace {

// Keeps the lowest of the marks at one place.
class LowestMark {
 public:
  LowestMark(const MarkPattern& pattern, const MarkPattern::Place& place, bool with_lag)
      : pattern_(pattern), place_(place) {
    for (const MarkPattern::Flute& flute : pattern.flutes)
      lowest_flute_um_ = std::min(lowest_flute_um_, flute.height_um + flute.least_wear_um);
    for (const MarkPattern::Vibration& vibration : pattern.vibrations)
      vibrates_ |= vibration.moves != MarkPattern::Vibration::Moves::scan;
    needs_lag_ =
        with_lag || vibrates_ || pattern.flutes[0].wear || pattern.curvature.uu != 0 || pattern.curvature.uv != 0;
  }

  void offer_pass(std::size_t index) {
    const MarkPattern::Pass& pass = pattern_.passes[index];
    if (!pass.cuts) return;
    const Marks::Pass& marks = pattern_.marks_of(index);
    const double across = place_.v_um - pass.centre_um - pass.aside_um;
    const double v = pattern_.sense_v * across;
    const MarkTable::Value groove = (pattern_.has_feed_marks ? marks.lowest : marks.mean)(0, v);
    const double shape = pattern_.depth * groove.z_um - pattern_.curvature.vv / 2 * squared(v);
    const bool is_bounded = pattern_.has_feed_marks && !pattern_.back && pattern_.lifts.empty();
    if (is_bounded && shape + pass.offset_um + lowest_flute_um_ - slack_um(index, across) >= best_.z_um) return;
    const MarkPattern::Cut cut{
        .shape_um = shape,
        .groove_um = groove.z_um,
        .per_v = pattern_.depth * pattern_.sense_v * groove.per_um - pattern_.curvature.vv * across,
        .across_um = across,
        .turns = (place_.u_um - pass.phase_um) * per_um_,
        .pass = index};
    if (!pattern_.has_feed_marks) {
      offer(cut, {.lag_um = needs_lag_ ? pattern_.sense_u * marks.mean_lag(0, v).z_um : 0});
      return;
    }
    pattern_.marks->ring ? offer_ring(cut, groove) : offer_flutes(cut, groove);
  }

  const MarkPattern::Cut& best() const { return best_; }

 private:
  // The most by which curvature and vibration can lower a mark.
  double slack_um(std::size_t pass, double across_um) const {
    if (!needs_lag_) return 0;
    const double lag = pattern_.marks->longest_lag_um;
    return lag * (std::abs(pattern_.curvature.uv * across_um) + std::abs(pattern_.curvature.uu) * lag / 2) +
           swing_um(pass);
  }

  void offer_flutes(const MarkPattern::Cut& in_pass, const MarkTable::Value& groove) {
    const double v = pattern_.sense_v * in_pass.across_um;
    const std::vector<Marks::Flute>& tools = pattern_.marks_of(in_pass.pass).flutes;
    for (std::size_t k = 0; k < tools.size(); ++k) {
      const double own = in_pass.turns - pattern_.flutes[k].shift_um * per_um_ - tools[k].place;
      const double turns = pattern_.sense_u * own + tools[k].bottom;
      const MarkTable::Value mark = tools[k].table(turns, v);
      const double lag = needs_lag_ ? pattern_.sense_u * tools[k].lags.nearest(turns, v) : 0;
      offer(in_pass, {k, {mark.z_um - groove.z_um, mark.per_turn, mark.per_um - groove.per_um}, lag, own});
    }
  }

  void offer_ring(const MarkPattern::Cut& in_pass, const MarkTable::Value& groove) {
    const Marks& marks = *pattern_.marks;
    const double v = pattern_.sense_v * in_pass.across_um;
    const double sine = std::clamp(v / marks.ring->radius_um, -1.0, 1.0);
    const double cosine = std::sqrt(1 - sine * sine);
    const double advance = marks.ring->advance_um(v, pattern_.revolution_um) * per_um_;
    // An insert that stands further out cuts further ahead at the front, and further behind at the back.
    const auto offer_side = [&](double side, double shift_um, double height_um) {
      for (std::size_t k = 0; k < pattern_.flutes.size(); ++k) {
        const double own =
            in_pass.turns - (side * pattern_.flutes[k].shift_um + shift_um) * per_um_ - marks.passes[0].flutes[k].place;
        const double turns = side * pattern_.sense_u * own - advance;
        double outwards = 0;
        MarkTable::Value mark = marks.on_ring(turns, sine, cosine, outwards);
        mark.per_turn *= side;
        const double middle =
            side * pattern_.sense_u * (turns - (outwards > 0 ? fraction(turns) : fraction(turns) - 1));
        offer(in_pass, {k, mark, outwards, middle, height_um, side < 0, {side * cosine, sine}});
      }
    };
    offer_side(1, 0, 0);
    // Where the front of a leaning ring rises, its back falls.
    if (pattern_.back)
      offer_side(-1, pattern_.back->shift_um, pattern_.back->height_um - 2 * (groove.z_um - marks.ring->slope * v));
  }

  struct Tooth {
    std::size_t flute = 0;
    MarkTable::Value mark{};  // above the groove
    double lag_um = 0;
    double turns = 0;  // from the flute's first mark
    double height_um = 0;
    bool is_back = false;
    Point normal{};  // of a ring
  };

  // The place along the edge as z, and its slopes in the tool's frame as x and y.
  Point on_edge(const MarkPattern::Cut& in_pass, const Tooth& tooth) const {
    if (pattern_.marks->ring) return {tooth.normal.x_um, tooth.normal.y_um, tooth.lag_um};
    const Point& contact = pattern_.marks_of(in_pass.pass).contact;
    const double u = contact.x_um + pattern_.sense_u * tooth.lag_um;
    const double v = contact.y_um + pattern_.sense_v * in_pass.across_um;
    const double radius = norm(u, v) + 1e-9;
    return {u / radius, v / radius, radius - norm(contact.x_um, contact.y_um)};
  }

  // The cut is made only of a mark that may be the lowest, since that takes most of the time.
  void offer(const MarkPattern::Cut& in_pass, const Tooth& tooth) {
    const Curvature& part = pattern_.curvature;
    double shape =
        in_pass.shape_um + tooth.height_um - tooth.lag_um * (part.uu / 2 * tooth.lag_um + part.uv * in_pass.across_um);
    if (pattern_.has_feed_marks)
      shape += pattern_.feed_depth * tooth.mark.z_um + pattern_.flutes[tooth.flute].height_um;
    double z = shape + pattern_.passes[in_pass.pass].offset_um;
    std::size_t lift = 0;
    if (!pattern_.lifts.empty()) {
      const std::size_t count = pattern_.flutes.size();
      const std::size_t turns = pattern_.lifts.size() / count / (pattern_.lifts_back() ? 2 : 1);
      lift = (index_within(tooth.turns + 0.5 - pattern_.first_turn, turns) + (tooth.is_back ? turns : 0)) * count +
             tooth.flute;
      if (!tooth.is_back || pattern_.lifts_back()) z += pattern_.lifts[lift];
    }
    const MarkPattern::Flute& flute = pattern_.flutes[tooth.flute];
    if (z + flute.least_wear_um - (vibrates_ ? swing_um(in_pass.pass, tooth.is_back) : 0) >= best_.z_um) return;
    const Point edge = needs_lag_ || pattern_.marks->ring ? on_edge(in_pass, tooth) : Point{};
    const MarkTable::Value wear = flute.wear ? (*flute.wear)(0, edge.z_um) : MarkTable::Value{};
    z += wear.z_um;
    if (vibrates_) {
      z += pattern_.vibration_um(
          place_,
          {.across_um = in_pass.across_um, .lag_um = tooth.lag_um, .pass = in_pass.pass, .is_back = tooth.is_back},
          false);
    }
    if (z >= best_.z_um) return;
    const double per_u =
        pattern_.sense_u * (pattern_.feed_depth * tooth.mark.per_turn * per_um_ + wear.per_um * edge.x_um) -
        part.uu * tooth.lag_um - part.uv * in_pass.across_um;
    const double per_v = in_pass.per_v +
                         pattern_.sense_v * (pattern_.feed_depth * tooth.mark.per_um + wear.per_um * edge.y_um) -
                         part.uv * tooth.lag_um;
    best_ = {z,
             shape,
             in_pass.groove_um,
             tooth.mark.z_um,
             pattern_.has_feed_marks ? per_u : 0,
             per_v,
             in_pass.across_um,
             tooth.lag_um,
             in_pass.turns,
             edge.z_um,
             {pattern_.sense_u * edge.x_um, pattern_.sense_v * edge.y_um},
             in_pass.pass,
             tooth.flute,
             lift,
             tooth.is_back};
  }

  double swing_um(std::size_t pass, bool is_back = false) const {
    double sum = 0;
    for (const MarkPattern::Vibration& vibration : pattern_.vibrations) {
      const auto [cosine, sine] = vibration.amplitudes[vibration.member(pass, is_back)];
      sum += std::abs(cosine) + std::abs(sine);
    }
    return sum;
  }

  const MarkPattern& pattern_;
  MarkPattern::Place place_;
  double per_um_ = pattern_.has_feed_marks ? 1 / pattern_.revolution_um : 0;  // revolutions
  double lowest_flute_um_ = std::numeric_limits<double>::infinity();
  bool vibrates_ = false;
  bool needs_lag_ = false;
  MarkPattern::Cut best_{.z_um = std::numeric_limits<double>::infinity()};
};

}  // namespace

MarkTable::Value MarkPattern::mark(std::size_t pass, std::size_t flute, double turns, double across_um) const {
  const Marks::Flute& tool = marks_of(pass).flutes[flute];
  const double along = sense_u * (turns - tool.place) + tool.bottom;
  if (!marks->ring) return tool.table(along, sense_v * across_um);
  const double aside = std::clamp(sense_v * across_um / marks->ring->radius_um, -1.0, 1.0);
  double outwards = 0;
  return marks->on_ring(along, aside, std::sqrt(1 - aside * aside), outwards);
}

double MarkPattern::feed_yaw_rad() const {
  const double sense = has_feed_marks ? sense_u : sense_v;
  return std::remainder(yaw_rad() + (revolution_um == 0 ? pi / 2 : 0) + (sense < 0 ? pi : 0), 2 * pi);
}

Curvature MarkPattern::along_lay(const std::array<double, 3>& derivatives) const {
  const auto [xx, xy, yy] = derivatives;
  const double c = cosine;
  const double s = sine;
  return {c * c * xx + 2 * c * s * xy + s * s * yy, c * s * (yy - xx) + (c * c - s * s) * xy,
          s * s * xx - 2 * c * s * xy + c * c * yy};
}

std::size_t MarkPattern::nearest_pass(double v_um) const {
  std::size_t index = index_within((v_um - passes[0].centre_um) / pitch_um + 0.5, passes.size());
  while (index > 0 && 2 * v_um < passes[index - 1].centre_um + passes[index].centre_um) --index;
  while (index + 1 < passes.size() && 2 * v_um > passes[index].centre_um + passes[index + 1].centre_um) ++index;
  return index;
}

MarkPattern::Cut MarkPattern::cut(const Place& place, bool with_lag) const {
  const double reach = marks->passes[0].mean.half_width_um();
  const std::size_t nearest = nearest_pass(place.v_um);
  LowestMark lowest(*this, place, with_lag);
  lowest.offer_pass(nearest);
  const auto is_open = [&](double distance) { return distance < reach || std::isinf(lowest.best().z_um); };
  for (std::size_t i = nearest; i > 0 && is_open(place.v_um - passes[i - 1].centre_um); --i) lowest.offer_pass(i - 1);
  for (std::size_t i = nearest + 1; i < passes.size() && is_open(passes[i].centre_um - place.v_um); ++i)
    lowest.offer_pass(i);
  return lowest.best();
}

MarkPattern::Place MarkPattern::place_of(const Vibration& vibration, const Place& place, const Cut& cut) const {
  if (vibration.moves == Vibration::Moves::scan) return place;
  const Cut acted_on =
      vibration.moves == Vibration::Moves::marks ? cut : Cut{.across_um = cut.across_um, .is_back = cut.is_back};
  return {place.u_um - from_tool_um(acted_on), passes[cut.pass].centre_um};
}

double MarkPattern::angle_of(const Vibration& vibration, const Place& place, const Cut& cut) const {
  const auto [u, v] = place_of(vibration, place, cut);
  return vibration.per_u * u + vibration.per_v * v;
}

double MarkPattern::vibration_um(const Place& place, const Cut& cut, bool of_scan) const {
  double sum = 0;
  for (const Vibration& vibration : vibrations) {
    if ((vibration.moves == Vibration::Moves::scan) != of_scan) continue;
    const double angle = angle_of(vibration, place, cut);
    const auto [even_part, odd_part] = vibration.amplitudes[vibration.member(cut.pass, cut.is_back)];
    sum += even_part * std::cos(angle) + odd_part * std::sin(angle);
  }
  return sum;
}

double MarkPattern::edge_um(const Cut& cut) const {
  if (edge.empty()) return 0;
  const double position = edge_position(cut);
  const std::size_t node = index_within(position, edge_nodes - 1);
  return edge[node] + (position - real(node)) * (edge[node + 1] - edge[node]);
}

void MarkPattern::lay_passes(std::span<const Point> points, double centre_um) {
  const Bounds bounds(*this, points);
  const double first = std::round((bounds.low.v_um - centre_um) / pitch_um) - 1;
  const double last = std::round((bounds.high.v_um - centre_um) / pitch_um) + 1;
  passes.assign(static_cast<std::size_t>(last - first) + 1, {});
  for (std::size_t i = 0; i < passes.size(); ++i) passes[i].centre_um = centre_um + (first + real(i)) * pitch_um;
}

bool MarkPattern::cover(std::span<const Point> points) {
  const Bounds bounds(*this, points);
  const std::pair before{passes.front().centre_um, passes.back().centre_um};
  while (nearest_pass(bounds.low.v_um) == 0) {
    passes.insert(passes.begin(), {passes.front().centre_um - pitch_um});
    first_direction = 1 - first_direction;
  }
  while (nearest_pass(bounds.high.v_um) + 1 == passes.size()) passes.push_back({passes.back().centre_um + pitch_um});
  passes.resize(nearest_pass(bounds.high.v_um) + 2);
  const std::size_t surplus = nearest_pass(bounds.low.v_um) - 1;
  passes.erase(passes.begin(), passes.begin() + static_cast<std::ptrdiff_t>(surplus));
  first_direction = (first_direction + surplus) % 2;
  return before != std::pair{passes.front().centre_um, passes.back().centre_um};
}

std::vector<double> MarkPattern::residuals(std::span<const Point> points) const {
  std::vector<double> result(points.size());
  parallel_for(points.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Place at = place(points[i]);
      const Cut lowest = cut(at);
      result[i] = points[i].z_um - lowest.z_um - base_um(points[i], at, lowest);
    }
  });
  return result;
}

Point MarkPattern::point_of(const Place& wanted) const {
  Place straight = wanted;
  const auto at = [&] {
    return Point{origin.x_um + cosine * straight.u_um - sine * straight.v_um,
                 origin.y_um + sine * straight.u_um + cosine * straight.v_um};
  };
  for (int round = 0; round < 3; ++round) {
    const Place reached = place(at());
    straight = {straight.u_um + wanted.u_um - reached.u_um, straight.v_um + wanted.v_um - reached.v_um};
  }
  return at();
}

MarkPattern MarkPattern::ideal() const {
  MarkPattern other = *this;
  other.depth = other.feed_depth = 1;
  other.edge.clear();
  other.sharpen();
  other.vibrations.clear();
  other.scatter.edge_um = 0;
  return other;
}

MarkPattern MarkPattern::even() const {
  MarkPattern other = *this;
  for (Pass& pass : other.passes) pass.offset_um = pass.aside_um = 0;
  other.scatter.offset_um = other.scatter.aside_um = other.scatter.lift_um = 0;
  other.lifts.clear();
  return other;
}

MarkPattern nominal_pattern(std::shared_ptr<const Marks> marks, const Grid& grid) {
  MarkPattern pattern{.form = Polynomial(grid, 1), .origin = middle(grid), .pitch_um = marks->nominal_pitch_um};
  pattern.revolution_um = marks->revolution_um;
  for (const Marks::Flute& flute : marks->passes[0].flutes) pattern.flutes.push_back({flute.height_um, 0});
  pattern.marks = std::move(marks);
  return pattern;
}

Bounds::Bounds(const MarkPattern& pattern, std::span<const Point> points) {
  if (points.empty()) return;
  low = high = pattern.place(points[0]);
  for (const Point& point : points) {
    const auto [u, v] = pattern.place(point);
    low = {std::min(low.u_um, u), std::min(low.v_um, v)};
    high = {std::max(high.u_um, u), std::max(high.v_um, v)};
  }
}

Tiles tiles_of(const MarkPattern& pattern, std::span<const Point> points) {
  const Bounds bounds(pattern, points);
  const double width = std::min(pattern.pitch_um / 2, std::max(bounds.width_um(), bounds.length_um()) / 8);
  return {pattern.yaw_rad(), std::max(width, bounds.length_um() / 8), width};
}

}  // namespace asperity::registration
