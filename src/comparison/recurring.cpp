#include "comparison/recurring.hpp"

#include <algorithm>

#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

constexpr double half_width_in_pitches = 0.55;
constexpr double least_signal_to_noise = 2.5;
constexpr std::size_t neighbours = 2;  // each way, that judge a cell with it

// A point of the scan in the coordinates that repeat.
struct Folded {
  float across_um = 0;
  float turn = 0;  // in [0, 1]
  bool odd_pass = false;
  bool odd_mark = false;
};

// Means in the cells of a grid, taken separately over two halves of the data.
class SplitMeans {
 public:
  explicit SplitMeans(const Grid& grid) : grid_(grid), cells_(grid.size()) {}

  void add(double x, double y, bool second_half, double value) {
    const std::size_t iy = grid_.is_profile() ? 0 : index_within((y - grid_.y0_um) / grid_.dy_um + 0.5, grid_.ny);
    Half& half = cells_[iy * grid_.nx + index_within((x - grid_.x0_um) / grid_.dx_um + 0.5, grid_.nx)][second_half];
    half.sum += value;
    ++half.count;
  }

  // Each mean is scaled down by the share of noise in its neighbourhood, like a Wiener filter.
  Surface significant() const {
    double noise = 0;
    double pairs = 0;
    for (const auto& [first, second] : cells_) {
      if (first.count == 0 || second.count == 0) continue;
      noise += squared(first.sum / first.count - second.sum / second.count) / (1 / first.count + 1 / second.count);
      ++pairs;
    }
    Surface means(grid_, 0.0);
    if (pairs < 0.25 * real(cells_.size())) return means;
    for (std::size_t iy = 0; iy < grid_.ny; ++iy) {
      for (std::size_t ix = 0; ix < grid_.nx; ++ix) {
        const Half own = both(ix, iy);
        const double power = power_around(ix, iy);
        if (own.count == 0 || power == 0) continue;
        means(ix, iy) = own.sum / own.count * std::max(0.0, 1 - squared(least_signal_to_noise * noise / pairs / power));
      }
    }
    return means;
  }

 private:
  struct Half {
    double sum = 0;
    double count = 0;
  };

  Half both(std::size_t ix, std::size_t iy) const {
    const auto& [first, second] = cells_[iy * grid_.nx + ix];
    return {first.sum + second.sum, first.count + second.count};
  }

  // On noise alone this is its variance per point.
  double power_around(std::size_t ix, std::size_t iy) const {
    double power = 0;
    double count = 0;
    for (std::size_t y = iy - std::min(iy, neighbours); y < std::min(grid_.ny, iy + neighbours + 1); ++y) {
      for (std::size_t x = ix - std::min(ix, neighbours); x < std::min(grid_.nx, ix + neighbours + 1); ++x) {
        const Half cell = both(x, y);
        if (cell.count == 0) continue;
        power += squared(cell.sum) / cell.count;
        ++count;
      }
    }
    return count > 0 ? power / count : 0;
  }

  Grid grid_;
  std::vector<std::array<Half, 2>> cells_;
};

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

std::vector<Folded> folded_points(const MarkPattern& texture, const Surface& residual) {
  const Grid& grid = residual.grid();
  std::vector<Folded> points(grid.size());
  parallel_for(grid.size(), 16384, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      if (std::isnan(residual.heights()[i])) continue;
      const Point point{grid.x_um(i % grid.nx), grid.is_profile() ? 0 : grid.y_um(i / grid.nx)};
      const MarkPattern::Cut cut = texture.cut(texture.place(point));
      const double turns = texture.sense_u * cut.turns;
      points[i] = {static_cast<float>(texture.sense_v * cut.across_um), static_cast<float>(fraction(turns)),
                   cut.pass % 2 == 1, fraction(turns / 2) >= 0.5};
    }
  });
  return points;
}

}  // namespace

Recurring recurring_effects(const MarkPattern& texture, const Surface& residual) {
  const Grid& grid = residual.grid();
  const std::vector<Folded> points = folded_points(texture, residual);
  const std::span<const double> heights = residual.heights();
  const double limit = std::max(8 * robust_sigma(heights), texture.marks->groove_depth_um / 2);
  const double dy = grid.is_profile() ? 0 : grid.dy_um;
  const double spacing_u = std::max(std::abs(texture.cosine) * grid.dx_um, std::abs(texture.sine) * dy);
  const double spacing_v = std::max(std::abs(texture.sine) * grid.dx_um, std::abs(texture.cosine) * dy);
  const double width = 2 * half_width_in_pitches * texture.pitch_um;
  const auto cells = [](double length, double spacing, std::size_t most) {
    return std::max<std::size_t>(2, index_within(length / spacing, most + 1));
  };

  Recurring recurring{.surface = Surface(grid)};
  for (std::size_t i = 0; i < heights.size(); ++i) recurring.surface.heights()[i] = heights[i] * 0;
  const auto extract = [&](const Grid& shape_grid, const auto& x_of, const auto& half_of) {
    SplitMeans means(shape_grid);
    const std::span<double> known = recurring.surface.heights();
    for (std::size_t i = 0; i < heights.size(); ++i) {
      if (std::isnan(heights[i])) continue;
      means.add(x_of(points[i]), points[i].across_um, half_of(points[i]),
                std::clamp(heights[i] - known[i], -limit, limit));
    }
    Surface shape = means.significant();
    for (std::size_t i = 0; i < heights.size(); ++i) known[i] += height_in(shape, x_of(points[i]), points[i].across_um);
    return shape;
  };

  const bool is_along_feed = grid.is_profile() && texture.sine == 0;
  if (!is_along_feed) {
    const std::size_t count = cells(width, spacing_v, 256);
    const double step = width / real(count);
    recurring.pass_shape = extract(
        Grid{.nx = count, .dx_um = step, .x0_um = (step - width) / 2},
        [](const Folded& point) { return point.across_um; }, [](const Folded& point) { return point.odd_pass; });
  }
  if (texture.has_feed_marks && (is_along_feed || !grid.is_profile())) {
    const std::size_t nx = cells(texture.revolution_um, spacing_u, 48);
    const std::size_t ny = is_along_feed ? 1 : cells(width, spacing_v, 64);
    const double dx = texture.revolution_um / real(nx);
    const double step = width / real(ny);
    recurring.tooth_shape = extract(
        Grid{nx, ny, dx, step, dx / 2, (step - width) / 2},
        [&](const Folded& point) { return point.turn * texture.revolution_um; },
        [](const Folded& point) { return point.odd_pass != point.odd_mark; });
  }
  return recurring;
}

}  // namespace asperity::registration
