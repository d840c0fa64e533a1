#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "asperity/calibrate.hpp"
#include "asperity/evaluate.hpp"
#include "asperity/process.hpp"

// The table of a campaign: its rows, their conditions, and what can predict the remainder.
namespace asperity::calibrating {

struct Run {
  std::string scan;  ///< as the table has it
  std::filesystem::path file;
  std::filesystem::path force_file;
  std::string crop;  ///< as for --crop; empty for the whole scan
  Process process;
  std::optional<double> force_n;
  std::string force_source;  ///< "table", "record" or "material"
  std::string label;         ///< of its condition, if the table names them
  std::size_t condition = 0;
  std::string error;  ///< why the row takes no part
  std::vector<std::string> warnings;
  std::vector<LimitCheck> checks;

  bool ok() const { return error.empty(); }
  /// The force or a number of the process.
  std::optional<double> value(const std::string& predictor) const;
};

struct Campaign {
  std::string name;  ///< of the table
  std::vector<Run> runs;
  std::vector<std::string> keys;  ///< the process keys that the table has
  std::vector<std::string> warnings;
};

/// A row that cannot be used gets an `error`. Throws Error if the table or the base process cannot be read at all.
/// The force is worked out only `with_forces`.
Campaign read_campaign(const CalibrationOptions& options, bool with_forces);

/// Numbers the conditions of the usable runs from 0, and returns how many there are.
std::size_t assign_conditions(std::span<Run> runs);

/// `wanted`, or else the force where there is one, or else the process columns that vary. A run without a value for
/// one of them gets an `error`. Throws Error if `wanted` asks for more than the conditions can give.
std::vector<std::string> choose_predictors(Campaign& campaign, const std::optional<std::vector<std::string>>& wanted);

}  // namespace asperity::calibrating
