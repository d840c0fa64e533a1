#include "models/empirical/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"

namespace asperity {
namespace {

using Groups = std::vector<std::vector<std::size_t>>;

template <class KeyOf>
Groups grouped(std::size_t count, const KeyOf& key_of) {
  std::map<decltype(key_of(0)), std::size_t> positions;
  Groups groups;
  for (std::size_t index = 0; index < count; ++index) {
    const std::size_t position = positions.try_emplace(key_of(index), groups.size()).first->second;
    if (position == groups.size()) groups.emplace_back();
    groups[position].push_back(index);
  }
  return groups;
}

std::size_t column_named(const io::Table& table, const std::string& name) {
  for (std::size_t column = 0; column < table.columns.size() && !table.find(name); ++column) {
    if (name == std::to_string(column + 1)) return column;
  }
  return table.column(name);
}

std::string name_of(const io::Table& table, std::size_t column) {
  const std::string& name = table.columns[column].name;
  const auto namesakes = std::count_if(table.columns.begin(), table.columns.end(),
                                       [&](const io::TableColumn& other) { return other.name == name; });
  if (name.empty()) return fmt::format("column{}", column + 1);
  return namesakes > 1 ? table.columns[column].heading : name;
}

/// Sizes such as "6 mm" are numbers too, unless they stand among names.
bool has_numbers(const io::Table& table, std::size_t column) {
  bool has_names = false;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::string cell = table.text(row, column);
    if (io::cell_number(cell)) return true;
    has_names = has_names || (std::isnan(table.value(row, column)) && !io::is_missing(cell));
  }
  return !has_names && table.count_values(column, 1) > 0;
}

/// The same for 0.10 and 0,1. "None" is a level like any other, so only an empty cell is a missing one.
std::string level_in(const io::Table& table, std::size_t row, std::size_t column) {
  const std::string cell = table.text(row, column);
  const double value = table.value(row, column);
  return std::isnan(value) || !io::cell_number(cell) ? cell : format_number(value, 12);
}

/// The same for "Dry" and "dry", for "Öl" and "öl", and for "Live centre" with two blanks.
std::string level_key(std::string_view level) {
  std::string key = lower_case(io::narrowed(level));
  std::erase_if(key, [](unsigned char letter) { return letter <= ' '; });
  for (std::size_t i = 1; i < key.size(); ++i) {
    // In UTF-8, the capitals of Latin-1 differ from their small letters in one bit of the second byte.
    if (key[i - 1] == '\xC3') key[i] = static_cast<char>(key[i] | 0x20);
  }
  return key;
}

/// In order of appearance, or rising if they are numbers. The first is the reference for the others.
std::vector<std::string> levels_in(const io::Table& table, std::size_t column, std::vector<std::string>& warnings) {
  const auto cell = [&](std::size_t row) { return level_in(table, row, column); };
  std::vector<std::string> levels;
  const Groups groups = grouped(table.rows(), [&](std::size_t row) { return level_key(cell(row)); });
  const auto rare = std::ranges::count_if(groups, [](const auto& rows) { return rows.size() < 3; });
  for (const auto& rows : groups) {
    if (rows.size() == 1 && rare == 1 && groups.size() > 2 && !cell(rows[0]).empty()) {
      warnings.push_back(fmt::format("{}: only this row has the level '{}'; check its spelling.", table.place(rows[0]),
                                     io::excerpt(cell(rows[0]))));
    }
    const Groups spellings = grouped(rows.size(), [&](std::size_t index) { return cell(rows[index]); });
    const auto usual = std::ranges::max_element(spellings, {}, [](const auto& same) { return same.size(); });
    levels.push_back(cell(rows[usual->front()]));
    if (spellings.size() == 1) continue;
    const auto& other = spellings[usual == spellings.begin() ? 1 : 0];
    warnings.push_back(fmt::format("'{}' and '{}' in column '{}' were taken as one level.", cell(rows[other.front()]),
                                   levels.back(), name_of(table, column)));
  }
  std::erase(levels, "");
  std::stable_sort(levels.begin(), levels.end(), [](const std::string& left, const std::string& right) {
    return parse_number(left) < parse_number(right);
  });
  return levels;
}

/// Cells such as "0.06 mm/U." are values with an unknown unit, and taking them for names would fit another model.
void refuse_units_in_cells(const io::Table& table, const models::Factor& factor) {
  std::set<std::string_view> endings;
  for (const std::string_view level : factor.levels) {
    const std::size_t end = std::min(level.find_first_not_of("0123456789+-.,"), level.size());
    if (!parse_number(level.substr(0, end))) return;
    endings.insert(trimmed(level.substr(end)));
  }
  if (endings.size() != 1) return;
  throw Error(
      fmt::format("{} has a unit in the cells of column '{}', as in '{}'; move it to the heading, or name the column "
                  "in `categorical`.",
                  table.source, factor.name, factor.levels.front()));
}

std::optional<double> factor_value(const io::Table& table, std::size_t row, std::size_t column,
                                   const models::Factor& factor) {
  if (factor.levels.empty()) return table.number(row, column);
  const auto level = std::ranges::find(factor.levels, level_key(level_in(table, row, column)), level_key);
  if (level == factor.levels.end()) return std::nullopt;
  return static_cast<double>(level - factor.levels.begin());
}

/// Ra ≤ Rq ≤ Rt holds for every profile, so a row that breaks it has a typing error.
void check_order_of_parameters(const io::Table& table, std::size_t response, std::span<const std::string> places,
                               std::vector<std::string>& warnings) {
  // Columns that the fit does not use may well share a name, as "Ra (theory)" and "Ra (network)" do.
  const auto only_column = [&](std::string_view name) -> std::optional<std::size_t> {
    const auto is_it = [&](const io::TableColumn& column) { return lower_case(column.name) == lower_case(name); };
    if (std::ranges::count_if(table.columns, is_it) != 1) return std::nullopt;
    return static_cast<std::size_t>(std::ranges::find_if(table.columns, is_it) - table.columns.begin());
  };
  for (const auto& pair : {std::pair("Ra", "Rq"), {"Ra", "Rz"}, {"Rz", "Rt"}, {"Sa", "Sq"}, {"Sq", "Sz"}}) {
    const std::optional<std::size_t> lower = only_column(pair.first);
    const std::optional<std::size_t> higher = only_column(pair.second);
    if (!lower || !higher || (response != *lower && response != *higher)) continue;
    if (table.columns[*lower].unit != table.columns[*higher].unit) continue;
    std::vector<std::string> lines;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      if (table.value(row, *lower) > table.value(row, *higher)) lines.push_back(places[row]);
    }
    if (lines.empty()) continue;
    warnings.push_back(fmt::format("{} exceeds {} in {}, which no surface can do: check these entries.", pair.first,
                                   pair.second, first_few(lines)));
  }
}

