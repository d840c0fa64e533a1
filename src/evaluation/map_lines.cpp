#include "evaluation/map_lines.hpp"

#include <algorithm>
#include <iterator>

#include "core/height_sums.hpp"
#include "core/surface_ops.hpp"
#include "core/warnings.hpp"
#include "evaluation/cutoffs.hpp"
#include "evaluation/intervals.hpp"
#include "evaluation/preparation.hpp"
#include "evaluation/textures.hpp"
#include "params/lines.hpp"
#include "params/names.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

/// The lines along `axis` that the trim keeps, as filtered and trimmed rows. They are taken in bands that stay in the
/// processor's cache.
Surface filtered_lines(const Surface& map, char axis, FilterType type, const Evaluation& result) {
  constexpr std::size_t band_lines = 32;
  const Grid& whole = map.grid();
  const double trim_um = result.settings.trim_um.value_or(0);
  const Grid kept = trimmed_grid(whole, trim_um, trim_um);
  Surface rows(axis == 'x' ? kept : Grid{kept.ny, kept.nx, kept.dy_um, kept.dx_um, kept.y0_um, kept.x0_um});
  const std::size_t left = (whole.nx - kept.nx) / 2;
  const std::size_t top = (whole.ny - kept.ny) / 2;
  FilterOptions filter = long_filter(result.settings);
  filter.type = type;
  filter.row_by_row = true;
  parallel_for(rows.grid().ny, band_lines, [&](std::size_t begin, std::size_t end) {
    Surface band = axis == 'x' ? window(map, 0, top + begin, whole.nx, end - begin)
                               : transposed(window(map, left + begin, 0, end - begin, whole.ny));
    if (!result.prefiltered && filter.cutoff_um > 0) band = high_pass(std::move(band), filter).surface;
    for (std::size_t line = begin; line < end; ++line)
      std::ranges::copy(band.row(line - begin).subspan(axis == 'x' ? left : top, rows.grid().nx),
                        rows.row(line).begin());
  });
  return rows;
}

void add_lines(Surface rows, Texture texture, std::vector<std::string> symbols, const Evaluation& result,
               LineParameters& lines) {
  const EvaluationOptions& settings = result.settings;
  const double lambda_c_um = settings.lambda_c_um.value_or(0);
  if (!result.prefiltered && lambda_c_um == 0) level_rows(rows, settings.form, {});  // as a stylus trace would be
  Warnings few_sections;  // the rule for maps; the number is reported instead
  ParameterOptions wanted = with_sections(settings.parameters, rows.grid(), lambda_c_um, few_sections);
  wanted.parameters = std::move(symbols);
  const bool is_first = lines.mean.values.empty();
  lines.mean.sections = wanted.sections;
  lines.mean.section_length_um = wanted.section_length_um;
  for (const LineStatistics& parameter :
       row_parameters(rows, texture, wanted, points_in_sections(rows.grid(), wanted))) {
    lines.lines = std::max(lines.lines, parameter.lines);
    lines.mean.values.push_back({parameter.symbol, parameter.mean, parameter.reason, {}, parameter.mean_at_most});
    const bool single = parameter.mean && !parameter.std;
    lines.spread.values.push_back(
        {parameter.symbol, parameter.std, single ? "only one line has a value" : parameter.reason});
    lines.lowest.values.push_back({parameter.symbol, parameter.min, parameter.reason});
    lines.highest.values.push_back({parameter.symbol, parameter.max, parameter.reason});
  }
  wanted.parameters = named_symbols(settings, texture);
  if (settings.simulated || !is_first || wanted.parameters.empty()) return;
  lines.intervals = line_intervals(rows, texture, wanted, lines.mean);
  add_calibration(lines.intervals, lines.mean, settings.z_calibration_pct);
}

LineParameters along(const Surface& map, char axis, Texture texture, const std::vector<std::string>& symbols,
                     const Evaluation& result) {
  LineParameters lines;
  const Grid& grid = map.grid();
  const double lambda_c_um = result.settings.lambda_c_um.value_or(0);
  if (!fits(lambda_c_um, axis == 'x' ? real(grid.nx) * grid.dx_um : real(grid.ny) * grid.dy_um)) {
    for (const std::string& symbol : symbols)
      lines.mean.values.push_back({symbol, {}, "the lines are shorter than λc"});
    lines.spread = lines.lowest = lines.highest = lines.mean;
    return lines;
  }
  const auto own_filter = result.prefiltered || lambda_c_um == 0 ? std::nullopt : core_filter(result.settings);
  std::vector<std::string> usual;
  std::vector<std::string> of_core;
  for (const std::string& symbol : symbols)
    (own_filter && describes_core(quantity_of(symbol)) ? of_core : usual).push_back(symbol);
  add_lines(filtered_lines(map, axis, result.settings.filter, result), texture, usual, result, lines);
  if (own_filter && !of_core.empty())
    add_lines(filtered_lines(map, axis, *own_filter, result), texture, of_core, result, lines);
  return lines;
}

}  // namespace

FilterOptions long_filter(const EvaluationOptions& settings) {
  return {settings.lambda_c_um.value_or(0), settings.filter, settings.ends.value_or(EndTreatment::linear),
          settings.truncation, settings.tension};
}

std::optional<FilterType> core_filter(const EvaluationOptions& settings) {
  if (settings.named.filter) return std::nullopt;
  return settings.parameters.standard == ProfileStandard::iso21920 ? FilterType::robust : FilterType::double_gaussian;
}

void add_line_parameters(const Surface& map, Texture texture, const std::vector<std::string>& named,
                         Evaluation& result) {
  std::vector<std::string> symbols;
  for (const char* const name : {"a", "q", "z", "t", "sk", "ku", "Sm"})
    symbols.push_back(letter_of(texture) + std::string(name));
  std::ranges::copy(named, std::back_inserter(symbols));
  symbols = select_parameters(symbols);
  result.along_x = along(map, 'x', texture, symbols, result);
  result.along_y = along(map, 'y', texture, symbols, result);
}

}  // namespace asperity
