#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "asperity/error.hpp"
#include "asperity/io.hpp"
#include "asperity/model.hpp"
#include "asperity/outcome.hpp"
#include "asperity/recipe.hpp"
#include "asperity/report.hpp"
#include "asperity/table.hpp"

// From a table of runs, with scans or with readings such as Ra, to a validated stochastic model.
namespace asperity {

struct CalibrationOptions {
  /// A row for each scan or reading. Its files lie relative to the table's file, or else to the working folder.
  std::variant<std::filesystem::path, DataTable> runs;
  std::filesystem::path process;            ///< holds wherever the table does not say otherwise
  std::optional<std::string> process_text;  ///< TOML in place of that file; keys that name a file are then refused
  std::map<std::string, Scan> scans;        ///< in place of the files that the column `scan` calls by these names
  Recipe recipe;                            ///< its filters are those of the readings, the validation and the limits

  ModelMethod method = ModelMethod::correlated;
  std::optional<std::vector<std::string>> predictors;  ///< chosen from the table if absent
  std::string leave_out;  ///< the column whose levels the validation leaves out in turn; empty for each condition
  std::optional<std::size_t> realisations;  ///< the surfaces over which each prediction for a scan is averaged
  std::uint64_t seed = 1;
  bool rigid = false;  ///< as in ComparisonOptions

  std::optional<std::filesystem::path> output;  ///< where publishing puts the model; model.json in its folder if absent
  bool with_pictures = true;                    ///< keep what the report's pictures of surfaces need
  Progress progress;
};

/// How far the predictions for left-out conditions lie from what was measured: mean absolute errors in %.
struct ValidatedParameter {
  std::string symbol;
  std::string direction;  ///< "feed", "stepover", or empty for both
  std::optional<double> kinematic_pct;
  std::optional<double> power_law_pct;  ///< of a plain power law in the settings
  std::optional<double> model_pct;
};

struct Calibration {
  std::optional<StochasticModel> model;  ///< absent if no row could be used
  std::vector<ValidatedParameter> validation;
  std::vector<std::string> failures;  ///< a sentence for each row that takes no part
  std::vector<std::string> warnings;
  BatchOutcome outcome;
  Report report;
};

/// Writes nothing. A row that fails is named in `failures`, and the others still count. Throws Error if the table or
/// the process cannot be read or cannot support the predictors, and UsageError for wrong settings.
Calibration calibrate(const CalibrationOptions& options);

}  // namespace asperity
