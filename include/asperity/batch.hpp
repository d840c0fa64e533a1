#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/outcome.hpp"
#include "asperity/recipe.hpp"
#include "asperity/report.hpp"

// Files and folders of scans, evaluated by one recipe.
namespace asperity {

namespace batch {
struct Batch;
}

/// Whether a file or folder that was found in a folder is to be looked at. All are if it is empty.
using PathFilter = std::function<bool(const std::filesystem::path&)>;

struct BatchOptions {
  Recipe recipe;
  /// Where results are kept as they come, so that memory stays flat and a later run evaluates only what has changed.
  /// The surfaces and spectra that the recipe asks for go there too. Publish the report to the same folder.
  std::optional<std::filesystem::path> out;
  bool with_pages = true;          ///< a page for each scan in the report
  bool recompute = false;          ///< even what is unchanged
  std::uint64_t memory_bytes = 0;  ///< for the scans in work at one time; 0 takes half of what is free
  std::size_t shard = 0;  ///< with `shards`: only every such file from this one on, counted from 1, for merge()
  std::size_t shards = 0;
  Progress progress;
  PathFilter admits;
};

struct ScanResult {
  std::string file;  ///< UTF-8, with forward slashes
  ScanStatus status = ScanStatus::failed;
  std::string error;
  std::optional<bool> passed;  ///< by its own values; absent without limits
  bool undecided = false;      ///< it has not passed only because it cannot be judged
  std::vector<LimitCheck> checks;
  Parameters parameters;
  LineParameters along_x;  ///< of a map
  LineParameters along_y;
  std::vector<std::pair<std::string, std::string>> fields;  ///< from its name
  std::vector<std::string> warnings;
  std::string json;  ///< its whole element of the report's `results`, with the settings used
};

/// Cheap to copy.
class BatchResult {
 public:
  explicit BatchResult(std::shared_ptr<const batch::Batch> content) : content_(std::move(content)) {}

  BatchOutcome outcome() const;
  /// The number of files, skipped ones included.
  std::size_t size() const;
  ScanResult at(std::size_t index) const;
  std::vector<std::string> warnings() const;
  Report report() const;

 private:
  std::shared_ptr<const batch::Batch> content_;
};

/// The files that analyze() would look at, in its order: those in and below `paths`, without the program's own output.
std::vector<std::filesystem::path> list_files(const std::vector<std::filesystem::path>& paths,
                                              const PathFilter& admits = {});

/// A file that cannot be evaluated gets a result that says why. Throws UsageError for wrong settings, and Error if
/// there is no file.
BatchResult analyze(const std::vector<std::filesystem::path>& paths, const BatchOptions& options = {});

/// The output folders of all shards of a batch, or of whole runs with one recipe, as if they had been one run.
/// Throws Error if a shard is missing, repeated, outdated or from another batch.
BatchResult merge(const std::vector<std::filesystem::path>& folders,
                  const std::optional<std::filesystem::path>& out = {});

/// The page, JSON and table of one evaluation.
Report report_of(std::shared_ptr<const Evaluation> evaluation, ReportUnit unit = ReportUnit::um);

}  // namespace asperity
