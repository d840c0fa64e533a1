#include "workflows/analyze/analyze.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <nlohmann/json.hpp>

#include "core/parallel.hpp"
#include "core/text.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"
#include "system/memory.hpp"
#include "workflows/analyze/scan.hpp"

namespace asperity::batch {
namespace {
namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

/// The options that several files share.
struct Plan {
  ScanOptions options;
  std::string text;
};

/// Most messages of the readers name the file already.
std::string naming(const std::string& file, const std::string& message) {
  return message.find(file) != std::string::npos ? message : file + ": " + message;
}

class Run {
 public:
  Run(const std::vector<Input>& inputs, const Options& options)
      : options_(options),
        page_detail_(options.with_pages ? inputs.size() : 0),
        memory_bytes_(options.memory_bytes > 0 ? options.memory_bytes : free_memory_bytes() / 2) {
    const Shard shard = options.shard.value_or(Shard{});
    for (std::size_t i = shard.index - 1; i < inputs.size(); i += shard.count)
      tasks_.push_back({&inputs[i], &plan_for(inputs[i].file)});
  }

  /// Works in rounds, so that results are summed in their order while few are held.
  void fill(Batch& batch) {
    const std::size_t round = 32 * thread_count();
    // Made beforehand: lasting strings between the scans' buffers would break up the heap, which then grows.
    for (const Task& task : tasks_) batch.keys.push_back(entry_key(task.input->file, task.plan->text));
    for (std::size_t first = 0; first < tasks_.size(); first += round) {
      std::vector<Json> results(std::min(round, tasks_.size() - first));
      parallel_for(results.size(), 1, [&](std::size_t i, std::size_t /*end*/) {
        if (!is_large(*tasks_[first + i].input)) results[i] = process(first + i, batch);
      });
      for (std::size_t i = 0; i < results.size(); ++i) {
        batch.summary.add(results[i].is_null() ? process(first + i, batch) : std::move(results[i]));
      }
    }
    batch.reused = reused_;
  }

 private:
  struct Task {
    const Input* input;
    const Plan* plan;
  };

  const Plan& plan_for(const std::string& file) {
    const Settings settings = options_.recipe.settings_for(file);
    if (const auto known = plans_.find(settings); known != plans_.end()) return known->second;
    try {
      return plans_[settings] = {scan_options(settings), to_toml(Recipe{settings})};
    } catch (const UsageError& error) {
      throw UsageError(fmt::format("The settings for {} do not go together: {}", file, error.what()));
    }
  }

  bool is_large(const Input& input) const {
    constexpr std::uintmax_t surely_small = 256 << 10;
    const fs::path path = io::path_from_utf8(input.file);
    std::error_code error;
    return fs::file_size(path, error) > surely_small && !error &&
           runs_alone(io::estimate_points(path), memory_bytes_, thread_count());
  }

  /// Whether an entry has all that this run needs, should the file turn out unchanged.
  bool suffices(const Entry& entry) const {
    constexpr std::size_t detail_of_small_reports = 30;
    const bool has_page =
        !entry.page.empty() && entry.page_detail <= std::max(detail_of_small_reports, 2 * page_detail_);
    std::error_code error;
    return !entry.sha256.empty() && (page_detail_ == 0 || has_page) &&
           std::ranges::all_of(entry.outputs, [&](const std::string& name) {
             return fs::exists(*options_.out / io::path_from_utf8(name), error);
           });
  }

