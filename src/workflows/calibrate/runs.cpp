#include "workflows/calibrate/runs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "asperity/forces.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "io/memory_table.hpp"
#include "machining/process/values.hpp"
#include "models/regression.hpp"
#include "models/stochastic/model.hpp"

namespace asperity::calibrating {
namespace {

const std::string force_key(models::force_predictor);

struct Columns {
  std::size_t scan = 0;
  std::optional<std::size_t> force;
  std::optional<std::size_t> force_file;
  std::optional<std::size_t> condition;
  std::optional<std::size_t> crop;
  std::vector<std::pair<std::string, std::size_t>> process;
};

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
  const auto words = {"run", "id", "no", "repeat", "replicate", "date", "operator"};
  return key.starts_with("note") || key.starts_with("comment") || key.starts_with("remark") ||
         std::count(words.begin(), words.end(), key) > 0;
}

Columns find_columns(const io::Table& table) {
  Columns columns{table.column("scan"), table.find(force_key), table.find("force_file"), table.find("condition"),
                  table.find("crop")};
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    const std::string key = key_of(table.columns[column]);
    if (column == columns.scan || column == columns.force || column == columns.force_file ||
        column == columns.condition || column == columns.crop || is_remark(key) || (column == 0 && key.empty())) {
      continue;
    }
    if (is_process_key(key)) {
      columns.process.emplace_back(key, column);
      continue;
    }
    if (const io::TableColumn& named = table.columns[column]; is_process_key(as_key(named.name))) {
      throw Error(fmt::format("{}: the column {} is given in {}; convert it to the unit in its name.", table.source,
                              named.name, named.unit));
    }
    // A misspelt key would silently give every row the base file's value.
    std::vector<std::string> known{force_key, "force_file", "condition", "crop", "note"};
    for (const std::string& name : process_keys()) known.push_back(name.substr(name.find('.') + 1));
    throw Error(
        fmt::format("{}: the column \"{}\" is no process key; did you mean {}? Columns for remarks start with "
                    "\"note\".",
                    table.source, table.columns[column].heading, nearest_word(key, known)));
  }
  return columns;
}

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

std::vector<const Run*> usable(std::span<const Run> runs) {
  std::vector<const Run*> result;
  for (const Run& run : runs) {
    if (run.ok()) result.push_back(&run);
  }
  return result;
}

/// The feed first, then the stepover, the depth, the speed and the rest: the order in which they usually matter.
std::vector<std::string> numeric_keys(const Campaign& campaign) {
  const std::vector<const Run*> runs = usable(campaign.runs);
  std::vector<std::string> keys;
  for (const std::string& key : campaign.keys) {
    const auto has_value = [&](const Run* run) { return run->value(key).has_value(); };
    const auto differs = [&](const Run* run) { return run->value(key) != runs[0]->value(key); };
    if (std::all_of(runs.begin(), runs.end(), has_value) && std::any_of(runs.begin(), runs.end(), differs))
      keys.push_back(key);
  }
  const auto rank = [](const std::string& key) {
    constexpr std::array words{"feed", "stepover", "depth", "speed", "rpm"};
    return std::find_if(words.begin(), words.end(),
                        [&](const char* word) { return key.find(word) != std::string::npos; }) -
           words.begin();
  };
  std::stable_sort(keys.begin(), keys.end(),
                   [&](const auto& left, const auto& right) { return rank(left) < rank(right); });
  return keys;
}

/// Those of `names` whose effect the conditions can tell from that of the earlier ones.
std::vector<std::string> separable(std::span<const Run> runs, std::span<const std::string> names) {
  std::map<std::size_t, models::Observation> conditions;
  for (const Run* run : usable(runs)) {
    std::vector<double>& values = conditions[run->condition].factors;
    for (std::size_t index = values.size(); index < names.size(); ++index) values.push_back(*run->value(names[index]));
  }
  std::vector<models::Observation> observations;
  observations.reserve(conditions.size());
  for (const auto& entry : conditions) observations.push_back(entry.second);
  std::vector<models::Term> terms(1);
  for (std::size_t index = 0; index < names.size(); ++index) terms.push_back({{{index}}});
  std::vector<std::string> result;
  for (const models::Term& term : models::regress(observations, terms).equation.terms) {
    if (!term.parts.empty()) result.push_back(names[term.parts[0].factor]);
  }
  return result;
}

/// Returns the number of conditions that remain.
std::size_t require_values(std::span<Run> runs, std::span<const std::string> names) {
  for (const std::string& name : names) {
    const auto has_value = [&](const Run& run) { return run.ok() && run.value(name); };
    if (std::none_of(runs.begin(), runs.end(), has_value)) {
      throw Error(fmt::format("No run has a value for the predictor {}; add a column for it.", name));
    }
    for (Run& run : runs) {
      if (run.ok() && !run.value(name)) run.error = fmt::format("The row has no {}, which the other rows have.", name);
    }
  }
  return assign_conditions(runs);
}

std::vector<std::string> automatic_predictors(Campaign& campaign) {
  std::vector<std::string> force{force_key};
  const std::vector<Run>& runs = campaign.runs;
  if (std::any_of(runs.begin(), runs.end(), [](const Run& run) { return run.ok() && run.force_n; })) {
    require_values(campaign.runs, force);
    if (separable(runs, force) == force) return force;
  }
  const std::size_t conditions = assign_conditions(campaign.runs);
  const std::vector<std::string> varying = numeric_keys(campaign);
  std::vector<std::string> names = separable(runs, varying);
  names.resize(std::min(names.size(), conditions > 2 ? conditions - 2 : 1));
  std::vector<std::string> unused;
  std::copy_if(varying.begin(), varying.end(), std::back_inserter(unused),
               [&](const std::string& name) { return std::count(names.begin(), names.end(), name) == 0; });
  if (!unused.empty()) {
    campaign.warnings.push_back(worded(fmt::format(
        "Not used as predictors, because {} conditions are too few or too alike to tell their effect from that of the "
        "others: {}. Add conditions, or choose with `predictors`.",
        conditions, joined(unused, ", "))));
  }
  return names;
}

}  // namespace

