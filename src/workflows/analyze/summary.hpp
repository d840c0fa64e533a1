#pragma once

#include <cstddef>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "core/statistics.hpp"
#include "report/table.hpp"
#include "workflows/shared/name_pattern.hpp"
#include "workflows/shared/tally.hpp"

namespace asperity::batch {

struct Group {
  Fields fields;  ///< empty for the scans that are in no group
  std::size_t scans = 0;
  std::map<std::string, Statistics> statistics;  ///< by column name; only where there are fields
  std::set<double> lambda_c_um;
  std::map<std::string, GroupCheck> checks;

  /// "part A, position 2".
  std::string label() const;
  std::optional<bool> passed() const;
};

/// Columns in the order of their first use.
class Columns {
 public:
  void add(const std::string& name, const std::string& unit = {});
  bool has(const std::string& name) const { return places_.contains(name); }
  std::size_t place(const std::string& name) const { return places_.at(name); }
  const std::vector<report::Column>& list() const { return list_; }

 private:
  std::vector<report::Column> list_;
  std::map<std::string, std::size_t> places_;
};

/// What the results have in common. It reads them as JSON, so that a merged batch cannot differ from a single one.
struct Summary {
  void add(const nlohmann::ordered_json& result);

  /// Absent without limits.
  std::optional<bool> passed() const;
  bool grouped() const;
  /// In the natural order of their fields.
  std::vector<const Group*> sorted_groups() const;
  /// The few parameters for an overview.
  std::vector<report::Column> headline() const;

  std::string folder;  ///< that all files lie in, with its slash
  std::size_t files = 0;
  std::size_t ok = 0;
  std::size_t failed = 0;
  std::size_t skipped = 0;
  std::size_t with_warnings = 0;
  std::vector<std::size_t> faulty;  ///< the indices of the results that failed or do not meet a limit
  Columns fields;
  Columns parameters;  ///< with "Ra x" and "Ra y" for the means over a map's lines
  Columns further;     ///< their spreads, and what the instruments printed
  std::set<std::string> leading;
  std::map<Fields, Group> groups;
};

/// The numbers of a result by their column names in Summary::parameters and Summary::further.
std::map<std::string, double> numbers_of(const nlohmann::ordered_json& result);

/// A number where the text is plainly one, so that "007" stays a name.
report::Cell field_cell(const std::string& text);

nlohmann::ordered_json groups_json(const Summary& summary);

}  // namespace asperity::batch
