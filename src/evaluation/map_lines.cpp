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

/// `rows` are the lines that the trim keeps, at their full length.
void add_filtered_rows(Surface rows, Texture texture, std::vector<std::string> symbols, FilterType type,
                       const Evaluation& result, LineParameters& lines) {
  const EvaluationOptions& settings = result.settings;
  const double lambda_c_um = settings.lambda_c_um.value_or(0);
  if (!result.prefiltered && lambda_c_um > 0) {
    FilterOptions filter = long_filter(settings);
    filter.type = type;
    filter.row_by_row = true;
    rows = high_pass(std::move(rows), filter).surface;
  }
  rows = trimmed_surface(std::move(rows), settings.trim_um.value_or(0), 0);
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

LineParameters along_rows(Surface rows, Texture texture, const std::vector<std::string>& symbols,
                          const Evaluation& result) {
  LineParameters lines;
  const double lambda_c_um = result.settings.lambda_c_um.value_or(0);
  if (!fits(lambda_c_um, real(rows.grid().nx) * rows.grid().dx_um)) {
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
  Surface core_rows = of_core.empty() ? Surface() : rows;
  add_filtered_rows(std::move(rows), texture, usual, result.settings.filter, result, lines);
  if (own_filter && !of_core.empty())
    add_filtered_rows(std::move(core_rows), texture, of_core, *own_filter, result, lines);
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
  const double trim_um = result.settings.trim_um.value_or(0);
  result.along_x = along_rows(trimmed_surface(map, 0, trim_um), texture, symbols, result);
  Surface columns = transposed(trimmed_surface(map, trim_um, 0));  // a statement of its own frees the copy
  result.along_y = along_rows(std::move(columns), texture, symbols, result);
}

}  // namespace asperity
