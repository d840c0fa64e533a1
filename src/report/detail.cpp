#include "report/detail.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"

namespace asperity::report {

void thin(Series& line, std::size_t most) {
  const std::size_t count = std::min(line.x.size(), line.y.size());
  if (count <= most) return;
  std::vector<double> x;
  std::vector<double> y;
  const auto keep = [&](std::size_t i) {
    x.push_back(line.x[i]);
    y.push_back(line.y[i]);
  };
  keep(0);
  const std::size_t stretches = most / 2;
  for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
    const std::size_t begin = stretch * count / stretches;
    std::size_t lowest = begin;
    std::size_t highest = begin;
    for (std::size_t i = begin; i < (stretch + 1) * count / stretches; ++i) {
      if (std::isnan(line.y[i])) continue;
      if (!(line.y[i] >= line.y[lowest])) lowest = i;
      if (!(line.y[i] <= line.y[highest])) highest = i;
    }
    keep(std::min(lowest, highest));
    if (lowest != highest) keep(std::max(lowest, highest));
  }
  keep(count - 1);
  line.x = std::move(x);
  line.y = std::move(y);
}

Surface shrunk(const Surface& map, std::size_t side) {
  const Grid& fine = map.grid();
  if (fine.size() == 0 || (fine.nx <= side && fine.ny <= side)) return map;
  Grid coarse{std::min(fine.nx, side), std::min(fine.ny, side)};
  coarse.dx_um = fine.dx_um * static_cast<double>(fine.nx) / static_cast<double>(coarse.nx);
  coarse.dy_um = fine.dy_um * static_cast<double>(fine.ny) / static_cast<double>(coarse.ny);
  coarse.x0_um = fine.x0_um + (coarse.dx_um - fine.dx_um) / 2;
  coarse.y0_um = fine.y0_um + (coarse.dy_um - fine.dy_um) / 2;
  const auto block_mean = [&](std::size_t column, std::size_t row) {
    double sum = 0;
    std::size_t measured = 0;
    std::size_t all = 0;
    for (std::size_t iy = row * fine.ny / coarse.ny; iy < (row + 1) * fine.ny / coarse.ny; ++iy) {
      for (std::size_t ix = column * fine.nx / coarse.nx; ix < (column + 1) * fine.nx / coarse.nx; ++ix, ++all) {
        if (std::isnan(map(ix, iy))) continue;
        sum += map(ix, iy);
        ++measured;
      }
    }
    return 2 * measured >= all ? sum / static_cast<double>(measured) : unmeasured;
  };
  Surface result(coarse);
  parallel_for(coarse.ny, 32, [&](std::size_t begin, std::size_t end) {
    for (std::size_t row = begin; row < end; ++row) {
      for (std::size_t column = 0; column < coarse.nx; ++column) result(column, row) = block_mean(column, row);
    }
  });
  return result;
}

void limit_detail(Section& section, std::size_t sections) {
  constexpr double sections_in_full = 30;
  const double share = std::min(1.0, sections_in_full / static_cast<double>(sections));
  const auto points = std::max<std::size_t>(400, static_cast<std::size_t>(full_profile_points * share));
  const auto side = std::max<std::size_t>(96, static_cast<std::size_t>(full_map_side * std::sqrt(share)));
  for (Block& block : section.blocks) {
    if (auto* map = std::get_if<ColourMap>(&block)) map->values = shrunk(map->values, side);
    if (auto* chart = std::get_if<Chart>(&block)) {
      for (Series& series : chart->series) {
        if (series.mark == Mark::line && series.y_error.empty()) thin(series, points);
      }
    }
  }
}

}  // namespace asperity::report
