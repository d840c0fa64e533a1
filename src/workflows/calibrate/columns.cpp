#include "workflows/calibrate/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/process/values.hpp"
#include "models/stochastic/readings.hpp"
#include "workflows/calibrate/runs.hpp"

namespace asperity::calibrating {
namespace {

std::string as_key(const std::string& words) {
  std::string key = lower_case(words);
  for (const auto& [from, to] : {std::pair<std::string, std::string>("°", "deg"), {"µ", "u"}, {"μ", "u"}}) {
    if (const std::size_t at = key.find(from); at != std::string::npos) key.replace(at, from.size(), to);
  }
  std::replace_if(
      key.begin(), key.end(), [](char letter) { return letter == ' ' || letter == '/'; }, '_');
  return key;
}

/// "Feed per tooth [mm]" stands for feed_per_tooth_mm, and so does that key with its unit stated once more.
std::string key_of(const io::TableColumn& column) {
  if (column.unit.empty()) return as_key(column.heading);
  const std::string name = as_key(column.name);
  const std::string ending = "_" + as_key(column.unit);
  return name.ends_with(ending) ? name : name + ending;
}

bool is_remark(const std::string& key) {
  const auto words = {"run", "id", "no", "repeat", "replicate", "reading", "date", "operator"};
  return key.starts_with("note") || key.starts_with("comment") || key.starts_with("remark") ||
         std::count(words.begin(), words.end(), key) > 0;
}

std::vector<std::string> with_process_keys(std::vector<std::string> words) {
  for (const std::string& name : process_keys()) words.push_back(name.substr(name.find('.') + 1));
  return words;
}

std::optional<ReadingColumn> as_reading(const io::Table& table, std::size_t index) {
  const io::TableColumn& column = table.columns[index];
  const std::optional<double> unit_um = column.length_unit_um();
  const std::string name = column.unit.empty() && unit_um ? column.name.substr(0, column.name.rfind('_')) : column.name;
  if (name == "rpm" || name == "RPM") return std::nullopt;
  ParameterDefinition parameter;
  try {
    parameter = parameter_definition(name);
  } catch (const UsageError&) {
    return std::nullopt;
  }
  if (parameter.texture != Texture::roughness) {
    throw Error(fmt::format("{}: readings of {} cannot be fitted; give R parameters such as Ra, or the scans.",
                            table.source, parameter.symbol));
  }
  if (parameter.unit == "µm" && (unit_um || column.unit.empty()))
    return ReadingColumn{parameter.symbol, index, unit_um.value_or(1)};
  if (column.unit.empty() || column.unit == parameter.unit || column.unit == "-")
    return ReadingColumn{parameter.symbol, index};
  throw Error(fmt::format("{}: {} is given in \"{}\"; convert it to {}.", table.source, parameter.symbol, column.unit,
                          parameter.unit.empty() ? "a pure number" : parameter.unit));
}

std::size_t column_for(const io::Table& table, const std::string& name, const char* setting) {
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    if (key_of(table.columns[column]) == name) return column;
  }
  if (const std::optional<std::size_t> column = table.find(name)) return *column;
  std::vector<std::string> known = with_process_keys({force_key, std::string(models::effective_speed_predictor)});
  for (const io::TableColumn& column : table.columns) known.push_back(column.name);
  throw UsageError(fmt::format("`{}` names {}, which is no column of {}; did you mean {}?", setting, name, table.source,
                               nearest_word(name, known)));
}

void find_predictors(Columns& columns, const io::Table& table) {
  for (std::string& name : *columns.predictors) {
    if (models::source_of(name) != Predictor::Source::given) continue;
    const std::size_t column = column_for(table, name, "predictors");
    const std::string key = column == columns.force ? force_key : key_of(table.columns[column]);
    if (as_reading(table, column)) {
      throw UsageError(fmt::format("`predictors` names {}, which is what the model is to predict.", name));
    }
    if (key == force_key || is_process_key(key)) {
      name = key;
    } else {
      columns.given.emplace_back(name, column);
    }
  }
}

[[noreturn]] void refuse_columns(const io::Table& table, const std::vector<std::size_t>& unknown) {
  const io::TableColumn& named = table.columns[unknown[0]];
  if (is_process_key(as_key(named.name))) {
    throw Error(fmt::format("{}: the column {} is given in {}; convert it to the unit in its name.", table.source,
                            named.name, named.unit));
  }
  // The symbols of ISO 3002 are too short for a guess by spelling, and do not state their unit.
  constexpr std::array<std::array<const char*, 2>, 7> symbols{{{"f", "feed_per_rev_mm"},
                                                               {"fz", "feed_per_tooth_mm"},
                                                               {"ap", "depth_mm"},
                                                               {"ae", "stepover_mm"},
                                                               {"vc", "cutting_speed_m_min"},
                                                               {"re", "corner_radius_mm"},
                                                               {"rpm", "spindle_rpm"}}};
  std::string meant = nearest_word(key_of(named), with_process_keys({"scan", "Ra", "Rz", force_key, "force_file",
                                                                     "condition", "crop", "direction", "note"}));
  for (const auto& [symbol, key] : symbols) {
    if (as_key(named.name) == symbol) meant = key;
  }
  std::string others;
  for (const std::size_t column : std::span(unknown).subspan(1))
    others += fmt::format("{} \"{}\"", others.empty() ? " Also unknown:" : ",", table.columns[column].heading);
  // A misspelt key would silently give every row the base file's value.
  throw Error(
      fmt::format("{}: the column \"{}\" is no process key; did you mean {}? Columns for remarks start with "
                  "\"note\", and any other must be among the `predictors`.{}",
                  table.source, named.heading, meant, others.empty() ? "" : others + "."));
}

}  // namespace

