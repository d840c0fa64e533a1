#include "io/scratch.hpp"

#include <fmt/format.h>

#include <mutex>
#include <random>
#include <set>
#include <string_view>
#include <vector>

#include "io/files.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view scratch_prefix = ".asperity-";
constexpr std::string_view scratch_ending = ".tmp";
constexpr std::size_t stem_size = scratch_prefix.size() + 16;

/// A batch writes thousands of files to one folder, and must not list it for each.
bool is_first_visit(const std::filesystem::path& folder) {
  static std::mutex mutex;
  static std::set<std::filesystem::path> visited;
  const std::scoped_lock lock(mutex);
  return visited.insert(folder).second;
}

void clear_abandoned(const std::filesystem::path& folder) {
  std::error_code error;
  std::vector<std::string> names;
  for (std::filesystem::directory_iterator entry(folder, error); !error && entry != end(entry);
       entry.increment(error)) {
    std::string name = utf8(entry->path().filename());
    if (name.starts_with(scratch_prefix) && name.ends_with(scratch_ending) &&
        name.find_first_not_of("0123456789abcdef", scratch_prefix.size()) == stem_size) {
      names.push_back(std::move(name));
    }
  }
  for (const std::string& name : names) {
    const FileLock owner(folder / name.substr(0, stem_size).append(scratch_ending), false);
    if (!owner.fault() || owner.fault() == std::errc::no_such_file_or_directory)
      std::filesystem::remove_all(folder / path_from_utf8(name), error);
  }
}

}  // namespace

Scratch::Scratch(std::filesystem::path folder) : folder_(folder.empty() ? "." : std::move(folder)) {
  if (is_first_visit(folder_)) clear_abandoned(folder_);
  std::random_device entropy;
  // Another run may take the file for abandoned in the moment before it is locked.
  for (int attempts = 8; attempts > 0; --attempts) {
    stem_ = fmt::format("{}{:08x}{:08x}", scratch_prefix, entropy(), entropy());
    lock_.emplace(name(0), true);
    if (lock_->fault() != std::errc::device_or_resource_busy) break;
  }
}

Scratch::~Scratch() {
  std::error_code ignored;
  for (; names_ > 0; --names_) std::filesystem::remove_all(name(names_), ignored);
  lock_.reset();
  std::filesystem::remove(name(0), ignored);
}

std::error_code Scratch::fault() const {
  // On a drive without locks, files can still be written, and no run can lock them to clear them.
  return lock_ && lock_->fault() != std::errc::no_lock_available ? lock_->fault() : std::error_code();
}

std::filesystem::path Scratch::new_name() { return name(++names_); }

std::filesystem::path Scratch::name(std::size_t number) const {
  return folder_ / fmt::format("{}{}{}", stem_, number == 0 ? "" : fmt::format("-{}", number), scratch_ending);
}

}  // namespace asperity::io