/// A column named like an identifier, whose repeated values each stay within one setting.
std::string find_run_column(const io::Table& table, std::span<const std::size_t> rows,
                            std::span<const models::Observation> observations) {
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    const std::string name = lower_case(table.columns[column].name);
    const auto words = {"run", "cut_id", "trial", "specimen", "sample", "part", "workpiece", "test"};
    if (std::none_of(words.begin(), words.end(), [&](const char* word) { return name.starts_with(word); }) &&
        name != "cut" && name != "id") {
      continue;
    }
    const Groups runs = grouped(rows.size(), [&](std::size_t index) { return table.text(rows[index], column); });
    const Groups split_runs = grouped(rows.size(), [&](std::size_t index) {
      return std::pair(table.text(rows[index], column), observations[index].factors);
    });
    if (runs.size() < rows.size() && split_runs.size() == runs.size()) return table.columns[column].name;
  }
  return {};
}

void average_runs(Experiment& experiment, const io::Table& table, std::span<const std::size_t> rows,
                  const std::vector<std::string>& run_names) {
  const Groups runs = grouped(rows.size(), [&](std::size_t index) {
    std::vector<std::string> run;
    run.reserve(run_names.size());
    for (const std::string& name : run_names) run.push_back(table.text(rows[index], column_named(table, name)));
    return std::pair(run, experiment.observations[index].factors);
  });
  experiment.observations = group_means(experiment.observations, runs);
  experiment.averaged = true;
  const std::vector<std::string> places = std::exchange(experiment.places, {});
  for (const auto& run : runs) experiment.places.push_back("the run from " + places[run[0]]);
}

void set_ranges(Experiment& experiment) {
  for (std::size_t index = 0; index < experiment.factors.size(); ++index) {
    models::Factor& factor = experiment.factors[index];
    if (!factor.levels.empty()) continue;
    std::swap(factor.min, factor.max);
    for (const models::Observation& observation : experiment.observations) {
      factor.min = std::min(factor.min, observation.factors[index]);
      factor.max = std::max(factor.max, observation.factors[index]);
    }
  }
}

