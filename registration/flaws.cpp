#include "registration/flaws.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/normal_equations.hpp"
#include "core/statistics.hpp"
#include "registration/polynomial_form.hpp"

namespace asperity::registration {
namespace {

/// An instrument joins its fields better than this, and a cut leaves a higher wall.
constexpr double highest_seam_um = 8;
constexpr std::size_t most_seams = 8;
/// A seam's step against the usual one between rows or columns, whose own scatter is about a third of it.
constexpr double seam_contrast = 4;
/// Far enough to lie beyond the cells of a wall and of a wide scratch.
constexpr std::size_t cells_beyond_wall = 7;
/// A foreign area is this many times as rough, after the fit, as the rest. Patches of real roughness reach about 3.
constexpr double foreign_contrast = 4;
/// The shares of a scan from which an area is foreign and no defect: at the border, and within.
constexpr double least_border_share = 0.015;
constexpr double least_inner_share = 0.05;
/// In standard deviations. Normal heights reach the first once in 25 million points; a defect ends at the second.
constexpr double defect_peak = 5.5;
constexpr double defect_foot = 2.5;
/// An island whose squared length is this many times its area is a scratch, and so part of the roughness.
constexpr double scratch_slenderness = 10;
/// Unless it is this many times as high as a defect need be, as a sliver of stock is.
constexpr double deepest_scratch = 5;

double cell_for(const Grid& grid, double cells) {
  return grid.is_profile() ? width_um(grid) / (3 * cells) : std::sqrt(width_um(grid) * height_um(grid)) / cells;
}

Marked inverted(Marked set) {
  for (std::uint8_t& member : set) member = member == 0 ? 1 : 0;
  return set;
}

bool touches_border(const Island& island, const Grid& grid) {
  const auto reaches = [](double low, double high, double first, double last, double step) {
    return low < first + step / 2 || high > last - step / 2;
  };
  return reaches(island.box.x_min_um, island.box.x_max_um, grid.x0_um, grid.x_um(grid.nx - 1), grid.dx_um) ||
         (!grid.is_profile() &&
          reaches(island.box.y_min_um, island.box.y_max_um, grid.y0_um, grid.y_um(grid.ny - 1), grid.dy_um));
}

// The islands for which `is_kept` holds, with a cell to spare, on the grid of the scan.
template <class Test>
Marked spread_over(const Grid& fine, const Grid& cells, const Islands& islands, const Test& is_kept) {
  Marked kept(islands.list.size() + 1);
  for (std::size_t i = 0; i < islands.list.size(); ++i) kept[i + 1] = is_kept(i) ? 1 : 0;
  if (std::ranges::count(kept, 1) == 0) return {};
  Marked set(cells.size());
  for (std::size_t i = 0; i < set.size(); ++i) set[i] = kept[static_cast<std::size_t>(islands.labels[i])];
  set = grown(cells, std::move(set), 1.01 * std::max(cells.dx_um, cells.is_profile() ? 0 : cells.dy_um));
  Marked result(fine.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    const Point point = point_at(fine, i);
    const std::size_t row =
        cells.is_profile() ? 0 : index_within((point.y_um - cells.y0_um) / cells.dy_um + 0.5, cells.ny);
    result[i] = set[row * cells.nx + index_within((point.x_um - cells.x0_um) / cells.dx_um + 0.5, cells.nx)];
  }
  return result;
}

// Calls `take(neighbour)` for the points beside point `i`, `reach` points away.
template <class Take>
void for_neighbours(const Grid& grid, std::size_t i, std::size_t reach, const Take& take) {
  if (i % grid.nx >= reach) take(i - reach);
  if (i % grid.nx + reach < grid.nx) take(i + reach);
  if (i >= reach * grid.nx) take(i - reach * grid.nx);
  if (i + reach * grid.nx < grid.size()) take(i + reach * grid.nx);
}

// Calls `take(from, to, stride)` for each measured cell and the next but one, along the rows and the columns.
template <class Take>
void for_steps(const Surface& cells, const Take& take) {
  const auto along = [&](std::size_t first, std::size_t stride, std::size_t count) {
    std::vector<std::size_t> known;
    for (std::size_t i = first; i < first + stride * count; i += stride) {
      if (!std::isnan(cells.heights()[i])) known.push_back(i);
    }
    for (std::size_t k = 2; k < known.size(); ++k) take(known[k - 2], known[k], stride);
  };
  const Grid& grid = cells.grid();
  for (std::size_t iy = 0; iy < grid.ny; ++iy) along(iy * grid.nx, 1, grid.nx);
  for (std::size_t ix = 0; ix < grid.nx; ++ix) along(ix, grid.nx, grid.ny);
}

// The median step from column `column - 1` to `column` over some rows, or the same with rows and columns exchanged.
double step_at(const Surface& map, bool of_rows, std::size_t column, std::size_t begin, std::size_t end,
               std::size_t most) {
  std::vector<double> steps;
  for (std::size_t i = begin; i < end; i += (end - begin) / most + 1) {
    const double step = of_rows ? map(i, column) - map(i, column - 1) : map(column, i) - map(column - 1, i);
    if (!std::isnan(step)) steps.push_back(step);
  }
  return steps.size() < 3 ? unmeasured : median(steps);
}

// The first column or row of each field, and then their number.
std::vector<std::size_t> field_starts(const Surface& map, bool of_rows, double least_um) {
  constexpr std::size_t parts = 6;
  const std::size_t count = of_rows ? map.grid().ny : map.grid().nx;
  const std::size_t length = of_rows ? map.grid().nx : map.grid().ny;
  std::vector<std::array<double, parts>> steps(count);
  for (std::size_t i = 1; i < count; ++i) {
    for (std::size_t k = 0; k < parts; ++k) {
      const double step = step_at(map, of_rows, i, k * length / parts, (k + 1) * length / parts, 50);
      steps[i][k] = std::isnan(step) ? 0 : step;
    }
  }
  // Against the steps beside it, so that neither a slope nor a line counts.
  std::vector<double> scores(count);
  for (std::size_t i = 3; i + 2 < count; ++i) {
    for (std::size_t k = 0; k < parts; ++k) {
      std::array around{steps[i - 2][k], steps[i - 1][k], steps[i][k], steps[i + 1][k], steps[i + 2][k]};
      scores[i] += std::abs(steps[i][k] - median(around)) / parts;
    }
  }
  const double limit = std::max(seam_contrast * sampled_median(scores), least_um);
  std::vector<std::size_t> starts{0};
  for (std::size_t i = 4; i + 4 < count; ++i) {
    const double beside = std::max({scores[i - 2], scores[i - 1], scores[i + 1], scores[i + 2]});
    if (scores[i] > std::max(limit, 2.5 * beside) && scores[i] < highest_seam_um) starts.push_back(i);
  }
  if (starts.size() > most_seams + 1) starts = {0};
  starts.push_back(count);
  return starts;
}

}  // namespace

Marked beyond_cliffs(const Surface& scan, double own_step_um) {
  const double cell = cell_for(scan.grid(), 80);
  const Surface means = block_midmeans(block_means(scan, cell / 4), cell);
  const Surface level = without(means, Polynomial(means.grid(), 2).fitted(sample_points(means, 2000)));
  const Grid& cells = level.grid();
  const std::span<const double> heights = level.heights();
  std::vector<double> steps;
  for_steps(level, [&](std::size_t from, std::size_t to, std::size_t) {
    steps.push_back(std::abs(heights[to] - heights[from]));
  });
  if (steps.empty()) return {};
  const double limit = std::max({3 * ranked(steps, steps.size() * 3 / 4), own_step_um, highest_seam_um});
  Marked set(cells.size(), 1);
  for_steps(level, [&](std::size_t from, std::size_t to, std::size_t stride) {
    for (std::size_t i = from + stride; i < to && std::abs(heights[to] - heights[from]) > limit; i += stride)
      set[i] = 0;
  });
  const Islands terraces = islands_of(cells, set);
  const auto widest = std::ranges::max_element(terraces.list, {}, &Island::points) - terraces.list.begin();
  for (std::size_t i = 0; i < set.size(); ++i) set[i] = terraces.labels[i] == widest + 1 ? 0 : 1;

  // Beyond a deep scratch the surface goes on at the same height.
  const Islands islands = islands_of(cells, set);
  std::vector<std::vector<double>> walls(islands.list.size());
  for (std::size_t i = 0; i < set.size(); ++i) {
    if (set[i] == 0) continue;
    for_neighbours(cells, i, cells_beyond_wall, [&](std::size_t other) {
      if (set[other] == 0)
        walls[static_cast<std::size_t>(islands.labels[i] - 1)].push_back(std::abs(heights[i] - heights[other]));
    });
  }
  return spread_over(scan.grid(), cells, islands, [&](std::size_t i) {
    return real(islands.list[i].points) > least_border_share * real(cells.size()) &&
           sampled_median(walls[i]) > 0.7 * limit;
  });
}

Marked foreign_areas(const Surface& residual, double relief_um, double period_um) {
  const Grid& grid = residual.grid();
  // The medians of a few points a cell are as good as those of all.
  const double cell =
      std::max(cell_for(grid, 48), 3 * std::min(grid.dx_um, grid.is_profile() ? grid.dx_um : grid.dy_um));
  Surface sizes = residual;
  for (double& z : sizes.heights()) z = std::abs(z);
  sizes = block_midmeans(block_means(sizes, cell / 8), cell);
  const Grid cells = sizes.grid();
  std::vector<double> known;
  std::ranges::copy_if(sizes.heights(), std::back_inserter(known), [](double z) { return !std::isnan(z); });
  if (known.empty()) return {};
  const double limit = std::max(foreign_contrast * ranked(known, known.size() / 3), 0.08 * relief_um);
  Marked set(cells.size());
  for (std::size_t i = 0; i < set.size(); ++i) set[i] = sizes.heights()[i] > limit ? 1 : 0;
  if (real(static_cast<std::size_t>(std::ranges::count(set, 1))) < least_border_share * real(set.size()) / 2) return {};

  // Where marks are missing, the difference passes through 0 twice a period. Those gaps are closed, and then all that
  // is as narrow as a scratch or a cusp is dropped.
  const double step = 1.01 * std::max(cells.dx_um, cells.is_profile() ? 0 : cells.dy_um);
  const double gap = std::clamp(period_um / 8, step, 2 * step);
  set = grown(cells, inverted(grown(cells, inverted(grown(cells, std::move(set), gap)), gap + 2 * step)), 2 * step);
  const Islands islands = islands_of(cells, std::move(set));
  return spread_over(grid, cells, islands, [&](std::size_t i) {
    const Island& island = islands.list[i];
    if (grid.is_profile() && island.box.x_max_um - island.box.x_min_um < std::min(period_um, width_um(grid) / 8))
      return false;
    return real(island.points) >
           (touches_border(island, cells) ? least_border_share : least_inner_share) * real(cells.size());
  });
}

std::optional<Surface> stitching_steps(const Surface& residual) {
  const Grid& grid = residual.grid();
  if (std::min(grid.nx, grid.ny) < 24) return {};
  const double least = 0.3 * robust_sigma(residual.heights());
  const std::vector<std::size_t> columns = field_starts(residual, false, least);
  const std::vector<std::size_t> rows = field_starts(residual, true, least);
  const std::size_t across = columns.size() - 1;
  const std::size_t fields = across * (rows.size() - 1);
  if (fields == 1) return {};

  NormalEquations equations(fields);
  for (std::size_t field = 0; field < fields; ++field) {
    const std::size_t ix = field % across;
    const std::size_t iy = field / across;
    const auto join = [&](std::size_t before, double step_um) {
      if (!std::isnan(step_um))
        equations.add(std::array<NormalEquations::Term, 2>{{{before, -1}, {field, 1}}}, step_um, 1);
    };
    if (ix > 0) join(field - 1, step_at(residual, false, columns[ix], rows[iy], rows[iy + 1], grid.ny));
    if (iy > 0) join(field - across, step_at(residual, true, rows[iy], columns[ix], columns[ix + 1], grid.nx));
    equations.damp(field, 1e-6);
  }
  const std::vector<double> heights = equations.solve();
  Surface steps(grid);
  for (std::size_t field = 0; field < fields; ++field) {
    const std::size_t ix = field % across;
    for (std::size_t iy = rows[field / across]; iy < rows[field / across + 1]; ++iy) {
      std::ranges::fill(steps.row(iy).subspan(columns[ix], columns[ix + 1] - columns[ix]), heights[field]);
    }
  }
  return steps;
}

Marked defect_points(const Surface& remainder, double least_um) {
  const Grid& grid = remainder.grid();
  const std::span<const double> heights = remainder.heights();
  const double peak = std::max(defect_peak * robust_sigma(heights), least_um);
  Marked set(grid.size());
  std::vector<std::size_t> island;
  std::vector<std::size_t> scratches;
  for (std::size_t seed = 0; seed < set.size(); ++seed) {
    if (set[seed] == 1 || !(std::abs(heights[seed]) > peak)) continue;
    const double sign = heights[seed] > 0 ? 1 : -1;
    island.assign(1, seed);
    set[seed] = 1;
    double highest = 0;
    Statistics xs;
    Statistics ys;
    for (std::size_t next = 0; next < island.size(); ++next) {
      highest = std::max(highest, sign * heights[island[next]]);
      xs.add(real(island[next] % grid.nx) * grid.dx_um);
      ys.add(real(island[next] / grid.nx) * grid.dy_um);
      for_neighbours(grid, island[next], 1, [&](std::size_t other) {
        if (set[other] == 1 || !(sign * heights[other] > peak * defect_foot / defect_peak)) return;
        set[other] = 1;
        island.push_back(other);
      });
    }
    const double slenderness =
        (squared(xs.max - xs.min) + squared(ys.max - ys.min)) / (real(island.size()) * grid.dx_um * grid.dy_um);
    if (!grid.is_profile() && slenderness > scratch_slenderness && highest < deepest_scratch * peak)
      scratches.insert(scratches.end(), island.begin(), island.end());
  }
  for (const std::size_t i : scratches) set[i] = 0;
  return set;
}

}  // namespace asperity::registration
