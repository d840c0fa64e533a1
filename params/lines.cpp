#include "params/lines.hpp"

#include <algorithm>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "params/request.hpp"

namespace asperity {

std::vector<LineStatistics> row_parameters(const Surface& map, Texture texture, const ParameterOptions& options,
                                           std::size_t points) {
  const std::vector<Request> requests = requests_for(texture, options);
  const Grid& grid = map.grid();
  const auto line = [&](std::size_t iy) { return map.row(iy).first(std::min(points, grid.nx)); };
  std::vector<double> measured(grid.ny);
  parallel_for(grid.ny, lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) measured[iy] = kernels::extent(line(iy)).count;
  });
  const auto fullest = static_cast<std::size_t>(std::ranges::max_element(measured) - measured.begin());

  std::vector<std::vector<double>> values(requests.size(), std::vector<double>(grid.ny, unmeasured));
  std::vector<std::vector<double>> upper = values;
  std::vector<std::string> why_none(requests.size(), std::string(reasons::too_few_points));
  parallel_for(grid.ny, lines_per_block(grid.nx), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy) {
      if (measured[iy] < measured[fullest] / 2) continue;
      const Parameters row = evaluate_profile(line(iy), grid.dx_um, texture, requests, options);
      for (std::size_t k = 0; k < requests.size(); ++k) {
        values[k][iy] = row.values[k].value.value_or(unmeasured);
        upper[k][iy] = row.values[k].value ? row.values[k].at_most.value_or(values[k][iy]) : unmeasured;
        if (iy == fullest) why_none[k] = row.values[k].reason;
      }
    }
  });

  std::vector<LineStatistics> result;
  for (std::size_t k = 0; k < requests.size(); ++k) {
    const HeightStatistics over_rows = height_statistics(values[k]);
    const auto lines = static_cast<double>(over_rows.measured);
    LineStatistics& statistics = result.emplace_back(LineStatistics{requests[k].symbol, over_rows.measured});
    if (over_rows.measured == 0) {
      statistics.reason = why_none[k];
      continue;
    }
    statistics.mean = over_rows.mean_um;
    if (const double most = height_statistics(upper[k]).mean_um; most > over_rows.mean_um)
      statistics.mean_at_most = most;
    statistics.min = over_rows.min_um;
    statistics.max = over_rows.max_um;
    if (lines > 1) statistics.std = over_rows.std_um * std::sqrt(lines / (lines - 1));
  }
  return result;
}

}  // namespace asperity
