#pragma once

#include <filesystem>
#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "asperity/model.hpp"
#include "asperity/recipe.hpp"
#include "comparison/assessment.hpp"
#include "report/document.hpp"
#include "workflows/shared/tally.hpp"

// `asperity compare`: files and folders of scans against one process or one simulated surface.
namespace asperity::comparing {

struct Job {
  std::vector<std::filesystem::path> paths;
  std::optional<std::filesystem::path> process;  ///< either this or `simulated`
  std::optional<std::filesystem::path> simulated;
  std::optional<std::filesystem::path> model;
  PredictionOptions prediction;  ///< each scan brings its own pose
  ComparisonOptions compare;     ///< the form comes from the recipe
  Recipe recipe;
  std::vector<double> sections_deg;
  std::optional<std::filesystem::path> out;  ///< for the derived surfaces and profiles
  bool with_figures = false;
  bool decimal_comma = false;
  Progress progress;
};

/// Once a scan is done, its surfaces are dropped and only numbers and figures remain.
struct Result {
  std::string file;
  ScanStatus status = ScanStatus::failed;
  std::string error;
  std::vector<std::string> warnings;
  bool was_compared = false;  ///< whether or not it matches
  Comparison comparison;
  Assessment assessment;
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

/// One bad scan does not stop the others. Throws UsageError, or Error for the process, model or simulated surface.
Results compare_files(const Job& job);

nlohmann::ordered_json to_json(const Results& results);

/// A row per scan.
report::Table results_table(const Results& results);
std::string terminal_text(const Results& results);
report::Document report_of(const Results& results);

/// The page of one scan, while it still has its surfaces.
report::Section section_of(const Result& result);

}  // namespace asperity::comparing
