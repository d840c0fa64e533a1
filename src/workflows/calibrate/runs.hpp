#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "asperity/calibrate.hpp"
#include "asperity/evaluate.hpp"
#include "asperity/process.hpp"
#include "models/stochastic/model.hpp"

// The table of a campaign.
namespace asperity::calibrating {

inline const std::string force_key(models::force_predictor);

struct Run {
  std::string scan;  ///< as the table has it; empty for a row of readings
  std::string name;  ///< for messages: the scan, or the row's place
  std::filesystem::path file;
  std::filesystem::path force_file;
  std::string crop;              ///< as for --crop; empty for the whole scan
  std::vector<double> readings;  ///< for each of the campaign's symbols; NaN where there is none
  std::size_t direction = 0;     ///< of the readings
  Process process;
  std::string cut;  ///< the same text for the same process and given predictors
  PredictorValues given;
  std::optional<double> force_n;
  std::string force_source;  ///< "table", "record" or "material"
  std::string label;         ///< of its condition, if the table names them
  std::string level;         ///< in the column that the validation leaves out
  std::size_t condition = 0;
  std::size_t fold = 0;  ///< the rows of one fold are left out together
  bool is_odd = false;   ///< and so weighed down
  std::string error;     ///< why the row takes no part
  std::vector<std::string> warnings;
  std::vector<LimitCheck> checks;

  bool ok() const { return error.empty(); }
  bool is_reading() const { return scan.empty(); }
  std::optional<double> value(const std::string& predictor) const;
};

struct Campaign {
  std::string name;  ///< of the table
  std::vector<Run> runs;
  std::vector<std::string> keys;     ///< the process keys that the table has
  std::vector<std::string> symbols;  ///< the parameters of which it has readings
  std::optional<std::vector<std::string>> wanted_predictors;
  std::vector<std::string> warnings;
};

/// A row that cannot be used gets an `error`. Throws Error if the table or the base process cannot be read at all.
Campaign read_campaign(const CalibrationOptions& options);

}  // namespace asperity::calibrating
