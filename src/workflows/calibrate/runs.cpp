#include "workflows/calibrate/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "asperity/forces.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "io/files.hpp"
#include "io/memory_table.hpp"
#include "machining/process/values.hpp"
#include "models/stochastic/readings.hpp"
#include "workflows/calibrate/columns.hpp"

namespace asperity::calibrating {
namespace {

/// Tables that were written on Windows have backslashes.
std::filesystem::path beside(const std::filesystem::path& table, std::string name) {
  std::filesystem::path as_written = table.parent_path() / io::path_from_utf8(name);
  std::error_code ignored;
  if (std::filesystem::exists(as_written, ignored)) return as_written;
  std::replace(name.begin(), name.end(), '\\', '/');
  return table.parent_path() / io::path_from_utf8(name);
}

double newtons_per_unit(const io::Table& table, std::size_t column) {
  const std::string& unit = table.columns[column].unit;
  if (const auto newtons = force_unit_n(unit.empty() ? "N" : unit)) return *newtons;
  throw Error(fmt::format("{}: the force is in \"{}\"; give it in N, daN, kN or lbf.", table.source,
                          table.columns[column].unit));
}

void read_force(Run& run, const io::Table& table, std::size_t row, const Columns& columns) {
  if (columns.force) run.force_n = table.number(row, *columns.force);
  if (run.force_n) *run.force_n *= newtons_per_unit(table, *columns.force);
  run.force_source = "table";
  if (!run.force_n && !run.force_file.empty()) {
    const ForceRecord record = read_force_record(run.force_file);
    run.warnings = record.warnings;
    run.force_n = max_resultant_n(record);
    run.force_source = "record";
  }
  if (run.force_n && *run.force_n <= 0)
    throw Error(fmt::format("{}: the force must be more than 0 N.", table.place(row)));
}

/// Computed forces are on another scale than measured ones, so they fill in only with a warning.
void compute_missing_forces(Campaign& campaign) {
  std::set<std::string> failures;
  bool measured = false;
  bool computed = false;
  for (Run& run : campaign.runs) {
    measured = measured || (run.ok() && run.force_n);
    if (!run.ok() || run.force_n || !run.process.material) continue;
    try {
      run.force_n = cutting_forces(run.process).max_resultant_n;
      run.force_source = "material";
      computed = true;
    } catch (const Error& error) {
      failures.insert(error.what());
    }
  }
  for (const std::string& failure : failures) campaign.warnings.push_back("No force could be computed: " + failure);
  if (measured && computed) {
    campaign.warnings.emplace_back(
        "Some forces are measured and others computed from the material; check that they agree.");
  }
}

/// A number has one spelling, however the table writes it.
std::string cell_text(const io::Table& table, std::size_t row, std::size_t column) {
  const double number = table.value(row, column);
  return std::isnan(number) ? table.text(row, column) : fmt::format("{}", number);
}

std::size_t direction_in(const io::Table& table, std::size_t row, const Columns& columns, const Process& process) {
  const std::string word = columns.direction ? lower_case(table.text(row, *columns.direction)) : "";
  if (word.empty()) return models::gauge_direction(process);
  if (word == "feed") return 0;
  if (word == "stepover" && !process.is_turning()) return 1;
  throw Error(
      fmt::format("{}: the direction is \"{}\" but must be feed, or in milling stepover.", table.place(row), word));
}

void read_readings(Run& run, const io::Table& table, std::size_t row, const Columns& columns) {
  bool has_height = false;
  for (const auto& [symbol, column, scale] : columns.readings) {
    const double value = run.readings.emplace_back(scale * table.number(row, column).value_or(NAN));
    if (std::isinf(value) || (models::is_height(symbol) && value <= 0)) {
      throw Error(fmt::format("{}: {} must be more than 0; correct or empty the cell.", table.place(row), symbol));
    }
    has_height = has_height || (models::is_height(symbol) && value > 0);
  }
  if (!has_height)
    throw Error(fmt::format("{}: the row names no scan, and has no reading such as Ra.", table.place(row)));
  if (run.process.program)
    throw Error(fmt::format("{}: readings need a process of straight passes, not a program.", table.place(row)));
  run.direction = direction_in(table, row, columns, run.process);
}

class RunReader {
 public:
  explicit RunReader(const CalibrationOptions& options)
      : options_(options), table_(read_runs()), columns_(find_columns(table_, options)) {}

