#pragma once

#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "asperity/batch.hpp"
#include "report/table.hpp"
#include "workflows/shared/tally.hpp"

namespace asperity::batch {

/// A result of the instrument beside ours.
struct Printed {
  InstrumentResult result;
  std::optional<double> ours;
  std::string explanation;  ///< of a difference
};

/// All that tables and reports need of a file. Fresh, cached and merged results are all read by from_json, so that they
/// cannot differ.
struct Result : ScanResult {
  Placement placement;
  std::string sha256;
  std::vector<std::string> outputs;
  std::vector<Printed> printed;
  std::optional<double> lambda_s_um;
  std::optional<double> lambda_c_um;
  std::map<std::string, double> own_lambda_c_um;  ///< of the parameters whose limit has one
  std::optional<double> measured_pct;
  std::vector<std::string> with_interval;  ///< the parameters whose mean has a sampling interval
  std::vector<std::string> choices;        ///< what was chosen or changed, and why
  std::vector<report::Cell> details;       ///< one for each of detail_columns()

  /// "Ra ≤ 0.8 µm, but it is 0.93" for each limit that is not met.
  std::vector<std::string> violations() const;
  /// By the names of their columns: "Ra", "Ra x", "Ra x std" and "instrument Ra".
  std::map<std::string, double> numbers() const;
  /// The columns' names for `printed`, where those that repeat are numbered.
  std::vector<std::string> printed_names() const;
};

/// Throws nlohmann's exceptions for anything but an element of `results`. Leaves `json` empty.
Result from_json(const nlohmann::ordered_json& json);

std::vector<report::Column> detail_columns();

/// "0.8 mm" or "none".
std::string cutoff_text(std::optional<double> length_um);

}  // namespace asperity::batch
