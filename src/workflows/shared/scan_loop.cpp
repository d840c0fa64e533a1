#include "workflows/shared/scan_loop.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <mutex>

#include "core/parallel.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"
#include "system/memory.hpp"

namespace asperity {
namespace {

/// Most messages of the readers name the file already.
std::string naming(const std::string& file, const std::string& message) {
  return message.find(file) != std::string::npos ? message : file + ": " + message;
}

bool is_large(const batch::Input& input, std::uint64_t memory_bytes) {
  constexpr std::uintmax_t surely_small = 256 << 10;  // spares traces a second opening
  const std::filesystem::path path = io::path_from_utf8(input.file);
  std::error_code error;
  return std::filesystem::file_size(path, error) > surely_small && !error &&
         runs_alone(io::estimate_points(path), memory_bytes, thread_count());
}

}  // namespace

ScanLoop::ScanLoop(std::span<const batch::Input> inputs, const Recipe& recipe) : inputs_(inputs) {
  for (const batch::Input& input : inputs) {
    const Settings settings = recipe.settings_for(input.file);
    const auto [entry, is_new] = plans_.try_emplace(settings);
    try {
      if (is_new) entry->second = {settings, scan_options(settings), to_toml(Recipe{settings})};
    } catch (const UsageError& error) {
      throw UsageError(fmt::format("The settings for {} do not go together: {}", input.file, error.what()));
    }
    plan_of_input_.push_back(&entry->second);
  }
}

void ScanLoop::attempt(std::size_t index, const Steps& steps) const {
  const batch::Input& input = inputs_[index];
  if (!input.fault.empty()) return steps.fault(index, ScanStatus::failed, input.fault);
  try {
    std::error_code error;
    if (std::filesystem::is_other(io::path_from_utf8(input.file), error))
      throw NotAScan(input.file + " is a pipe or a device, not a scan.");
    steps.work(index);
  } catch (const NotAScan& error) {
    steps.fault(index, input.named ? ScanStatus::failed : ScanStatus::skipped, error.what());
  } catch (const UsageError&) {
    throw;
  } catch (const io::DiskFull&) {
    throw;
  } catch (const Cancelled&) {
    throw;
  } catch (const std::bad_alloc&) {
    steps.fault(index, ScanStatus::failed,
                input.file + worded(" needs more memory than is free; use `crop` or fewer `jobs`."));
  } catch (const std::exception& error) {
    steps.fault(index, ScanStatus::failed, naming(input.file, error.what()));
  }
}

void ScanLoop::run(const Steps& steps, const Progress& progress, std::uint64_t memory_bytes) const {
  if (memory_bytes == 0) memory_bytes = free_memory_bytes() / 2;
  std::mutex reporting;
  std::size_t finished = 0;
  const auto take = [&](std::size_t index) {
    attempt(index, steps);
    const std::scoped_lock lock(reporting);
    if (progress) progress(++finished, inputs_.size());
  };
  // Enough to keep all threads busy, and few enough to hold their results.
  const std::size_t round = 32 * thread_count();
  for (std::size_t first = 0; first < inputs_.size(); first += round) {
    std::vector<char> alone(std::min(round, inputs_.size() - first));
    parallel_for(alone.size(), 1, [&](std::size_t i, std::size_t /*end*/) {
      alone[i] = static_cast<char>(is_large(inputs_[first + i], memory_bytes));
      if (alone[i] == 0) take(first + i);
    });
    for (std::size_t i = 0; i < alone.size(); ++i) {
      if (alone[i] != 0) take(first + i);
      if (steps.done) steps.done(first + i);
    }
  }
}

std::vector<std::string> recipe_warnings(const Recipe& recipe, std::span<const batch::Input> inputs) {
  std::vector<std::string> warnings = recipe.warnings;
  for (const Recipe::Override& entry : recipe.overrides) {
    const auto matches = [&](const batch::Input& input) { return match_name(entry.files, input.file).has_value(); };
    if (std::ranges::none_of(inputs, matches))
      warnings.push_back(fmt::format("The recipe's override for {} matches no file.", entry.files));
  }
  return warnings;
}

bool runs_alone(std::uint64_t points, std::uint64_t memory_bytes, std::size_t threads) {
  constexpr std::uint64_t bytes_per_point = 10 * sizeof(double);  // the file, the map and its working copies
  return points > memory_bytes / threads / bytes_per_point;
}

}  // namespace asperity
