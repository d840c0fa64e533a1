#include "comparison/recurring.hpp"

#include <algorithm>
#include <utility>

#include "core/parallel.hpp"
#include "registration/flaws.hpp"
#include "registration/split_means.hpp"

namespace asperity::comparing {
namespace {

constexpr double half_width_in_pitches = 0.55;
constexpr double least_signal_to_noise = 2.5;

// Bilinear, and level beyond the outer cells.
double height_in(const Surface& shape, double x, double y) {
  const Grid& grid = shape.grid();
  const auto in_row = [&](std::size_t iy) {
    const double position = std::clamp((x - grid.x0_um) / grid.dx_um, 0.0, real(grid.nx - 1));
    const std::size_t ix = index_within(position, grid.nx - 1);
    return shape(ix, iy) + (position - real(ix)) * (shape(ix + 1, iy) - shape(ix, iy));
  };
  if (grid.is_profile()) return in_row(0);
  const double position = std::clamp((y - grid.y0_um) / grid.dy_um, 0.0, real(grid.ny - 1));
  const std::size_t iy = index_within(position, grid.ny - 1);
  return std::lerp(in_row(iy), in_row(iy + 1), position - real(iy));
}

}  // namespace

FoldedScan::FoldedScan(const registration::MarkPattern& pattern, Surface area, std::size_t first_flute)
    : pattern_(pattern), kinematic_(std::move(area)), places_(kinematic_.grid().size()) {
  const Grid& grid = kinematic_.grid();
  // Two or three passes do not overlap enough for one to check the other, so their halves do.
  const bool by_halves = !grid.is_profile() && pattern.passes.size() < 6;
  const double middle_u = pattern.place(middle(grid)).u_um;
  parallel_for(grid.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      if (std::isnan(kinematic_.heights()[i])) continue;
      const registration::MarkPattern::Place place = pattern.place(registration::point_at(grid, i));
      const registration::MarkPattern::Cut cut = pattern.cut(place);
      kinematic_.heights()[i] = cut.z_um;
      const double advance =
          pattern.marks->ring ? (cut.is_back ? -1 : 1) * pattern.advance_um(cut.across_um) / pattern.revolution_um : 0;
      const double turns =
          pattern.sense_u * (cut.turns - advance - pattern.marks_of(cut.pass).flutes[first_flute].place);
      const bool odd_pass = cut.pass % 2 == 1;
      places_[i] = {static_cast<float>(pattern.sense_v * cut.across_um), static_cast<float>(fraction(turns)),
                    by_halves ? place.u_um > middle_u : odd_pass, odd_pass != (fraction(turns / 2) >= 0.5)};
    }
  });
}

Recurring FoldedScan::recurring_effects(const Surface& residual, const Surface& known) const {
  const Grid& grid = residual.grid();
  const std::span<const double> heights = residual.heights();
  const double limit = std::max(4 * registration::robust_sigma(heights), pattern_.marks->relief_um() / 8);
  // Where few passes are averaged, a defect would be drawn out along all of them.
  const Marked defects =
      registration::defect_points(residual, registration::least_defect_per_relief * pattern_.marks->relief_um());
  const double dy = grid.is_profile() ? 0 : grid.dy_um;
  const double spacing_u = std::max(std::abs(pattern_.cosine) * grid.dx_um, std::abs(pattern_.sine) * dy);
  const double spacing_v = std::max(std::abs(pattern_.sine) * grid.dx_um, std::abs(pattern_.cosine) * dy);
  const double width = 2 * half_width_in_pitches * pattern_.pitch_um;
  const auto cells = [](double length, double spacing, std::size_t most) {
    return std::max<std::size_t>(2, index_within(length / spacing, most + 1));
  };

  Recurring recurring{.surface = known};
  const std::span<double> all = recurring.surface.heights();
  Surface shown;  // the shape across the lay, which the one along it does not repeat
  const auto extract = [&](const Grid& shape_grid, const auto& x_of, bool Place::*half) {
    registration::SplitMeans means(shape_grid);
    registration::SplitMeans given(shape_grid);  // what the fit has found already
    for (std::size_t i = 0; i < heights.size(); ++i) {
      if (std::isnan(heights[i]) || defects[i] == 1) continue;
      const Place& place = places_[i];
      const double left = std::clamp(heights[i] + known.heights()[i] - all[i], -limit, limit);
      means.add(x_of(place), place.across_um, place.*half, left);
      given.add(x_of(place), place.across_um, place.*half,
                all[i] - (shown.heights().empty() ? 0 : height_in(shown, place.across_um, 0)));
    }
    const Surface shape = means.significant(least_signal_to_noise);
    if (std::ranges::any_of(shape.heights(), [](double z) { return z != 0; })) {
      for (std::size_t i = 0; i < heights.size(); ++i)
        all[i] += height_in(shape, x_of(places_[i]), places_[i].across_um);
    }
    return given.plain() + shape;
  };

  const bool has_grooves = pattern_.marks->groove_depth_um > 0 && spacing_v * real(grid.nx) > pattern_.pitch_um / 5;
  if (has_grooves) {
    const std::size_t count = cells(width, spacing_v, 256);
    const double step = width / real(count);
    shown = recurring.pass_shape = extract(
        Grid{.nx = count, .dx_um = step, .x0_um = (step - width) / 2},
        [](const Place& place) { return place.across_um; }, &Place::groove_half);
  }
  if (pattern_.has_feed_marks && (!has_grooves || !grid.is_profile())) {
    const std::size_t nx = has_grooves ? cells(pattern_.revolution_um, spacing_u, 48)
                                       : cells(pattern_.revolution_um, spacing_u / (grid.is_profile() ? 1 : 2), 256);
    const std::size_t ny = has_grooves ? cells(width, spacing_v, 64) : 1;
    const double dx = pattern_.revolution_um / real(nx);
    const double step = width / real(ny);
    recurring.tooth_shape = extract(
        Grid{nx, ny, dx, step, dx / 2, (step - width) / 2},
        [&](const Place& place) { return place.turn * pattern_.revolution_um; }, &Place::tooth_half);
  }
  return recurring;
}

}  // namespace asperity::comparing
