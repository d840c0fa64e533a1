#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "core/text.hpp"
#include "core/warnings.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/json_file.hpp"
#include "workflows/analyze/analyze.hpp"
#include "workflows/analyze/scan.hpp"

namespace asperity::batch {
namespace {
namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr int newest_schema = 1;

/// One folder's results, moved into the merged store.
struct Part {
  std::string name;
  std::string version;
  std::string recipe;
  std::optional<Shard> shard;
  std::vector<std::string> warnings;
  std::vector<std::string> keys;
  std::vector<std::string> outputs;
};

/// The pages are not in results.json. A cached one counts only if it was made for the very same result.
std::map<std::string, std::string> cache_keys_by_result(const Store& cache) {
  std::map<std::string, std::string> keys;
  for (const std::string& key : cache.keys_on_disk()) {
    if (const auto entry = cache.load(key)) keys[io::sha256(entry->json)] = key;
  }
  return keys;
}

bool is_own_output(const fs::path& name) {
  return (name.parent_path() == surface_folder || name.parent_path() == spectrum_folder) && name.filename() != "..";
}

/// What shows that two runs hold one scan: its path, or its name and content under another spelling of the folder.
std::vector<std::string> marks_of(const Result& result) {
  const fs::path file = io::path_from_utf8(result.file);
  std::vector<std::string> marks{io::utf8(file.lexically_normal())};
  if (!result.sha256.empty()) marks.push_back(result.sha256 + io::utf8(file.filename()));
  return marks;
}

/// A scan that is out of reach cannot be checked, as when the shards come from other machines.
void refuse_if_outdated(const Result& result, const Part& part) {
  const fs::path file = io::path_from_utf8(result.file);
  std::error_code error;
  if (result.sha256.empty() || !fs::is_regular_file(file, error) || io::sha256(io::read_file(file)) == result.sha256)
    return;
  throw Error(fmt::format("{} has changed since {} was made; run that again before merging.", result.file, part.name));
}

Part read_part(const fs::path& folder, Store& merged, std::set<std::string>& earlier_marks) {
  const fs::path path = folder / "results.json";
  Part part{io::utf8(folder)};
  std::error_code error;
  if (!fs::exists(path, error))
    throw Error(fmt::format("{} has no results.json; run its shard to the end first.", part.name));
  const Json document = io::read_json(path);
  io::json_schema(document, io::utf8(path), newest_schema);
  const Store cache(fs::is_directory(folder / cache_folder, error) ? std::optional(folder) : std::nullopt);
  const auto cached = cache_keys_by_result(cache);
  try {
    part.version = document.at("version");
    part.recipe = document.at("recipe");
    part.warnings = document.at("warnings").get<std::vector<std::string>>();
    if (document.contains("shard")) {
      const Json& shard = document["shard"];
      part.shard = parse_shard(shard.at("index").dump() + "/" + shard.at("count").dump());
      part.shard->files = shard.at("files");
      part.shard->listing = shard.at("listing");
    }
    std::set<std::string> marks;
    for (const Json& element : document.at("results")) {
      const Result result = from_json(element);
      refuse_if_outdated(result, part);
      Entry entry{.json = result_text(element)};
      if (const auto key = cached.find(io::sha256(entry.json)); key != cached.end())
        entry = cache.load(key->second).value_or(entry);
      entry.sha256.clear();
      const std::string& file = result.file;
      for (std::string& mark : part.shard ? std::vector<std::string>() : marks_of(result)) {
        if (earlier_marks.contains(mark))
          throw Error(fmt::format("{} is in two of the folders; merge each scan once.", file));
        marks.insert(std::move(mark));
      }
      for (const std::string& output : result.outputs) {
        if (is_own_output(io::path_from_utf8(output))) part.outputs.push_back(output);
      }
      part.keys.push_back(entry_key(file, "merged from " + part.name));
      merged.save(part.keys.back(), std::move(entry));
    }
    earlier_marks.merge(marks);
  } catch (const Json::exception&) {
    throw Error(fmt::format("{} is not a result of 'asperity analyze', or has been edited.", io::utf8(path)));
  }
  return part;
}

void check_alike(const Part& first, const Part& other) {
  const auto refuse = [&](std::string_view difference) {
    throw Error(fmt::format("{} and {} cannot be merged, because {}; run them again alike.", first.name, other.name,
                            difference));
  };
  if (first.version != other.version) refuse("different versions of the program made them");
  if (first.recipe != other.recipe) refuse("their settings differ");
  if (first.shard.has_value() != other.shard.has_value()) refuse("only one is a shard");
  if (!first.shard) return;
  if (first.shard->count != other.shard->count) refuse("they split the batch into different numbers of shards");
  if (first.shard->listing != other.shard->listing) refuse("they were given different files");
}

std::vector<std::string> interleaved_keys(const std::vector<Part>& parts) {
  const Shard& whole = *parts.front().shard;
  std::vector<const Part*> by_index(whole.count);
  for (const Part& part : parts) {
    const std::size_t index = part.shard->index;
    if (const Part* const other = std::exchange(by_index[index - 1], &part)) {
      throw Error(fmt::format("{} and {} are both shard {} of {}; name each shard once.", other->name, part.name, index,
                              whole.count));
    }
    if (part.keys.size() != (whole.files + whole.count - index) / whole.count) {
      throw Error(fmt::format("{} does not hold the results of all its files; run that shard again.", part.name));
    }
  }
  std::vector<std::string> missing;
  for (std::size_t i = 0; i < whole.count; ++i) {
    if (by_index[i] == nullptr) missing.push_back(std::to_string(i + 1));
  }
  if (!missing.empty()) {
    throw Error(fmt::format("{} {} of {} {} missing; run what is missing and name every shard's folder.",
                            missing.size() > 1 ? "Shards" : "Shard", joined(missing, ", "), whole.count,
                            missing.size() > 1 ? "are" : "is"));
  }
  std::vector<std::string> keys;
  for (std::size_t i = 0; i < whole.files; ++i) keys.push_back(by_index[i % whole.count]->keys[i / whole.count]);
  return keys;
}

void fill(Batch& batch, const std::vector<fs::path>& folders, const std::optional<fs::path>& out) {
  std::vector<Part> parts;
  std::set<std::string> marks;
  for (const fs::path& folder : folders) {
    parts.push_back(read_part(folder, *batch.store, marks));
    check_alike(parts.front(), parts.back());
  }
  batch.recipe = parse_recipe(parts.front().recipe, parts.front().name + "/results.json");
  if (parts.front().shard) batch.keys = interleaved_keys(parts);
  for (const Part& part : parts) {
    if (!part.shard) std::ranges::copy(part.keys, std::back_inserter(batch.keys));
    add_warnings(batch.warnings, part.warnings);
    for (const std::string& output : part.outputs) {
      const fs::path name = io::path_from_utf8(output);
      if (out) io::write_file(*out / name, io::read_file(io::path_from_utf8(part.name) / name));
    }
  }
  for (std::size_t i = 0; i < batch.keys.size(); ++i) batch.summary.add(batch.result(i));
}

}  // namespace
}  // namespace asperity::batch

namespace asperity {

BatchResult merge(const std::vector<std::filesystem::path>& folders, const std::optional<std::filesystem::path>& out) {
  if (folders.empty()) throw UsageError("There is no folder to merge.");
  for (const std::filesystem::path& folder : folders) {
    if (out && io::same_file(folder, *out)) {
      throw UsageError(fmt::format("{} is one of the folders to merge; choose another with `out`.", io::utf8(folder)));
    }
  }
  batch::Batch batch{.store = std::make_unique<batch::Store>(out)};
  const std::vector<std::string> earlier_keys = batch.store->keys_on_disk();
  try {
    batch::fill(batch, folders, out);
  } catch (const Error&) {
    batch.store->keep_only(earlier_keys);
    std::error_code unless_empty;
    if (out && std::filesystem::remove(*out / batch::cache_folder, unless_empty))
      std::filesystem::remove(*out, unless_empty);
    throw;
  }
  return BatchResult(std::make_shared<const batch::Batch>(std::move(batch)));
}

}  // namespace asperity
