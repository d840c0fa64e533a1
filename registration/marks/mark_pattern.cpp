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
      lowest_flute_um_ = std::min(lowest_flute_um_, flute.height_um);
    for (const MarkPattern::Vibration& vibration : pattern.vibrations)
      vibrates_ |= vibration.moves != MarkPattern::Vibration::Moves::scan;
    needs_lag_ = with_lag || vibrates_ || pattern.curvature.uu != 0 || pattern.curvature.uv != 0;
  }

  void offer_pass(std::size_t index) {
    const MarkPattern::Pass& pass = pattern_.passes[index];
    if (!pass.cuts) return;
    const Marks::Pass& marks = pattern_.marks_of(index);
    MarkPattern::Cut cut{.across_um = place_.v_um - pass.centre_um - pass.aside_um, .pass = index};
    const double v = pattern_.sense_v * cut.across_um;
    const MarkTable::Value groove = (pattern_.has_feed_marks ? marks.lowest : marks.mean)(0, v);
    cut.groove_um = groove.z_um;
    cut.shape_um = pattern_.depth * groove.z_um - pattern_.curvature.vv / 2 * squared(v);
    cut.per_v = pattern_.depth * pattern_.sense_v * groove.per_um - pattern_.curvature.vv * cut.across_um;
    if (!pattern_.has_feed_marks) {
      if (needs_lag_) cut.lag_um = pattern_.sense_u * marks.mean_lag(0, v).z_um;
      offer(cut);
      return;
    }
    if (!pattern_.back && cut.shape_um + pass.offset_um + lowest_flute_um_ - slack_um(cut) >= best_.z_um) return;
    cut.turns = (place_.u_um - pass.phase_um) / pattern_.revolution_um;
    pattern_.marks->ring ? offer_ring(cut, groove) : offer_flutes(cut, groove);
  }

  const MarkPattern::Cut& best() const { return best_; }

 private:
  // The most by which curvature and vibration can lower a mark.
  double slack_um(const MarkPattern::Cut& cut) const {
    if (!needs_lag_) return 0;
    const double lag = pattern_.marks->longest_lag_um;
    double slack = lag * (std::abs(pattern_.curvature.uv * cut.across_um) + std::abs(pattern_.curvature.uu) * lag / 2);
    for (const MarkPattern::Vibration& vibration : pattern_.vibrations) {
      const auto [cosine, sine] = vibration.amplitudes[vibration.member(cut.pass)];
      slack += std::abs(cosine) + std::abs(sine);
    }
    return slack;
  }

  void offer_flutes(const MarkPattern::Cut& in_pass, const MarkTable::Value& groove) {
    const double v = pattern_.sense_v * in_pass.across_um;
    for (std::size_t k = 0; k < pattern_.flutes.size(); ++k) {
      const Marks::Flute& tool = pattern_.marks_of(in_pass.pass).flutes[k];
      const double turns =
          pattern_.sense_u * (in_pass.turns - pattern_.flutes[k].shift_um / pattern_.revolution_um - tool.place) +
          tool.bottom;
      const MarkTable::Value mark = tool.table(turns, v);
      MarkPattern::Cut cut =
          with_mark(in_pass, k, {mark.z_um - groove.z_um, mark.per_turn, mark.per_um - groove.per_um});
      if (needs_lag_) cut.lag_um = pattern_.sense_u * tool.lags.nearest(turns, v);
      offer(cut);
    }
  }

  void offer_ring(const MarkPattern::Cut& in_pass, const MarkTable::Value& groove) {
    const double v = pattern_.sense_v * in_pass.across_um;
    const double advance = pattern_.marks->ring->advance_um(v, pattern_.revolution_um) / pattern_.revolution_um;
    for (std::size_t i = 0; i < (pattern_.back ? 2 : 1) * pattern_.flutes.size(); ++i) {
      const std::size_t k = i % pattern_.flutes.size();
      const bool is_back = i != k && pattern_.back;
      const double shift = pattern_.flutes[k].shift_um + (is_back ? pattern_.back->shift_um : 0);
      const double side = is_back ? -1 : 1;
      const double turns = in_pass.turns - shift / pattern_.revolution_um - pattern_.marks_of(0).flutes[k].place;
      double outwards = 0;
      MarkTable::Value mark = pattern_.marks->on_ring(side * pattern_.sense_u * turns - advance, v, outwards);
      mark.per_turn *= side;
      MarkPattern::Cut cut = with_mark(in_pass, k, mark);
      cut.lag_um = outwards;
      cut.is_back = is_back;
      // Where the front of a leaning ring rises, its back falls.
      if (is_back) cut.shape_um += pattern_.back->height_um - 2 * (groove.z_um - pattern_.marks->ring->slope * v);
      offer(cut);
    }
  }

  MarkPattern::Cut with_mark(MarkPattern::Cut cut, std::size_t flute, const MarkTable::Value& mark) const {
    cut.flute = flute;
    cut.feed_um = mark.z_um;
    cut.shape_um += pattern_.feed_depth * mark.z_um + pattern_.flutes[flute].height_um;
    cut.per_u = pattern_.feed_depth * pattern_.sense_u * mark.per_turn / pattern_.revolution_um;
    cut.per_v += pattern_.feed_depth * pattern_.sense_v * mark.per_um;
    return cut;
  }

  void offer(MarkPattern::Cut& cut) {
    if (needs_lag_) {
      const Curvature& part = pattern_.curvature;
      cut.shape_um -= cut.lag_um * (part.uu / 2 * cut.lag_um + part.uv * cut.across_um);
      if (pattern_.has_feed_marks) cut.per_u -= part.uu * cut.lag_um + part.uv * cut.across_um;
      cut.per_v -= part.uv * cut.lag_um;
    }
    cut.z_um = cut.shape_um + pattern_.passes[cut.pass].offset_um +
               (vibrates_ ? pattern_.vibration_um(place_, cut, false) : 0);
    if (cut.z_um < best_.z_um) best_ = cut;
  }

  const MarkPattern& pattern_;
  MarkPattern::Place place_;
  double lowest_flute_um_ = std::numeric_limits<double>::infinity();
  bool vibrates_ = false;
  bool needs_lag_ = false;
  MarkPattern::Cut best_{.z_um = std::numeric_limits<double>::infinity()};
};

}  // namespace