  Campaign read() && {
    const auto* data = std::get_if<DataTable>(&options_.runs);
    campaign_.name = data != nullptr ? data->name : io::utf8(table_file().filename());
    campaign_.wanted_predictors = columns_.predictors;
    for (const auto& column : columns_.process) campaign_.keys.push_back(column.first);
    for (const ReadingColumn& column : columns_.readings) campaign_.symbols.push_back(column.symbol);
    warn_of_layout();
    if (!options_.process_text) io::read_file(options_.process);  // a missing file is one message, not one for each row
    const bool with_forces = !columns_.predictors || std::ranges::count(*columns_.predictors, force_key) > 0;
    campaign_.runs.resize(table_.rows());
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      Run& run = campaign_.runs[row];
      try {
        read_row(run, row);
        if (with_forces) read_force(run, table_, row, columns_);
      } catch (const Error& error) {
        run.error = error.what();
      }
    }
    if (with_forces) compute_missing_forces(campaign_);
    return std::move(campaign_);
  }

 private:
  std::filesystem::path table_file() const {
    const auto* file = std::get_if<std::filesystem::path>(&options_.runs);
    return file != nullptr ? *file : "";
  }

  io::Table read_runs() const {
    io::TableOptions settings = io::table_options(scan_options(options_.recipe.settings).read);
    settings.known_heading = "scan";
    const auto* data = std::get_if<DataTable>(&options_.runs);
    return data != nullptr ? io::table_of(*data, settings) : io::read_table(table_file(), settings);
  }

  void warn_of_layout() {
    Warnings& warnings = campaign_.warnings = table_.warnings;
    for (const std::string& line : table_.footers) warnings.push_back(fmt::format("Not read as a run: \"{}\".", line));
    if (!table_.first_short_row) return;
    warnings.push_back(fmt::format(
        "{}: the row has fewer cells than there are headings; check that its values are in the right columns.",
        table_.place(*table_.first_short_row)));
  }

  const Process& process_of(std::size_t row) {
    ProcessOverrides overrides;
    for (const auto& [key, column] : columns_.process) {
      if (const std::string text = cell_text(table_, row, column); !text.empty()) overrides.emplace_back(key, text);
    }
    if (const auto known = processes_.find(overrides); known != processes_.end()) return known->second;
    Process process = options_.process_text ? parse_process(*options_.process_text, overrides)
                                            : read_process(options_.process, overrides);
    add_warnings(campaign_.warnings, process.warnings);
    return processes_[overrides] = std::move(process);
  }

  void read_row(Run& run, std::size_t row) {
    const auto text = [&](std::optional<std::size_t> column) { return column ? table_.text(row, *column) : ""; };
    run.scan = text(columns_.scan);
    run.name = run.is_reading() ? table_.place(row) : run.scan;
    if (!run.is_reading()) run.file = beside(table_file(), run.scan);
    if (!text(columns_.force_file).empty()) run.force_file = beside(table_file(), text(columns_.force_file));
    run.crop = text(columns_.crop);
    run.label = text(columns_.condition);
    run.process = process_of(row);
    for (const auto& [key, value] : describe(run.process)) run.cut += fmt::format("{}={}\n", key, value);
    for (const auto& [name, column] : columns_.given) {
      const std::optional<double> value = table_.number(row, column);
      if (value && std::isfinite(*value)) run.cut += fmt::format("{}={}\n", name, run.given[name] = *value);
    }
    if (columns_.left_out) run.level = cell_text(table_, row, *columns_.left_out);
    for (const auto& [key, column] : columns_.process) {
      const std::optional<double> value = process_value(run.process, key);
      if (column == columns_.left_out && value) run.level = fmt::format("{:.9g}", *value);
    }
    if (run.is_reading()) return read_readings(run, table_, row, columns_);
    if (std::ranges::any_of(columns_.readings, [&](const ReadingColumn& one) { return !text(one.column).empty(); })) {
      add_warning(campaign_.warnings, "Readings in a row with a scan are not used; give them a row of their own.");
    }
  }

  const CalibrationOptions& options_;
  io::Table table_;
  Columns columns_;
  Campaign campaign_;
  std::map<ProcessOverrides, Process> processes_;
};

}  // namespace

std::optional<double> Run::value(const std::string& predictor) const {
  if (const auto found = given.find(predictor); found != given.end()) return found->second;
  return predictor == force_key ? force_n : models::process_predictor(process, predictor);
}

Campaign read_campaign(const CalibrationOptions& options) { return RunReader(options).read(); }

}  // namespace asperity::calibrating