  /// Absent if the stored entry still holds.
  std::optional<Entry> evaluate(const ScanJob& job, const std::optional<Entry>& stored, Json& result) const {
    const Input& input = job.input;
    const fs::path path = io::path_from_utf8(input.file);
    if (!input.fault.empty()) return unevaluated(job, "failed", input.fault, result);
    try {
      const bool usable = stored && suffices(*stored);
      if ((usable && input.unchanged) || (stored && input.in_writing)) return std::nullopt;
      std::error_code error;
      if (fs::is_other(path, error)) throw NotAScan(input.file + " is a pipe or a device, not a scan.");
      std::string bytes = io::read_scan_bytes(path);
      const std::string sha256 = io::sha256(bytes);
      if (usable && stored->sha256 == sha256) return std::nullopt;
      return analyze_scan(job, std::move(bytes), sha256, result);
    } catch (const NotAScan& error) {
      return unevaluated(job, input.named ? "failed" : "skipped", error.what(), result);
    } catch (const io::DiskFull&) {
      throw;
    } catch (const std::bad_alloc&) {
      return unevaluated(job, "failed", input.file + " needs more memory than is free; use --crop or fewer --jobs.",
                         result);
    } catch (const std::exception& error) {
      return unevaluated(job, "failed", naming(input.file, error.what()), result);
    }
  }

  Json process(std::size_t index, Batch& batch) {
    const Task& task = tasks_[index];
    const std::string& key = batch.keys[index];
    const std::optional<Entry> stored = options_.recompute ? std::nullopt : batch.store->load(key);
    Json result;
    if (auto entry =
            evaluate({*task.input, task.plan->options, task.plan->text, options_.out, page_detail_}, stored, result)) {
      batch.store->save(key, std::move(*entry));
    } else {
      result = Json::parse(stored->json);
      ++reused_;
    }
    const std::lock_guard lock(progress_mutex_);
    if (options_.progress) options_.progress(++done_, tasks_.size());
    return result;
  }

  const Options& options_;
  std::size_t page_detail_;
  std::uint64_t memory_bytes_;
  std::map<Settings, Plan> plans_;
  std::vector<Task> tasks_;
  std::atomic<std::size_t> reused_ = 0;
  std::mutex progress_mutex_;
  std::size_t done_ = 0;
};

}  // namespace

bool runs_alone(std::uint64_t points, std::uint64_t memory_bytes, std::size_t threads) {
  constexpr std::uint64_t bytes_per_point = 10 * sizeof(double);  // the file, the map and its working copies
  return points > memory_bytes / threads / bytes_per_point;
}

Shard parse_shard(std::string_view text) {
  const auto parts = split(text, '/');
  const auto read = [](std::string_view part, std::size_t& number) {
    const auto result = std::from_chars(part.data(), part.data() + part.size(), number);
    return result.ec == std::errc{} && result.ptr == part.data() + part.size();
  };
  constexpr std::size_t most_shards = 1'000'000;
  Shard shard;
  if (parts.size() != 2 || !read(parts[0], shard.index) || !read(parts[1], shard.count) || shard.index < 1 ||
      shard.index > shard.count || shard.count > most_shards) {
    throw UsageError(fmt::format("--shard is '{}', but must be I/N with I from 1 to N, such as 2/8.", text));
  }
  return shard;
}

Entry Batch::entry(std::size_t index) const {
  if (auto stored = store->load(keys[index])) return std::move(*stored);
  throw Error("A result has gone from the output folder's cache; give each simultaneous run its own --out.");
}

Json Batch::result(std::size_t index) const { return Json::parse(entry(index).json); }

Batch analyze(const std::vector<Input>& inputs, const Options& options) {
  Run run(inputs, options);
  Batch batch{.store = std::make_unique<Store>(options.out), .recipe = to_toml(options.recipe), .shard = options.shard};
  if (batch.shard) {
    batch.shard->files = inputs.size();
    for (const Input& input : inputs) batch.shard->listing = io::sha256(batch.shard->listing + input.file);
  }
  for (const Recipe::Override& entry : options.recipe.overrides) {
    if (std::ranges::any_of(inputs,
                            [&](const Input& input) { return match_name(entry.files, input.file).has_value(); }))
      continue;
    batch.warnings.push_back(fmt::format("The recipe's override for {} matches no file.", entry.files));
  }
  run.fill(batch);
  return batch;
}

}  // namespace asperity::batch
