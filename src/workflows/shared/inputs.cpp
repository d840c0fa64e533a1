#include "workflows/shared/inputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "io/files.hpp"
#include "workflows/shared/name_pattern.hpp"

namespace asperity::batch {
namespace {
namespace fs = std::filesystem;

/// The same for every spelling of a folder.
fs::path real_folder(const fs::path& folder) {
  std::error_code error;
  fs::path real = fs::canonical(folder.empty() ? "." : folder, error);
  return error ? folder : real;
}

/// The surfaces and spectra of a batch are written as it goes, so no list can have them all.
bool is_made_for_a_scan(const fs::path& folder, std::string_view name) {
  if (folder.filename() != surface_folder && folder.filename() != spectrum_folder) return false;
  const std::vector<std::string_view> parts = split(name, '-');
  const std::string_view mark = parts.size() > 2 ? parts[parts.size() - 2] : "";
  std::error_code error;
  return mark.size() == mark_length && mark.find_first_not_of("0123456789abcdef") == std::string_view::npos &&
         (fs::exists(folder.parent_path() / cache_folder, error) ||
          fs::exists(folder.parent_path() / output_marker, error));
}

class Lister {
 public:
  Lister(const std::optional<fs::path>& out, const std::function<bool(const fs::path&)>& admits)
      : out_(out ? real_folder(*out) : ""), admits_(admits) {}

  void add_named(const fs::path& path) {
    std::error_code error;
    if (fs::is_directory(path, error)) return add_folder(path, real_folder(path));
    const fs::path real = real_folder(path.parent_path()) / path.filename();
    if (taken_.insert(io::utf8(real)).second) add_file({.file = io::utf8(path), .named = true}, real);
  }

  std::vector<Input> inputs() && { return std::move(inputs_); }

 private:
  void add_file(Input input, const fs::path& real) {
    for (const char* const result : {"results.csv", "results.json", "results.xlsx", "groups.csv", "recipe.toml"}) {
      if (real.filename() != result || real.parent_path() != out_) continue;
      throw UsageError(
          fmt::format("{} would be replaced by a result of this run; choose another folder with `out`.", input.file));
    }
    inputs_.push_back(std::move(input));
  }

  /// Sets aside what the program wrote here, whichever command it was.
  void pass_over_results(const fs::path& real) {
    if (admits_ && !admits_(real / output_marker)) return;
    std::error_code error;
    if (!fs::is_regular_file(real / output_marker, error)) return;
    const std::string written = io::read_file(real / output_marker);
    for (const std::string_view name : split(written, '\n')) taken_.insert(io::utf8(real / io::path_from_utf8(name)));
  }

  void add_folder(const fs::path& folder, const fs::path& real) {
    if (!taken_.insert(io::utf8(real)).second) return;  // also ends a circle of links
    std::vector<std::pair<std::string, bool>> entries;
    try {
      for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        std::error_code broken_link;
        entries.emplace_back(io::utf8(entry.path().filename()), entry.is_directory(broken_link));
      }
      pass_over_results(real);
    } catch (const std::runtime_error&) {
      const std::string name = io::utf8(folder);
      inputs_.push_back(
          {name, fmt::format("The folder {} cannot be listed; check its permissions and its drive.", name)});
      return;
    }
    std::ranges::sort(entries,
                      [](const auto& left, const auto& right) { return natural_less(left.first, right.first); });
    for (const auto& [name, is_folder] : entries) {
      if (name.starts_with(is_folder ? "." : ".asperity-")) continue;
      const fs::path child = io::path_from_utf8(name);
      if (admits_ && !admits_(folder / child)) continue;
      if (is_folder) {
        add_folder(folder / child, real_folder(real / child));
      } else if (!is_made_for_a_scan(real, name) && taken_.insert(io::utf8(real / child)).second) {
        add_file({io::utf8(folder / child)}, real / child);
      }
    }
  }

  fs::path out_;
  const std::function<bool(const fs::path&)>& admits_;
  std::set<std::string> taken_;
  std::vector<Input> inputs_;
};

}  // namespace

std::vector<std::string> unique_stems(const std::vector<Input>& inputs) {
  std::vector<std::string> stems;
  std::set<std::string> taken;
  for (const Input& input : inputs) {
    const std::string stem = io::utf8(io::path_from_utf8(input.file).stem());
    stems.push_back(stem);
    for (int number = 2; !taken.insert(lower_case(stems.back())).second; ++number) {
      stems.back() = fmt::format("{}-{}", stem, number);
    }
  }
  return stems;
}

std::vector<Input> list_inputs(const std::vector<fs::path>& paths, const std::optional<fs::path>& out,
                               const std::function<bool(const fs::path&)>& admits) {
  Lister lister(out, admits);
  for (const fs::path& path : paths) lister.add_named(path);
  return std::move(lister).inputs();
}

std::optional<std::vector<Input>> Watch::settled(std::vector<Input> listed, Clock::time_point now) {
  std::map<std::string, Sighting> seen;
  std::vector<Input> ready;
  offered_.clear();
  for (Input& input : listed) {
    const fs::path path = io::path_from_utf8(input.file);
    std::error_code missing;  // gives a constant stamp, and later a failed row
    const Stamp stamp{fs::file_size(path, missing), fs::last_write_time(path, missing)};
    const auto earlier = seen_.find(input.file);
    const Sighting sighting =
        earlier != seen_.end() && earlier->second.stamp == stamp ? earlier->second : Sighting{stamp, now};
    seen.emplace(input.file, sighting);
    const auto handled = handled_.find(input.file);
    input.in_writing = now - sighting.since < settling_time_;
    if (input.in_writing && handled == handled_.end()) continue;
    input.unchanged = handled != handled_.end() && handled->second == stamp;
    offered_.emplace(input.file, input.in_writing ? handled->second : stamp);
    ready.push_back(std::move(input));
  }
  seen_ = std::move(seen);
  if (offered_ == handled_) return std::nullopt;
  return ready;
}

}  // namespace asperity::batch