Columns find_columns(const io::Table& table, const CalibrationOptions& options) {
  Columns columns{table.find("scan"),      table.find(force_key), table.find("force_file"),
                  table.find("condition"), table.find("crop"),    table.find("direction")};
  columns.predictors = options.predictors;
  if (columns.predictors) find_predictors(columns, table);
  if (!options.leave_out.empty() && options.leave_out != "condition")
    columns.left_out = column_for(table, options.leave_out, "leave_out");
  std::vector<std::size_t> unknown;
  const std::array special{columns.scan,      columns.force, columns.force_file,
                           columns.condition, columns.crop,  columns.direction};
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    const std::string key = key_of(table.columns[column]);
    const auto is_this = [column](const auto& given) { return given.second == column; };
    if (std::ranges::count(special, column) > 0 || std::ranges::any_of(columns.given, is_this) || is_remark(key) ||
        (column == 0 && key.empty()))
      continue;
    // A shop that leaves out each "machine" or "tool" does not mean the keys of an NC program.
    if (column == columns.left_out && is_process_key("program." + key)) continue;
    if (is_process_key(key)) {
      columns.process.emplace_back(key, column);
    } else if (const std::optional<ReadingColumn> reading = as_reading(table, column)) {
      if (std::ranges::count(columns.readings, reading->symbol, &ReadingColumn::symbol) > 0) {
        throw Error(fmt::format("{} has two columns of {}; give each reading a row of its own.", table.source,
                                reading->symbol));
      }
      columns.readings.insert(reading->symbol == "Ra" ? columns.readings.begin() : columns.readings.end(), *reading);
    } else if (column != columns.left_out) {
      unknown.push_back(column);
    }
  }
  if (!unknown.empty()) refuse_columns(table, unknown);
  if (!columns.scan && std::ranges::none_of(columns.readings, models::is_height, &ReadingColumn::symbol)) {
    throw Error(
        fmt::format("{} has neither a column scan nor readings of a height such as Ra or Rz; add one.", table.source));
  }
  return columns;
}

}  // namespace asperity::calibrating