std::optional<double> Run::value(const std::string& predictor) const {
  return predictor == force_key ? force_n : process_value(process, predictor);
}

Campaign read_campaign(const CalibrationOptions& options, bool with_forces) {
  io::TableOptions table_options = io::table_options(scan_options(options.recipe.settings).read);
  table_options.known_heading = "scan";
  const auto* data = std::get_if<DataTable>(&options.runs);
  const std::filesystem::path table_file = data != nullptr ? "" : std::get<std::filesystem::path>(options.runs);
  const std::filesystem::path& process = options.process;
  const io::Table table =
      data != nullptr ? io::table_of(*data, table_options) : io::read_table(table_file, table_options);
  const Columns columns = find_columns(table);
  Campaign campaign{.name = data != nullptr ? data->name : io::utf8(table_file.filename()), .warnings = table.warnings};
  for (const auto& column : columns.process) campaign.keys.push_back(column.first);
  for (const std::string& line : table.footers)
    campaign.warnings.push_back(fmt::format("Not read as a run: \"{}\".", line));
  if (table.first_short_row) {
    campaign.warnings.push_back(fmt::format(
        "{}: the row has fewer cells than there are headings; check that its values are in the right columns.",
        table.place(*table.first_short_row)));
  }
  io::read_file(process);  // so that a missing file is one message, not one for each row

  for (std::size_t row = 0; row < table.rows(); ++row) {
    Run& run = campaign.runs.emplace_back();
    run.scan = table.text(row, columns.scan);
    run.file = beside(table_file, run.scan);
    if (columns.crop) run.crop = table.text(row, *columns.crop);
    if (columns.condition) run.label = table.text(row, *columns.condition);
    if (columns.force_file && !table.text(row, *columns.force_file).empty()) {
      run.force_file = beside(table_file, table.text(row, *columns.force_file));
    }
    try {
      if (run.scan.empty()) throw Error(fmt::format("{}: the row names no scan.", table.place(row)));
      ProcessOverrides overrides;
      for (const auto& [key, column] : columns.process) {
        const double number = table.value(row, column);
        const std::string text = std::isnan(number) ? table.text(row, column) : fmt::format("{}", number);
        if (!text.empty()) overrides.emplace_back(key, text);
      }
      run.process = read_process(process, overrides);
      for (const std::string& warning : run.process.warnings) {
        if (std::count(campaign.warnings.begin(), campaign.warnings.end(), warning) == 0)
          campaign.warnings.push_back(warning);
      }
      if (with_forces) read_force(run, table, row, columns);
    } catch (const Error& error) {
      run.error = error.what();
    }
  }
  if (with_forces) compute_missing_forces(campaign);
  return campaign;
}

std::size_t assign_conditions(std::span<Run> runs) {
  std::vector<Run*> firsts;
  std::vector<Run*> by_force;
  std::map<const Run*, std::vector<std::pair<std::string, std::string>>> settings;
  for (Run& run : runs) {
    if (!run.ok()) continue;
    by_force.push_back(&run);
    settings[&run] = describe(run.process);
  }
  // Repeats of a process never measure quite the same force. Only where the table has nothing else to tell its
  // conditions apart is a small difference in force taken to be meant.
  const bool one_process = std::all_of(settings.begin(), settings.end(),
                                       [&](const auto& one) { return one.second == settings.begin()->second; });
  const double tolerance = one_process ? 1.08 : 1.5;
  std::stable_sort(by_force.begin(), by_force.end(),
                   [](const Run* a, const Run* b) { return a->force_n < b->force_n; });
  std::map<const Run*, const Run*> first_of;
  for (Run* run : by_force) {
    const auto same = std::find_if(firsts.begin(), firsts.end(), [&](const Run* first) {
      if (!run->label.empty() || !first->label.empty()) return run->label == first->label;
      const bool same_force = !run->force_n || !first->force_n || *run->force_n <= tolerance * *first->force_n;
      return same_force && settings[run] == settings[first];
    });
    first_of[run] = same == firsts.end() ? firsts.emplace_back(run) : *same;
  }
  std::map<const Run*, std::size_t> numbers;
  for (Run& run : runs) {
    if (run.ok()) run.condition = numbers.try_emplace(first_of[&run], numbers.size()).first->second;
  }
  return numbers.size();
}

std::vector<std::string> choose_predictors(Campaign& campaign, const std::optional<std::vector<std::string>>& wanted) {
  if (!wanted) return automatic_predictors(campaign);
  const std::size_t conditions = require_values(campaign.runs, *wanted);
  if (conditions <= wanted->size()) {
    throw Error(
        fmt::format("Too few conditions: {} needs at least {}, and the usable scans have {} (repeats count once). "
                    "Add conditions or use fewer `predictors`.",
                    joined(*wanted, " with "), wanted->size() + 1, conditions));
  }
  std::vector<std::string> usable_names = separable(campaign.runs, *wanted);
  for (const std::string& name : *wanted) {
    if (std::count(usable_names.begin(), usable_names.end(), name) > 0) continue;
    throw Error(
        fmt::format("The predictor {} does not vary independently of the others; leave it out of `predictors`.", name));
  }
  return usable_names;
}

}  // namespace asperity::calibrating
