#include "workflows/analyze/analyze.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <nlohmann/json.hpp>

#include "core/parallel.hpp"
#include "core/text.hpp"
#include "core/wording.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"
#include "workflows/analyze/scan.hpp"
#include "workflows/shared/scan_loop.hpp"

namespace asperity::batch {
namespace {
namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

/// Whether an entry has all that this run needs, should the file turn out unchanged.
bool suffices(const Entry& entry, const ScanJob& job) {
  constexpr std::size_t detail_of_small_reports = 30;
  const bool has_page =
      !entry.page.empty() && entry.page_detail <= std::max(detail_of_small_reports, 2 * job.page_detail);
  std::error_code error;
  return !entry.sha256.empty() && (job.page_detail == 0 || has_page) &&
         std::ranges::all_of(entry.outputs, [&](const std::string& name) {
           return fs::exists(*job.out / io::path_from_utf8(name), error);
         });
}

/// Absent if the stored entry still holds.
std::optional<Entry> renewed(const ScanJob& job, const std::optional<Entry>& stored, Json& result) {
  const bool usable = stored && suffices(*stored, job);
  if ((usable && job.input.unchanged) || (stored && job.input.in_writing)) return std::nullopt;
  std::string bytes = io::read_scan_bytes(io::path_from_utf8(job.input.file));
  const std::string sha256 = io::sha256(bytes);
  if (usable && stored->sha256 == sha256) return std::nullopt;
  return analyze_scan(job, std::move(bytes), sha256, result);
}

}  // namespace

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
    throw UsageError(fmt::format("`shard` is '{}', but must be I/N with I from 1 to N, such as 2/8.", text));
  }
  return shard;
}

Entry Batch::entry(std::size_t index) const {
  if (auto stored = store->load(keys[index])) return std::move(*stored);
  throw Error("A result has gone from the output folder's cache; give each simultaneous run its own `out`.");
}

Result Batch::result(std::size_t index) const {
  std::string text = entry(index).json;
  Result read = from_json(Json::parse(text));
  read.json = std::move(text);
  return read;
}

Batch analyze(const std::vector<Input>& inputs, const BatchOptions& options) {
  const bool is_shard = options.shard > 0 || options.shards > 0;
  const Shard shard = is_shard ? parse_shard(fmt::format("{}/{}", options.shard, options.shards)) : Shard{};
  std::vector<Input> share;
  for (std::size_t i = shard.index - 1; i < inputs.size(); i += shard.count) share.push_back(inputs[i]);
  const ScanLoop loop(share, options.recipe);
  Batch batch{.store = std::make_unique<Store>(options.out),
              .recipe = options.recipe,
              .shard = is_shard ? std::optional(shard) : std::nullopt};
  if (batch.shard) {
    batch.shard->files = inputs.size();
    for (const Input& input : inputs) batch.shard->listing = io::sha256(batch.shard->listing + input.file);
  }
  batch.warnings = recipe_warnings(options.recipe, inputs);
  // Made beforehand: lasting strings between the scans' buffers would break up the heap, which then grows.
  for (std::size_t i = 0; i < share.size(); ++i) batch.keys.push_back(entry_key(share[i].file, loop.plan(i).recipe));

  std::vector<std::unique_ptr<Result>> results(share.size());
  std::atomic<std::size_t> reused = 0;
  const auto job = [&](std::size_t i) {
    return ScanJob{share[i], loop.plan(i).options, loop.plan(i).recipe, options.out,
                   options.with_pages ? inputs.size() : 0};
  };
  const auto work = [&](std::size_t i) {
    const std::optional<Entry> stored = options.recompute ? std::nullopt : batch.store->load(batch.keys[i]);
    Json json;
    if (auto entry = renewed(job(i), stored, json)) {
      batch.store->save(batch.keys[i], std::move(*entry));
    } else {
      json = Json::parse(stored.value().json);
      ++reused;
    }
    results[i] = std::make_unique<Result>(from_json(json));
  };
  const auto fault = [&](std::size_t i, ScanStatus status, const std::string& error) {
    Json json;
    batch.store->save(batch.keys[i], unevaluated(job(i), status, error, json));
    results[i] = std::make_unique<Result>(from_json(json));
  };
  loop.run({work, fault, [&](std::size_t i) { batch.summary.add(*std::exchange(results[i], {})); }}, options.progress,
           options.memory_bytes);
  batch.reused = reused;
  return batch;
}

}  // namespace asperity::batch
