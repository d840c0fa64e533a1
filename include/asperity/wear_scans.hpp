#pragma once

#include <filesystem>
#include <vector>

#include "asperity/compare_scans.hpp"

// All that `asperity compare --against` does: reading, masks and repairs, measure_wear(), and the report.
namespace asperity {

struct WearJob {
  std::vector<std::filesystem::path> paths;  ///< scans, and folders to search for scans
  std::filesystem::path earlier;
  Recipe recipe;                             ///< crop and masks count in each later scan; all else applies to both
  std::optional<std::filesystem::path> out;  ///< where the differences are written at once
  bool with_figures = true;
  Progress progress;
};

/// One bad scan does not stop the others. Throws UsageError, or Error for the earlier scan.
ComparedFiles measure_wear_files(const WearJob& job);

}  // namespace asperity