/// Drops the levels that only rows without a value had.
void keep_used_levels(Experiment& experiment) {
  for (std::size_t index = 0; index < experiment.factors.size(); ++index) {
    std::vector<std::string>& levels = experiment.factors[index].levels;
    if (levels.empty()) continue;
    std::set<double> used;
    for (const models::Observation& observation : experiment.observations) used.insert(observation.factors[index]);
    for (models::Observation& observation : experiment.observations) {
      observation.factors[index] =
          static_cast<double>(std::distance(used.begin(), used.find(observation.factors[index])));
    }
    std::vector<std::string> kept;
    kept.reserve(used.size());
    for (const double level : used) kept.push_back(levels[static_cast<std::size_t>(level)]);
    levels = kept;
  }
}

}  // namespace

Experiment read_experiment(const io::Table& table, const std::string& response, const ExperimentColumns& columns) {
  const std::size_t response_column = column_named(table, response);
  Experiment experiment{name_of(table, response_column), table.columns[response_column].unit};
  std::set<std::size_t> categorical;
  for (const std::string& name : columns.categorical) categorical.insert(column_named(table, name));
  std::vector<std::size_t> factor_columns;
  for (const std::string& name : columns.factors) {
    const std::size_t column = column_named(table, name);
    if (column == response_column || std::count(factor_columns.begin(), factor_columns.end(), column) > 0) {
      throw UsageError(fmt::format("`factors` names the column {}, which is the response or a factor already.", name));
    }
    factor_columns.push_back(column);
    experiment.factors.push_back({.name = name_of(table, column), .unit = table.columns[column].unit});
    if (categorical.erase(column) > 0) {
      experiment.factors.back().levels = levels_in(table, column, experiment.warnings);
    } else if (!has_numbers(table, column)) {
      experiment.factors.back().levels = levels_in(table, column, experiment.warnings);
      refuse_units_in_cells(table, experiment.factors.back());
    }
  }
  if (!categorical.empty()) {
    throw UsageError(fmt::format("`categorical` names {}; add it to `factors`.", name_of(table, *categorical.begin())));
  }

  const std::vector<std::string> places = table.places();
  std::vector<std::size_t> rows;
  std::vector<std::string> incomplete;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::optional<double> value = table.number(row, response_column);
    std::vector<double> values;
    for (std::size_t index = 0; index < factor_columns.size(); ++index) {
      if (const auto one = factor_value(table, row, factor_columns[index], experiment.factors[index])) {
        values.push_back(*one);
      }
    }
    const bool complete = value && values.size() == factor_columns.size();
    (complete ? experiment.places : incomplete).push_back(places[row]);
    if (!complete) continue;
    rows.push_back(row);
    experiment.observations.push_back({std::move(values), *value});
  }
  if (rows.size() < 2) {
    throw Error(fmt::format("{} has fewer than two rows with {} and all the factors, so nothing can be fitted.",
                            table.source, experiment.response));
  }
  if (!incomplete.empty()) {
    experiment.warnings.push_back(
        fmt::format("Left out for lack of {} or of a factor's value: {}.", experiment.response, first_few(incomplete)));
  }
  if (table.first_short_row) {
    experiment.warnings.push_back(fmt::format(
        "{}: the row has fewer cells than there are headings; check that its values are in the right columns.",
        table.place(*table.first_short_row)));
  }
  check_order_of_parameters(table, response_column, places, experiment.warnings);
  if (columns.means || !columns.run.empty()) {
    average_runs(experiment, table, rows, columns.run);
  } else {
    experiment.run_column = find_run_column(table, rows, experiment.observations);
  }
  keep_used_levels(experiment);
  set_ranges(experiment);
  return experiment;
}

Groups equal_settings(std::span<const models::Observation> observations) {
  return grouped(observations.size(), [&](std::size_t index) { return observations[index].factors; });
}

std::vector<models::Observation> group_means(std::span<const models::Observation> observations,
                                             std::span<const std::vector<std::size_t>> groups) {
  std::vector<models::Observation> means;
  for (const std::vector<std::size_t>& group : groups) {
    double sum = 0;
    for (const std::size_t index : group) sum += observations[index].response;
    means.push_back({observations[group[0]].factors, sum / static_cast<double>(group.size())});
  }
  return means;
}

std::string first_few(std::vector<std::string> items) {
  constexpr std::size_t most = 8;
  if (items.size() <= most) return joined(items, ", ");
  const std::size_t rest = items.size() - most;
  items.resize(most);
  return fmt::format("{} and {} more", joined(items, ", "), rest);
}

}  // namespace asperity
