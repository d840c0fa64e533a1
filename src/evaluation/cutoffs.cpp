#include "evaluation/cutoffs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/height_sums.hpp"
#include "core/interpolation.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "params/request.hpp"
#include "params/sections.hpp"
#include "params/spectrum.hpp"

namespace asperity {
namespace {

constexpr double open_end = std::numeric_limits<double>::infinity();

/// A row of ISO 4288 and ISO 3274, which is also a setting class of ISO 21920-3. The bounds are upper ones.
struct Row {
  double lambda_c_um;
  double lambda_s_um;
  double ra_um;
  double rz_um;
  double rsm_um;
  double tolerated_rz_um;
  double tolerated_rq_um;
  double tolerated_rt_um;
  double tolerated_rzx_um;
  double tolerated_rp_um;
  double tolerated_rv_um;
};

constexpr auto standard_rows = std::to_array<Row>({
    {80, 2.5, 0.02, 0.1, 40, 0.16, 0.032, 0.26, 0.23, 0.06, 0.1},
    {250, 2.5, 0.1, 0.5, 130, 0.8, 0.16, 1.3, 1.15, 0.3, 0.5},
    {800, 2.5, 2, 10, 400, 16, 3.2, 26, 23, 6, 10},
    {2500, 8, 10, 50, 1300, 80, 16, 130, 115, 30, 50},
    {8000, 25, open_end, open_end, open_end, open_end, open_end, open_end, open_end, open_end, open_end},
});

/// In the order in which they choose the cut-offs of a result.
constexpr auto tolerance_columns = std::to_array<std::pair<std::string_view, double Row::*>>({
    {"Ra", &Row::ra_um},
    {"Rz", &Row::tolerated_rz_um},
    {"Rq", &Row::tolerated_rq_um},
    {"Rt", &Row::tolerated_rt_um},
    {"Rzx", &Row::tolerated_rzx_um},
    {"Rmax", &Row::tolerated_rzx_um},
    {"Rp", &Row::tolerated_rp_um},
    {"Rv", &Row::tolerated_rv_um},
});
constexpr std::size_t usual_row = 2;
constexpr double shortest_tabled_rsm_um = 13;
constexpr std::size_t standard_sections = 5;
constexpr double least_points_per_cutoff = 10;

std::size_t row_for(double Row::*column, double value_um) {
  std::size_t row = 0;
  while (value_um > standard_rows[row].*column * (1 + 1e-9)) ++row;
  return row;
}

double coarsest_spacing_um(const Grid& grid) {
  return grid.is_profile() ? grid.dx_um : std::max(grid.dx_um, grid.dy_um);
}

/// How far the errors of a filter's ends reach. The robust and the spline filter are made to have none.
double end_zone_um(FilterType filter, double lambda_c_um) {
  if (filter == FilterType::gaussian) return lambda_c_um / 2;
  return filter == FilterType::robust || filter == FilterType::spline ? 0 : lambda_c_um;
}

bool supports(const Grid& grid, double lambda_c_um, const EvaluationOptions& options) {
  const double trim_um = options.trim_um.value_or(std::max(lambda_c_um / 2, end_zone_um(options.filter, lambda_c_um)));
  return fits(lambda_c_um + 2 * trim_um, extent_um(grid)) &&
         lambda_c_um >= least_points_per_cutoff * std::max(coarsest_spacing_um(grid), options.lambda_s_um.value_or(0));
}

/// Cutters with runout repeat themselves once a revolution, but ISO 4288 asks for the spacing of the grooves. These
/// show as more elements than periods, and as a hump of the autocorrelation at a whole fraction of the period.
double grooves_per_period(const Surface& roughness, const Surface& correlation, double period_um) {
  const std::optional<double> rsm_um = profile_parameters(roughness, Texture::roughness, {{"RSm"}}).values[0].value;
  if (!(rsm_um < 0.75 * period_um) || !rsm_um) return 1;
  constexpr double most_teeth = 12;
  double grooves = 1;
  double highest = 0.3;  // the least hump that counts
  for (int count = 2; count <= std::min(most_teeth, 1.6 * period_um / *rsm_um); ++count) {
    const auto at = [&](double spacings) { return interpolate_linear(correlation, spacings * period_um / count); };
    const double hump = at(1) - (at(0.5) + at(1.5)) / 2;
    if (!(hump > highest && at(1) > at(0.5))) continue;
    highest = hump;
    grooves = count;
  }
  return grooves;
}

/// The first lag at which the profile repeats itself, and does so again at twice that lag.
std::optional<double> period_um(const Surface& roughness) {
  constexpr double likeness = 0.5;
  constexpr double second_likeness = 0.35;
  const Surface correlation = autocorrelation(roughness);
  const auto values = correlation.heights();
  const auto highest = [&](std::size_t from, std::size_t to) {
    std::size_t best = from;
    for (std::size_t lag = from; lag < std::min(to, values.size()); ++lag) {
      if (values[lag] > values[best]) best = lag;
    }
    return best;
  };
  std::size_t lag = 0;
  while (lag < values.size() && !(values[lag] < 0)) ++lag;
  while (lag < values.size() && !(values[lag] >= likeness)) ++lag;
  std::size_t lobe_end = lag;
  while (lobe_end < values.size() && !(values[lobe_end] < likeness / 2)) ++lobe_end;
  const std::size_t period = highest(lag, lobe_end);
  if (2 * period >= values.size()) return std::nullopt;
  if (!(values[highest(2 * period - period / 4, 2 * period + period / 4 + 1)] >= second_likeness)) return std::nullopt;
  const double repeat_um = static_cast<double>(period) * roughness.grid().dx_um;
  return repeat_um / grooves_per_period(roughness, correlation, repeat_um);
}

/// What a measurement with one row's cut-offs says about the row to use.
struct Trial {
  std::size_t row = 0;
  bool periodic = false;
  double value_um = 0;  ///< the period, Ra or Rz
};

Trial try_row(const Surface& levelled, std::size_t row, bool by_rz, const EvaluationOptions& options) {
  const double lambda_c_um = standard_rows[row].lambda_c_um;
  std::vector<std::string> ignored;
  const double lambda_s_um = choose_lambda_s(levelled.grid(), lambda_c_um, options, ignored).length_um;
  Surface profile = lambda_s_um > 0 ? low_pass(levelled, {lambda_s_um}).surface : levelled;
  const double trim_um = options.trim_um.value_or(lambda_c_um / 2);
  profile = trimmed_surface(high_pass(std::move(profile), {lambda_c_um}).surface, trim_um, 0);
  double sum_um = 0;
  double count = 0;
  for (const double z : profile.heights()) {
    if (std::isnan(z)) continue;
    sum_um += std::abs(z);
    ++count;
  }
  const double ra_um = sum_um / std::max(1.0, count);
  constexpr double rounding_noise_um = 1e-9;
  const auto period = ra_um > rounding_noise_um ? period_um(profile) : std::nullopt;
  if (period > shortest_tabled_rsm_um) return {row_for(&Row::rsm_um, *period), true, *period};
  if (!by_rz) return {row_for(&Row::ra_um, ra_um), false, ra_um};
  const ParameterOptions sections{
      .parameters = {"Rz"}, .standard = ProfileStandard::iso4287, .section_length_um = lambda_c_um};
  const double rz_um = profile_parameters(profile, Texture::roughness, sections).values[0].value.value_or(0);
  return {row_for(&Row::rz_um, rz_um), false, rz_um};
}

/// ISO 4288: change rows until the result lies in the row used.
Choice measured_lambda_c(const Surface& levelled, bool by_rz, const EvaluationOptions& options,
                         std::vector<std::string>& warnings) {
  std::vector<std::size_t> usable;
  for (std::size_t row = 0; row < standard_rows.size(); ++row) {
    if (supports(levelled.grid(), standard_rows[row].lambda_c_um, options)) usable.push_back(row);
  }
  if (usable.empty()) {
    warnings.push_back(worded(fmt::format(
        "The profile ({} long, a point every {}) is too short or too coarse for every standard λc, so it has only P "
        "parameters; set `lambda_c` to get R parameters.",
        format_length(extent_um(levelled.grid())), format_length(levelled.grid().dx_um))));
    return {0, "no standard cut-off fits the profile"};
  }
  const auto nearest_usable = [&](std::size_t row) { return std::clamp(row, usable.front(), usable.back()); };
  std::array<std::optional<Trial>, standard_rows.size()> trials;
  const auto trial = [&](std::size_t row) {
    if (!trials[row]) trials[row] = try_row(levelled, row, by_rz, options);
    return *trials[row];
  };
  std::size_t row = nearest_usable(usual_row);
  std::size_t next = nearest_usable(trial(row).row);
  while (!trials[next]) {
    row = next;
    next = nearest_usable(trial(row).row);
  }
  row = std::max(row, next);  // of two rows that point at each other, the longer cut-off hides less
  if (!trial(row).periodic && row > usable.front() && trial(row - 1).row == row - 1) --row;

  const Trial found = trial(row);
  std::string reason = found.periodic
                           ? "ISO 4288 for a periodic profile with a period of " + format_length(found.value_um)
                           : fmt::format("ISO 4288 for a non-periodic profile with {} {} µm", by_rz ? "Rz" : "Ra",
                                         format_number(found.value_um, 3));
  const std::string asked = format_length(standard_rows[found.row].lambda_c_um);
  if (nearest_usable(found.row) != found.row) {
    const char* const fault = found.row > row ? "short" : "coarse";
    reason += fmt::format(" asks for {}, but the profile is too {} for that", asked, fault);
    warnings.push_back(fmt::format("The profile is too {} for the λc of {} that ISO 4288 asks for; {} was used.", fault,
                                   asked, format_length(standard_rows[row].lambda_c_um)));
  } else if (found.row != row) {
    reason += fmt::format(", which lies between this cut-off and {}", asked);
  }
  return {standard_rows[row].lambda_c_um, reason};
}

/// Of several classes, that of the first column wins, and then the longer cut-off, whatever the order of the limits.
std::optional<Choice> leading_class(const EvaluationOptions& options) {
  std::optional<Choice> leading;
  for (const auto& column : tolerance_columns) {
    for (const Limit& limit : options.limits) {
      auto choice = setting_class(limit, options.parameters.standard);
      if (!choice || parameter_definition(limit.symbol).symbol != column.first) continue;
      if (!leading || choice->length_um > leading->length_um) leading = std::move(choice);
    }
    if (leading) break;
  }
  return leading;
}

bool follows_rz(const Limit& limit, ProfileStandard standard) {
  const Quantity quantity = quantity_of(limit.symbol);
  return standard != ProfileStandard::iso21920 && parameter_definition(limit.symbol).texture == Texture::roughness &&
         ((rests_on_extremes(quantity) && !describes_core(quantity)) || quantity == Quantity::c);
}

/// ISO 25178-3 leaves the choice to the structure of interest, so the longest index that fits removes least.
Choice areal_lambda_c(const Grid& grid, const EvaluationOptions& options) {
  for (const double index_um : {80'000.0, 25'000.0, 8000.0, 2500.0, 800.0, 250.0, 80.0}) {
    if (!supports(grid, index_um, options)) continue;
    return {index_um,
            fmt::format("the longest standard nesting index that fits the shorter side of {} with its end zones",
                        format_length(extent_um(grid)))};
  }
  return {0, "the map is too small or too coarse for a standard nesting index"};
}

Choice areal_lambda_s(const Grid& grid, double lambda_c_um) {
  constexpr double least_points = 3;
  for (const double index_um : {0.08, 0.25, 0.8, 2.5, 8.0, 25.0, 80.0, 250.0, 800.0}) {
    const double ratio = lambda_c_um / index_um;
    if (ratio > 321 || ratio < 99 || !fits(least_points * coarsest_spacing_um(grid), index_um)) continue;
    return {index_um, fmt::format("ISO 25178-3: L:S = {:.0f}:1, and at least 3 points per S", ratio)};
  }
  return {0, fmt::format("a spacing of {} is too coarse for an S-filter of L/100",
                         format_length(coarsest_spacing_um(grid)))};
}

Choice profile_lambda_s(const Grid& grid, double lambda_c_um, std::vector<std::string>& warnings) {
  const Row& row = *std::ranges::min_element(
      standard_rows, {}, [&](const Row& candidate) { return std::abs(std::log(candidate.lambda_c_um / lambda_c_um)); });
  if (lambda_c_um < least_points_per_cutoff * row.lambda_s_um) return {0, "λc is too short for a standard λs"};
  if (3 * grid.dx_um <= row.lambda_s_um) {
    return {row.lambda_s_um, fmt::format("ISO 3274 for λc {}", format_length(row.lambda_c_um))};
  }
  warnings.push_back(
      fmt::format("A spacing of {} is too coarse for the standard λs of {}, so no λs filter was applied.",
                  format_length(grid.dx_um), format_length(row.lambda_s_um)));
  return {0, fmt::format("the spacing is too coarse for the standard {}", format_length(row.lambda_s_um))};
}

}  // namespace

double extent_um(const Grid& grid) {
  const double width_um = static_cast<double>(grid.nx) * grid.dx_um;
  return grid.is_profile() ? width_um : std::min(width_um, static_cast<double>(grid.ny) * grid.dy_um);
}

bool fits(double needed_um, double available_um) { return needed_um <= available_um * 1.003; }

Choice choose_lambda_c(const Surface& surface, const EvaluationOptions& options, std::vector<std::string>& warnings) {
  const Grid& grid = surface.grid();
  if (options.lambda_c_um) return {*options.lambda_c_um};
  if (!grid.has_spacing()) return {0, "the scan has no point spacing"};
  // Also for a map, whose lines would otherwise pass more easily the smaller it is.
  if (auto choice = leading_class(options)) return *choice;
  if (!grid.is_profile()) return areal_lambda_c(grid, options);
  const bool by_rz = !options.limits.empty() && std::ranges::all_of(options.limits, [&](const Limit& limit) {
    return follows_rz(limit, options.parameters.standard);
  });
  return measured_lambda_c(surface, by_rz, options, warnings);
}

std::optional<Choice> setting_class(const Limit& limit, ProfileStandard standard) {
  const std::string symbol = parameter_definition(limit.symbol).symbol;
  const auto column = std::ranges::find_if(tolerance_columns, [&](const auto& entry) { return entry.first == symbol; });
  if (standard != ProfileStandard::iso21920 || !limit.upper || column == tolerance_columns.end()) return std::nullopt;
  const std::size_t row = row_for(column->second, limit.upper->value);
  return Choice{standard_rows[row].lambda_c_um,
                fmt::format("ISO 21920-3 setting class Sc{} for the tolerance {} ≤ {} µm", row + 1, symbol,
                            format_number(limit.upper->value))};
}

std::optional<Choice> lambda_c_for(const Limit& limit, const Surface& surface, const EvaluationOptions& options,
                                   std::vector<std::string>& warnings) {
  if (options.lambda_c_um || !surface.grid().has_spacing()) return std::nullopt;
  if (surface.grid().is_profile() && follows_rz(limit, options.parameters.standard))
    return measured_lambda_c(surface, true, options, warnings);
  return setting_class(limit, options.parameters.standard);
}

Choice choose_lambda_s(const Grid& grid, double lambda_c_um, const EvaluationOptions& options,
                       std::vector<std::string>& warnings) {
  Choice choice{options.lambda_s_um.value_or(0)};
  if (!options.lambda_s_um) {
    if (lambda_c_um == 0 || !grid.has_spacing()) return {0, "it follows from λc, and there is none"};
    choice = grid.is_profile() ? profile_lambda_s(grid, lambda_c_um, warnings) : areal_lambda_s(grid, lambda_c_um);
  }
  const double least_points = grid.is_profile() ? 5 : 3;
  if (choice.length_um > 0 && !fits(least_points * coarsest_spacing_um(grid), choice.length_um)) {
    warnings.push_back(fmt::format("A spacing of {} is too coarse for λs {}, which needs a point every {}.",
                                   format_length(coarsest_spacing_um(grid)), format_length(choice.length_um),
                                   format_length(choice.length_um / least_points)));
  }
  return choice;
}

Choice choose_trim(const Grid& grid, double lambda_c_um, const EvaluationOptions& options,
                   std::vector<std::string>& warnings) {
  if (options.trim_um) return {*options.trim_um};
  if (lambda_c_um == 0) return {};
  const double zone_um = end_zone_um(options.filter, lambda_c_um);
  if (zone_um == 0) return {0, "this filter keeps the ends"};
  if (fits(lambda_c_um + 2 * zone_um, extent_um(grid))) return {zone_um, "the end zone of the filter"};
  warnings.push_back(
      fmt::format("The scan ({}) is too short to drop the filter's end zones of {}, so they count in the result.",
                  format_length(extent_um(grid)), format_length(zone_um)));
  const double spare_um = (extent_um(grid) - lambda_c_um) / 2 - coarsest_spacing_um(grid);
  return {std::max(0.0, std::floor(spare_um)), "as much of the filter's end zone as leaves one cut-off"};
}

// Programs for maps mirror the edges. That does no harm where the end zones are dropped, the form is gone and there are
// no gaps, so there we do the same and get their numbers.
EndTreatment choose_ends(const Surface& surface, double lambda_c_um, double trim_um, const EvaluationOptions& options) {
  if (options.ends) return *options.ends;
  const bool harmless = !surface.grid().is_profile() && lambda_c_um > 0 && 2 * trim_um >= lambda_c_um &&
                        options.form.shape > FormShape::mean &&
                        extent_of(surface.heights()).count == static_cast<double>(surface.grid().size());
  return harmless ? EndTreatment::mirror : EndTreatment::linear;
}

ParameterOptions with_sections(ParameterOptions options, const Grid& grid, double lambda_c_um,
                               std::vector<std::string>& warnings) {
  if (options.sections == 1 && options.section_length_um == 0) return options;  // undivided
  const double section_um = options.section_length_um > 0 ? options.section_length_um : lambda_c_um;
  if (section_um == 0 || grid.dx_um == 0) return options;
  const double length_um = static_cast<double>(grid.nx) * grid.dx_um;
  const bool length_given = std::exchange(options.section_length_um, section_um) > 0;
  const std::size_t count =
      lay_out_sections(grid.nx, grid.dx_um, Texture::roughness, {.section_length_um = section_um}).count();
  if (count == 0 && section_um < length_um) return options;  // too few points in each, as the parameters will say
  const std::size_t wanted = options.sections > 0 ? options.sections : standard_sections;
  if (count < wanted && (options.sections > 0 || !length_given || count == 0)) {
    warnings.push_back(fmt::format("The evaluation length of {} is too short for {} sections of {}; it holds {}.",
                                   format_length(length_um), wanted, format_length(section_um), count));
  }
  options.sections = std::max<std::size_t>(1, options.sections > 0 ? std::min(options.sections, count) : count);
  if (count == 0) options.section_length_um = length_um;
  return options;
}

std::size_t points_in_sections(const Grid& grid, const ParameterOptions& sectioned) {
  const Sections layout = lay_out_sections(grid.nx, grid.dx_um, Texture::roughness, sectioned);
  if (layout.count() == 0) return grid.nx;
  const std::size_t covered = layout.borders.back();
  return grid.nx - covered <= 2 ? grid.nx : covered;  // a trace has a point at both of its ends
}

Surface trimmed_surface(Surface&& surface, double trim_x_um, double trim_y_um) {
  if (trim_x_um == 0 && trim_y_um == 0) return std::move(surface);
  const Surface whole = std::move(surface);  // so that its memory is free on return
  return trimmed_surface(whole, trim_x_um, trim_y_um);
}

Surface trimmed_surface(const Surface& surface, double trim_x_um, double trim_y_um) {
  const Grid& grid = surface.grid();
  const Grid kept = trimmed_grid(grid, trim_x_um, trim_y_um);
  return window(surface, (grid.nx - kept.nx) / 2, (grid.ny - kept.ny) / 2, kept.nx, kept.ny);
}

Grid trimmed_grid(const Grid& grid, double trim_x_um, double trim_y_um) {
  const auto points = [&](double trim_um, double spacing_um, std::size_t count) -> std::size_t {
    if (trim_um == 0 || count == 1) return 0;
    if (spacing_um == 0) throw Error("The scan has no point spacing, so it cannot be trimmed; give it with `spacing`.");
    const double dropped = std::max(0.0, std::ceil(trim_um / spacing_um - 0.01));  // a rounded spacing adds no point
    if (2 * dropped + 2 > static_cast<double>(count)) {
      throw Error(fmt::format("A trim of {} at each edge leaves nothing of {}; shorten `trim`.", format_length(trim_um),
                              format_length(static_cast<double>(count) * spacing_um)));
    }
    return static_cast<std::size_t>(dropped);
  };
  const std::size_t ix = points(trim_x_um, grid.dx_um, grid.nx);
  const std::size_t iy = points(trim_y_um, grid.dy_um, grid.ny);
  return {grid.nx - 2 * ix, grid.ny - 2 * iy, grid.dx_um, grid.dy_um, grid.x_um(ix), grid.y_um(iy)};
}

}  // namespace asperity
