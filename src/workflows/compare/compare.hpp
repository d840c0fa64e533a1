#pragma once

#include <nlohmann/json_fwd.hpp>

#include "asperity/compare_scans.hpp"
#include "comparison/assessment.hpp"
#include "report/document.hpp"
#include "report/length_unit.hpp"
#include "workflows/shared/tally.hpp"

// `asperity compare`: files and folders of scans against one process or one simulated surface.
namespace asperity::comparing {

/// Once a scan is done, its surfaces are dropped and only numbers and figures remain.
struct Result {
  std::string file;
  ScanStatus status = ScanStatus::failed;
  std::string error;
  std::vector<std::string> warnings;
  bool was_compared = false;  ///< whether or not it matches
  Comparison comparison;
  Assessment assessment;
  double excluded_pct = 0;  ///< by masks, and as foreign areas
  std::optional<double> recurring_rms_um;
  std::optional<double> stochastic_rms_um;
  std::vector<std::string> written;  ///< relative to the output folder
  std::string settings_json;
  std::string settings_text;
  report::Section section;
};

struct Results {
  std::vector<Result> scans;
  report::Facts against;  ///< the process or the simulated file, and the model
  std::optional<Process> process;
  bool has_model = false;
  std::vector<std::string> warnings;
  Tally tally;
};

nlohmann::ordered_json to_json(const Results& results);

/// A row per scan.
report::Table results_table(const Results& results);
std::string terminal_text(const Results& results, const report::LengthUnit& unit);
report::Document report_of(const Results& results);

/// The page of one scan, while it still has its surfaces.
report::Section section_of(const Result& result);

}  // namespace asperity::comparing
