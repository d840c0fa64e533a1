#include "registration/marks/mark_pattern.hpp"

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

// Replaces `best` if the pass cuts lower.
void cut_pass(const MarkPattern& texture, std::size_t index, const MarkPattern::Place& place, double lowest_flute_um,
              MarkPattern::Cut& best) {
  const MarkPattern::Pass& pass = texture.passes[index];
  const Marks::Pass& marks = texture.marks_of(index);
  const double across = place.v_um - pass.centre_um;
  const double lift = pass.offset_um + texture.bowl * squared(across);
  const double bowl_slope = 2 * texture.bowl * across;
  if (!texture.has_feed_marks) {
    const MarkTable::Value groove = marks.mean(0, texture.sense_v * across);
    if (groove.z_um + lift >= best.z_um) return;
    best = {groove.z_um + lift, groove.z_um, 0, texture.sense_v * groove.per_um + bowl_slope, across, 0, index, 0};
    return;
  }
  if (marks.lowest(0, texture.sense_v * across).z_um + lowest_flute_um + lift >= best.z_um) return;
  const double per_um = 1 / texture.revolution_um;
  const double turns = (place.u_um - pass.phase_um) * per_um;
  for (std::size_t k = 0; k < texture.flutes.size(); ++k) {
    const MarkPattern::Flute& flute = texture.flutes[k];
    const MarkTable::Value mark = texture.mark(index, k, turns - flute.shift_um * per_um, across);
    const double shape = mark.z_um + flute.height_um;
    if (shape + lift >= best.z_um) continue;
    const double per_u = texture.sense_u * mark.per_turn * per_um;
    best = {shape + lift, shape, per_u, texture.sense_v * mark.per_um + bowl_slope, across, turns, index, k};
  }
}

}  // namespace

std::size_t MarkPattern::nearest_pass(double v_um) const {
  std::size_t index = index_within((v_um - passes[0].centre_um) / pitch_um + 0.5, passes.size());
  while (index > 0 && 2 * v_um < passes[index - 1].centre_um + passes[index].centre_um) --index;
  while (index + 1 < passes.size() && 2 * v_um > passes[index].centre_um + passes[index + 1].centre_um) ++index;
  return index;
}

MarkPattern::Cut MarkPattern::cut(const Place& place) const {
  double lowest_flute = flutes[0].height_um;
  for (const Flute& flute : flutes) lowest_flute = std::min(lowest_flute, flute.height_um);
  const double reach = marks->passes[0].mean.half_width_um();
  const std::size_t nearest = nearest_pass(place.v_um);
  Cut best{.z_um = std::numeric_limits<double>::infinity()};
  cut_pass(*this, nearest, place, lowest_flute, best);
  for (std::size_t i = nearest; i > 0 && place.v_um - passes[i - 1].centre_um < reach; --i) {
    cut_pass(*this, i - 1, place, lowest_flute, best);
  }
  for (std::size_t i = nearest + 1; i < passes.size() && passes[i].centre_um - place.v_um < reach; ++i) {
    cut_pass(*this, i, place, lowest_flute, best);
  }
  return best;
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
      result[i] = points[i].z_um - form(points[i].x_um, points[i].y_um) - cut(place(points[i])).z_um;
    }
  });
  return result;
}

MarkPattern nominal_texture(std::shared_ptr<const Marks> marks, const Grid& grid, double yaw_rad, double pitch_um) {
  MarkPattern texture{.form = Polynomial(grid, 1), .origin = middle(grid), .pitch_um = pitch_um};
  texture.set_yaw(yaw_rad);
  texture.revolution_um = marks->revolution_um;
  for (const Marks::Flute& flute : marks->passes[0].flutes) texture.flutes.push_back({flute.height_um, 0});
  texture.marks = std::move(marks);
  return texture;
}

Bounds::Bounds(const MarkPattern& texture, std::span<const Point> points) {
  if (points.empty()) return;
  low = high = texture.place(points[0]);
  for (const Point& point : points) {
    const auto [u, v] = texture.place(point);
    low = {std::min(low.u_um, u), std::min(low.v_um, v)};
    high = {std::max(high.u_um, u), std::max(high.v_um, v)};
  }
}

Tiles tiles_of(const MarkPattern& texture, std::span<const Point> points) {
  const Bounds bounds(texture, points);
  const double width = std::min(texture.pitch_um / 2, std::max(bounds.width_um(), bounds.length_um()) / 8);
  return {texture.yaw_rad(), std::max(width, bounds.length_um() / 8), width};
}

}  // namespace asperity::registration
