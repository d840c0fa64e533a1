#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/compare.hpp"
#include "asperity/io.hpp"
#include "asperity/model.hpp"
#include "asperity/outcome.hpp"
#include "asperity/recipe.hpp"
#include "asperity/report.hpp"

// All that `asperity compare` does: reading, repairs, the comparison, the parameters of both sides, and the report.
namespace asperity {

struct CompareOptions {
  ComparisonOptions comparison;                ///< the settings `form` and `crop` replace its own
  std::vector<double> sections_deg;            ///< further profiles, anticlockwise from the feed direction
  std::optional<std::filesystem::path> model;  ///< a stochastic model, whose prediction is added; needs a process
  PredictionOptions prediction;                ///< each scan brings its own pose
  bool with_figures = true;                    ///< without them the report has no page per scan

  /// From texts with units, such as "0mm,0.3mm" and "25um". An empty height is 0. Throws UsageError.
  void set_reference(const std::string& region, std::string_view height = {});
};

struct CompareJob {
  std::vector<std::filesystem::path> paths;      ///< scans, and folders to search for scans
  std::optional<std::filesystem::path> process;  ///< either this or `simulated`
  std::optional<std::filesystem::path> simulated;
  Recipe recipe;
  CompareOptions options;
  std::optional<std::filesystem::path> out;  ///< where the derived surfaces and profiles are written at once
  bool decimal_comma = false;                ///< in those profiles
  Progress progress;
};

struct ComparedFiles {
  BatchOutcome outcome;  ///< a scan that does not match counts as failed
  Report report;
};

/// One bad scan does not stop the others. Throws UsageError, or Error for the process, model or simulated surface.
ComparedFiles compare_files(const CompareJob& job);

struct ScanComparison {
  Comparison comparison;
  BatchOutcome outcome;
  Report report;
};

/// One scan in memory, which the report calls `name`. Of the settings for reading, only `crop` applies.
ScanComparison compare_scan(const Scan& scan, const Process& process, const Settings& settings = {},
                            const CompareOptions& options = {}, const std::string& name = "scan");
ScanComparison compare_scan(const Scan& scan, const Surface& simulated, const Settings& settings = {},
                            const CompareOptions& options = {}, const std::string& name = "scan");

}  // namespace asperity
