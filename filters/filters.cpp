#include "asperity/filters.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "asperity/error.hpp"
#include "core/buffer.hpp"
#include "core/checks.hpp"
#include "core/height_sums.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "filters/mean_line.hpp"
#include "filters/names.hpp"
#include "filters/rc.hpp"

namespace asperity {
namespace {

// In the order of the enumerations.
constexpr std::array<std::string_view, 6> filter_names{"gaussian", "double-gaussian", "robust", "spline", "2rc",
                                                       "pc75"};
constexpr std::array<std::string_view, 3> end_names{"linear", "constant", "mirror"};

template <class Choice>
Choice parse_choice(std::string_view text, std::span<const std::string_view> names, std::string_view what) {
  std::string name = lower_case(trimmed(text));
  std::ranges::replace(name, '_', '-');
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    const std::vector<std::string> known(names.begin(), names.end());
    throw UsageError(fmt::format("'{}' is not {}; choose one of {}.", text, what, joined(known, ", ")));
  }
  return static_cast<Choice>(found - names.begin());
}

void check_options(const FilterOptions& options) {
  if (!(options.cutoff_um > 0 && std::isfinite(options.cutoff_um))) {
    throw UsageError(fmt::format("A cut-off must be a positive length, not {} µm.", options.cutoff_um));
  }
  if (!(options.truncation >= 0.5 && options.truncation <= 3)) {
    throw UsageError(fmt::format("The truncation must be 0.5 to 3 cut-offs, not {}.", options.truncation));
  }
  if (!(options.tension >= 0 && options.tension <= 1)) {
    throw UsageError(fmt::format("The spline's tension must be 0 to 1, not {}.", options.tension));
  }
}

void check_axis(const FilterOptions& options, std::size_t points, double spacing_um, std::string_view axis,
                std::vector<std::string>& warnings) {
  const double length_um = static_cast<double>(points) * spacing_um;
  const std::string cutoff = format_length(options.cutoff_um);
  // A mirrored kernel needs memory for all of its length, and the spline's stiffness must stay finite.
  const double most_lengths = options.ends == EndTreatment::mirror ? 1e2 : 1e6;
  if (options.cutoff_um > most_lengths * length_um) {
    throw Error(fmt::format("The cut-off of {} is far beyond the scan's {}{}; check its unit.", cutoff,
                            format_length(length_um), axis));
  }
  if (options.cutoff_um < 2.999 * spacing_um) {
    warnings.push_back(fmt::format(
        "The cut-off of {} spans fewer than 3 points{}, too few for the filter to reach 50 %.", cutoff, axis));
  }
}

Filtered filtered(Surface surface, const FilterOptions& options, Band band) {
  check_options(options);
  const Grid grid = surface.grid();
  if (grid.size() == 0) throw Error("A surface without points cannot be filtered.");
  const bool areal = filters_both_axes(grid, options);
  require_spacing(areal ? grid : Grid{.dx_um = grid.dx_um}, "Filtering");
  Filtered result{std::move(surface)};
  check_axis(options, grid.nx, grid.dx_um, areal ? " along x" : "", result.warnings);
  if (areal) check_axis(options, grid.ny, grid.dy_um, " along y", result.warnings);

  const std::span<double> z = result.surface.heights();
  if (options.type == FilterType::gaussian && try_gaussian_in_place(grid, z, options, band)) return result;
  Buffer mean(z.size());
  switch (options.type) {
    case FilterType::gaussian:
      gaussian_mean_line(grid, z, options, mean.values());
      break;
    case FilterType::double_gaussian:
      double_gaussian_mean_line(grid, z, options, mean.values());
      break;
    case FilterType::spline:
      spline_mean_line(grid, z, options, mean.values());
      break;
    case FilterType::two_rc:
    case FilterType::pc75:
      if (areal) throw Error("The 2RC and PC75 filters are for profiles; take one from the map with `line`.");
      rc_mean_line(grid, z, options, mean.values());
      break;
    case FilterType::robust:
      const Iteration iteration = robust_mean_line(grid, z, options, mean.values());
      result.passes = iteration.passes;
      if (iteration.unsettled_um > 0) {
        result.warnings.push_back(
            fmt::format("The robust filter did not settle: its mean line still moved by {} µm in pass {}, so the "
                        "heights are that uncertain. Steps or wide defects need a longer cut-off or another filter.",
                        format_number(iteration.unsettled_um, 2), result.passes));
      }
      if (iteration.eased_share > 0) {
        result.warnings.push_back(
            fmt::format("The robust filter has no stable mean line on {} % of the scan, as across a defect wider than "
                        "the cut-off; outliers were given some weight there.",
                        format_number(100 * iteration.eased_share, 2)));
      }
  }
  parallel_for(z.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) z[i] = band == Band::low ? mean[i] : z[i] - mean[i];
  });
  return result;
}

}  // namespace

FilterType parse_filter_type(std::string_view name) { return parse_choice<FilterType>(name, filter_names, "a filter"); }

std::string_view filter_type_name(FilterType type) { return filter_names.at(static_cast<std::size_t>(type)); }

EndTreatment parse_end_treatment(std::string_view name) {
  return parse_choice<EndTreatment>(name, end_names, "a treatment of the ends");
}

std::string_view end_treatment_name(EndTreatment ends) { return end_names.at(static_cast<std::size_t>(ends)); }

Filtered low_pass(Surface surface, const FilterOptions& options) {
  return filtered(std::move(surface), options, Band::low);
}

Filtered high_pass(Surface surface, const FilterOptions& options) {
  return filtered(std::move(surface), options, Band::high);
}

}  // namespace asperity
