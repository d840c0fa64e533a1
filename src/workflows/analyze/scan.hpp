#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/outcome.hpp"
#include "asperity/recipe.hpp"
#include "workflows/analyze/packing.hpp"
#include "workflows/shared/inputs.hpp"

namespace asperity::batch {

struct ScanJob {
  const Input& input;
  const ScanOptions& options;
  const std::string& settings;  ///< the same options as a recipe
  const std::optional<std::filesystem::path>& out;
  std::size_t page_detail = 0;  ///< the number of scans in the report; 0 makes no page
};

/// Evaluates the content of one file, and writes the surfaces and spectra asked for. Fills `result` with what the
/// entry holds as text. Throws what reading and evaluation throw.
Entry analyze_scan(const ScanJob& job, std::string bytes, const std::string& sha256, nlohmann::ordered_json& result);

/// Likewise for a file that `failed` or was `skipped`.
Entry unevaluated(const ScanJob& job, ScanStatus status, const std::string& error, nlohmann::ordered_json& result);

/// As it stands in results.json.
std::string result_text(const nlohmann::ordered_json& result);

/// The power spectrum and the autocorrelation.
struct Spectra {
  std::vector<report::Block> blocks;
  report::Table density;
  report::Table correlation;
};

Spectra spectra_of(const Surface& surface);

}  // namespace asperity::batch
