#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "asperity/error.hpp"
#include "asperity/parameters.hpp"
#include "core/height_sums.hpp"
#include "core/units.hpp"
#include "params/distribution.hpp"
#include "params/features.hpp"
#include "params/names.hpp"
#include "params/spatial.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

struct SlopeSums {
  kernels::CountedSum x;  ///< of the squared differences between neighbours
  kernels::CountedSum y;
  kernels::CountedSum area;

  SlopeSums& operator+=(const SlopeSums& other) {
    x += other.x;
    y += other.y;
    area += other.area;
    return *this;
  }
};

SlopeSums slope_sums(const Surface& map) {
  const Grid& grid = map.grid();
  return parallel_sum(grid.ny, lines_per_block(grid.nx), SlopeSums{}, [&](std::size_t begin, std::size_t end) {
    SlopeSums sums;
    for (std::size_t iy = begin; iy < end; ++iy) {
      const std::span<const double> row = map.row(iy);
      sums.x += kernels::squared_differences(row.subspan(1), row.data());
      if (iy + 1 == grid.ny) continue;
      sums.y += kernels::squared_differences(row, map.row(iy + 1).data());
      sums.area += kernels::excess_area(row, map.row(iy + 1).data(), grid.dx_um, grid.dy_um);
    }
    return sums;
  });
}

class ArealEvaluation {
 public:
  ArealEvaluation(const Surface& map, const ParameterOptions& options)
      : map_(map),
        options_(options),
        heights_(map.heights(), true),
        features_([this](double sign) { return summits(sign); },
                  {.reference_um = heights_.reference(),
                   .full_density = um_per_mm * um_per_mm / (map.grid().dx_um * map.grid().dy_um),
                   .peak_curvature = um_per_mm,
                   .pit_curvature = -um_per_mm,
                   .point_area_um2 = map.grid().dx_um * map.grid().dy_um,
                   .open_hills = options.border_rule == BorderRule::all}) {}

  Parameters evaluate(std::span<const Request> requests) {
    measure_hills_ = std::ranges::any_of(requests, [](const Request& request) {
      using enum Quantity;
      return std::ranges::count(std::array{ha, dale_area, hv, dv}, request.quantity) > 0;
    });
    // Sorting runs on one thread, so the other requests are served meanwhile.
    std::vector<std::optional<Value>> values(requests.size());
    const bool sorts = heights_.count() >= 3 && std::ranges::any_of(requests, Distribution::needs_curve);
    parallel_for(sorts ? 2 : 1, 1, [&](std::size_t job, std::size_t /*end*/) {
      for (std::size_t i = 0; i < requests.size(); ++i) {
        if ((sorts && Distribution::needs_curve(requests[i])) == (job == 1)) values[i] = value(requests[i]);
      }
    });
    Parameters result;
    for (std::size_t i = 0; i < requests.size(); ++i) result.values.push_back(values[i]->named(requests[i].symbol));
    if (const auto warning = heights_.core_warning("Sk")) result.warnings.push_back(*warning);
    if (spatial_ && !spatial_->warning.empty()) result.warnings.push_back(spatial_->warning);
    return result;
  }

 private:
  double in_um(const Level& level) const {
    return level.unit == Level::Unit::um ? level.value : level.value / 100 * heights_.total_height();
  }

  Summits summits(double sign) const {
    return heights_.is_flat() ? Summits{.searched_points = heights_.count()}
                              : areal_summits(map_, sign, in_um(options_.wolf_pruning), border_rule_of(options_), measure_hills_);
  }

  Value value(const Request& request) {
    if (heights_.count() < 3) return Value::none(reasons::too_few_points);
    if (request.family == Family::feature) return features_.value(request.quantity);
    if (request.family != Family::hybrid && request.family != Family::spacing) {
      return heights_.value(request, in_um(request.level));
    }
    if (!map_.grid().has_spacing()) return Value::none(reasons::no_spacing);
    if (request.family == Family::hybrid) return hybrid(request.quantity);
    if (heights_.is_flat()) return Value::none(reasons::flat);
    if (heights_.count() < 16) return Value::none("fewer than 16 points were measured");
    if (request.quantity == Quantity::sw) return dominant_wavelength(map_);
    const Spatial& spatial =
        cached(spatial_, [&] { return spatial_parameters(autocorrelation(map_), options_.correlation_threshold); });
    if (request.quantity == Quantity::td) return spatial.direction_deg;
    return request.quantity == Quantity::al ? spatial.shortest_um : spatial.aspect_ratio;
  }

  Value hybrid(Quantity quantity) {
    const SlopeSums& sums = cached(slopes_, [&] { return slope_sums(map_); });
    if (quantity == Quantity::dr) {
      if (sums.area.count == 0) return Value::none("no grid cell has all four corners measured");
      return heights_.is_flat() ? 0 : 100 * sums.area.sum / sums.area.count;
    }
    if (sums.x.count == 0 || sums.y.count == 0)
      return Value::none("no two neighbours along x, or along y, were measured");
    const auto slope = [](const kernels::CountedSum& steps, double spacing) {
      return std::sqrt(steps.sum / steps.count) / spacing;
    };
    return heights_.is_flat() ? 0 : std::hypot(slope(sums.x, map_.grid().dx_um), slope(sums.y, map_.grid().dy_um));
  }

  const Surface& map_;
  const ParameterOptions& options_;
  Distribution heights_;
  Features features_;
  bool measure_hills_ = false;
  std::optional<SlopeSums> slopes_;
  std::optional<Spatial> spatial_;
};

}  // namespace

Parameters areal_parameters(const Surface& map, const ParameterOptions& options) {
  const std::vector<Request> requests = requests_for(Texture::areal, options);
  if (map.grid().is_profile()) throw UsageError("Areal parameters need a map, not a profile.");
  return ArealEvaluation(map, options).evaluate(requests);
}

}  // namespace asperity
