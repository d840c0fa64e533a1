#include "evaluation/step_height.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/height_sums.hpp"
#include "core/normal_equations.hpp"
#include "core/statistics.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"

namespace asperity {
namespace {

/// A stretch at the upper or the lower level. Positions count in points, and an edge lies between two of them.
struct Terrace {
  double begin = 0;
  double end = 0;
  bool high = false;

  double width() const { return end - begin; }
};

/// Without the tilt of the terraces, and smoothed by a running median so that dust makes no terrace.
std::vector<double> smoothed_without_tilt(std::span<const double> z) {
  const std::size_t lag = 1 + z.size() / 32;
  std::vector<double> values;
  for (std::size_t i = lag; i < z.size(); ++i) {
    if (!std::isnan(z[i] - z[i - lag])) values.push_back((z[i] - z[i - lag]) / real(lag));
  }
  if (values.empty()) return {};
  const double slope = median(values);
  const std::size_t reach = std::min<std::size_t>(z.size() / 100, 12);
  std::vector<double> smooth(z.size(), unmeasured);
  for (std::size_t i = 0; i < z.size(); ++i) {
    if (std::isnan(z[i])) continue;
    values.clear();
    for (std::size_t k = i - std::min(i, reach); k < std::min(z.size(), i + reach + 1); ++k) {
      if (!std::isnan(z[k])) values.push_back(z[k] - slope * real(k));
    }
    smooth[i] = median(values);
  }
  return smooth;
}

std::vector<Terrace> terraces_of(std::span<const double> line) {
  const std::vector<double> z = smoothed_without_tilt(line);
  const kernels::Extent extent = kernels::extent(z);
  if (extent.count == 0 || is_flat(extent)) return {};
  // Midway between the means of the two levels.
  double middle = (extent.min + extent.max) / 2;
  double apart = 0;
  for (int pass = 0; pass < 4; ++pass) {
    std::array<Statistics, 2> levels;
    for (const double height : z) {
      if (!std::isnan(height)) levels.at(height > middle ? 1 : 0).add(height);
    }
    middle = (levels[0].mean + levels[1].mean) / 2;
    apart = levels[1].mean - levels[0].mean;
  }
  std::vector<Terrace> terraces;
  std::size_t last_on_level = 0;
  std::size_t next = 0;  // the first measured point after that one
  for (std::size_t i = 0; i < z.size(); ++i) {
    if (std::isnan(z[i])) continue;
    const bool high = z[i] > middle;
    if (terraces.empty()) terraces.push_back({real(i) - 0.5, 0, high});
    if (next <= last_on_level) next = i;
    if (high != terraces.back().high && std::abs(z[i] - middle) > apart / 4)
      terraces.push_back({terraces.back().end = real(last_on_level + next) / 2, 0, high});
    if (high == terraces.back().high) last_on_level = i;
    terraces.back().end = real(i) + 0.5;
  }
  return terraces;
}

struct LineStep {
  double height_um = 0;
  std::string_view kind;
  double at = 0;
};

/// Fits z = a·x + b + h·δ to the stretches, with δ = ±1 by their level. Gives 2h if it stands clear of the scatter.
std::optional<double> fitted_height(std::span<const double> z, std::span<const Terrace> stretches) {
  NormalEquations equations(3);
  const double reference = first_measured(z);
  double squares = 0;
  double count = 0;
  for (const Terrace& stretch : stretches) {
    const double before = count;
    for (std::size_t i = index_within(std::ceil(stretch.begin), z.size()); i < z.size() && real(i) <= stretch.end;
         ++i) {
      if (std::isnan(z[i])) continue;
      const std::array<NormalEquations::Term, 3> row{
          {{0, 1}, {1, real(i) / real(z.size())}, {2, stretch.high ? 1.0 : -1.0}}};
      equations.add(row, z[i] - reference, 1);
      squares += squared(z[i] - reference);
      count += 1;
    }
    if (count < before + 2) return std::nullopt;
  }
  const std::vector<double> solution = equations.solve();
  const double scatter_um = std::sqrt(std::max(0.0, squares - equations.reduction(solution)) / count);
  constexpr double clear = 6;
  return 2 * solution[2] > clear * scatter_um ? std::optional(2 * solution[2]) : std::nullopt;
}

std::optional<LineStep> step_of(std::span<const double> z) {
  const std::vector<Terrace> terraces = terraces_of(z);
  // Narrower ones are scratches or texture.
  const auto is_wide = [&](const Terrace& terrace) { return terrace.width() >= std::max(6.0, real(z.size()) / 100); };
  std::optional<std::size_t> widest;
  for (std::size_t k = 1; k + 1 < terraces.size(); ++k) {
    const double width = terraces[k].width();
    const bool has_sides = std::min(terraces[k - 1].width(), terraces[k + 1].width()) >= width / 2;
    if (is_wide(terraces[k]) && has_sides && (!widest || width > terraces[*widest].width())) widest = k;
  }
  if (widest) {
    const Terrace& own = terraces[*widest];
    const double third = own.width() / 3;
    // On a grating the sides end short of the next edge.
    const double left = *widest > 1 ? terraces[*widest - 1].begin + third / 2 : 0;
    const double right = *widest + 2 < terraces.size() ? terraces[*widest + 1].end - third / 2 : real(z.size());
    const std::array stretches{Terrace{std::max(left, own.begin - 3 * third), own.begin - third, !own.high},
                               Terrace{own.begin + third, own.end - third, own.high},
                               Terrace{own.end + third, std::min(right, own.end + 3 * third), !own.high}};
    const auto height_um = fitted_height(z, stretches);
    if (height_um) return LineStep{*height_um, own.high ? "ridge" : "groove", (own.begin + own.end) / 2};
  }
  if (terraces.size() < 2 || terraces.size() > 3) return std::nullopt;
  // One step, or a groove whose sides are too short for the standard's proportions: all but the edges serves.
  const double margin = std::ranges::min(terraces, {}, &Terrace::width).width() / 3;
  std::vector<Terrace> stretches = terraces;
  for (std::size_t k = 1; k < stretches.size(); ++k) {
    stretches[k - 1].end -= margin;
    stretches[k].begin += margin;
  }
  const auto height_um = std::ranges::all_of(terraces, is_wide) ? fitted_height(z, stretches) : std::nullopt;
  if (!height_um) return std::nullopt;
  return LineStep{*height_um, terraces.size() == 2 ? "single step" : "groove or ridge with short sides",
                  terraces[0].end};
}

Step step_along_rows(const Surface& surface, char axis) {
  const Grid& grid = surface.grid();
  std::vector<std::optional<LineStep>> found(grid.ny);
  parallel_for(grid.ny, 16, [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) found[iy] = step_of(surface.row(iy));
  });
  std::erase(found, std::nullopt);
  if (found.empty()) return {.note = "no groove, ridge or step stands clear of the texture"};
  Statistics heights;
  for (const auto& step : found) heights.add(step->height_um);
  const LineStep& example = *found[found.size() / 2];
  std::string note(example.kind);
  if (grid.dx_um > 0) note += fmt::format(" at {} = {}", axis, format_length(grid.x0_um + example.at * grid.dx_um));
  return {heights.mean, heights.std(), heights.n, note};
}

}  // namespace

Step measure_step(const Surface& surface) {
  Step along_x = step_along_rows(surface, 'x');
  if (surface.grid().is_profile()) return along_x;
  Step along_y = step_along_rows(transposed(surface), 'y');
  return along_y.lines * surface.grid().ny > along_x.lines * surface.grid().nx ? along_y : along_x;
}

}  // namespace asperity