MarkTable::Value MarkPattern::mark(std::size_t pass, std::size_t flute, double turns, double across_um) const {
  const Marks::Flute& tool = marks_of(pass).flutes[flute];
  const double along = sense_u * (turns - tool.place) + tool.bottom;
  double outwards = 0;
  return marks->ring ? marks->on_ring(along, sense_v * across_um, outwards) : tool.table(along, sense_v * across_um);
}

double MarkPattern::feed_yaw_rad() const {
  const double sense = has_feed_marks ? sense_u : sense_v;
  return std::remainder(yaw_rad() + (revolution_um == 0 ? pi / 2 : 0) + (sense < 0 ? pi : 0), 2 * pi);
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
  const double lag = cut.is_back ? -cut.lag_um : cut.lag_um;
  return {place.u_um - (vibration.moves == Vibration::Moves::marks ? lag : 0), passes[cut.pass].centre_um};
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
    const auto [even_part, odd_part] = vibration.amplitudes[vibration.member(cut.pass)];
    sum += even_part * std::cos(angle) + odd_part * std::sin(angle);
  }
  return sum;
}

double MarkPattern::edge_um(double across_um) const {
  if (edge.empty()) return 0;
  const double position = edge_position(across_um);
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
  const auto at = [&](double v) {
    return Point{origin.x_um + cosine * wanted.u_um - sine * v, origin.y_um + sine * wanted.u_um + cosine * v};
  };
  double v = wanted.v_um;
  for (int round = 0; round < 3; ++round) v += wanted.v_um - place(at(v)).v_um;
  return at(v);
}

MarkPattern MarkPattern::ideal() const {
  MarkPattern other = *this;
  other.depth = other.feed_depth = 1;
  other.edge.clear();
  other.vibrations.clear();
  other.scatter.edge_um = 0;
  return other;
}

MarkPattern MarkPattern::even() const {
  MarkPattern other = *this;
  for (Pass& pass : other.passes) pass.offset_um = pass.aside_um = 0;
  other.scatter.offset_um = other.scatter.aside_um = 0;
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
