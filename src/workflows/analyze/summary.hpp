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
#include "workflows/analyze/result.hpp"
#include "workflows/shared/name_pattern.hpp"

namespace asperity::batch {

struct Group {
  Fields fields;  ///< empty for the scans that are in no group
  std::size_t scans = 0;
  std::map<std::string, Statistics> statistics;  ///< by column name; only where there are fields
  std::set<double> lambda_c_um;

  /// "part A, position 2".
  std::string label() const;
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

/// What the results have in common.
struct Summary {
  void add(const Result& result);

  bool grouped() const;
  /// For the mean of a group's scans, at 95 %. Absent for one scan, and for a parameter that grows with the size.
  std::optional<std::pair<double, double>> interval(const Group& group, const std::string& column) const;
  /// Whether a bound of the limit lies within that interval.
  bool is_close(const Group& group, const Limit& limit) const;
  /// In the natural order of their fields.
  std::vector<const Group*> sorted_groups() const;
  /// The few parameters for an overview.
  std::vector<report::Column> headline() const;

  std::string folder;  ///< that all files lie in, with its slash
  std::size_t files = 0;
  Tally tally;
  std::size_t with_warnings = 0;
  std::vector<std::size_t> faulty;  ///< the indices of the results that failed or do not meet a limit
  Columns fields;
  Columns parameters;  ///< with "Ra x" and "Ra y" for the means over a map's lines
  Columns further;     ///< their spreads, and what the instruments printed
  std::set<std::string> leading;
  std::set<std::string> with_interval;
  std::map<Fields, Group> groups;
};

/// A number where the text is plainly one, so that "007" stays a name.
report::Cell field_cell(const std::string& text);

nlohmann::ordered_json groups_json(const Summary& summary);

}  // namespace asperity::batch
