#include "io/files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <map>
#include <vector>

#include "core/buffer.hpp"
#include "core/text.hpp"
#include "io/scratch.hpp"
#include "system/disk.hpp"
#include "system/signals.hpp"

namespace asperity::io {
namespace fs = std::filesystem;
namespace {

std::error_code last_error() { return {errno != 0 ? errno : EIO, std::generic_category()}; }

[[noreturn]] void cannot_write(const fs::path& path, const std::error_code& cause) {
  const bool too_large = cause == std::errc::file_too_large;
  const bool full = cause == std::errc::no_space_on_device || cause.value() == EDQUOT;
  const std::string message =
      fmt::format("{} cannot be written ({}), so nothing was changed; {}.", utf8(path),
                  too_large ? "it exceeds the limit on a file's size" : lower_case(cause.message()),
                  too_large ? "raise that limit or choose another drive"
                  : full    ? "free some space"
                            : "choose another place");
  if (full || too_large) throw DiskFull(message);
  throw Error(message);
}

/// The file that a symbolic link leads to, which need not exist yet. Renaming would replace the link itself.
fs::path behind_links(const fs::path& named) {
  constexpr int most_links = 40;
  fs::path path = named;
  std::error_code error;
  for (int links = 0; fs::is_symlink(path, error); ++links) {
    if (links == most_links) cannot_write(named, std::make_error_code(std::errc::too_many_symbolic_link_levels));
    path = path.parent_path() / fs::read_symlink(path, error);
    if (error) cannot_write(named, error);
  }
  return path;
}

/// Fails once a signal waits, which ends a long `produce`, and remembers why it failed first.
class DraftBuffer : public std::filebuf {
 public:
  std::error_code cause() const { return cause_ ? cause_ : last_error(); }

 protected:
  std::streamsize xsputn(const char* bytes, std::streamsize count) override {
    return succeeds(!DeferredSignals::waiting() && std::filebuf::xsputn(bytes, count) == count) ? count : 0;
  }
  int sync() override { return succeeds(!DeferredSignals::waiting() && std::filebuf::sync() == 0) ? 0 : -1; }

 private:
  bool succeeds(bool success) {
    if (!success) cause_ = cause();
    return success;
  }

  std::error_code cause_;
};

/// Files written beside their targets, and put in place by renaming. Undone unless committed.
class Transaction {
 public:
  Transaction() = default;
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction() {
    std::error_code ignored;
    for (; !files_.empty(); files_.pop_back()) {
      const File& file = files_.back();
      if (file.placed && file.backup.empty()) fs::remove(file.target, ignored);
      if (file.placed && !file.backup.empty()) fs::rename(file.backup, file.target, ignored);
    }
    scratches_.clear();
    for (; !new_folders_.empty(); new_folders_.pop_back()) fs::remove(new_folders_.back(), ignored);
  }

  void create_folder(const fs::path& folder) {
    std::error_code error;
    if (folder.empty() || fs::is_directory(folder, error)) return;
    if (fs::exists(folder, error)) cannot_write(folder, std::make_error_code(std::errc::not_a_directory));
    if (folder.has_relative_path()) create_folder(folder.parent_path());
    if (fs::create_directory(folder, error)) new_folders_.push_back(folder);
    if (error) cannot_write(folder, error);
  }

  /// `shown` is the name for messages.
  Scratch& scratch_in(const fs::path& folder, const fs::path& shown) {
    create_folder(folder);
    Scratch& scratch = scratches_.try_emplace(folder, folder).first->second;
    if (scratch.fault()) cannot_write(shown, scratch.fault());
    return scratch;
  }

  void stage(const fs::path& target, std::string_view content, const fs::path& shown,
             const std::function<void(std::ostream&)>& produce = {}) {
    std::error_code error;
    const fs::file_status earlier = fs::status(target, error);
    if (fs::exists(earlier) && !fs::is_regular_file(earlier)) {
      throw Error(fmt::format("{} is a folder or a device, so nothing was written; choose another name.", utf8(shown)));
    }
    if (fs::exists(earlier) && (earlier.permissions() & fs::perms::owner_write) == fs::perms::none) {
      cannot_write(shown, std::make_error_code(std::errc::permission_denied));
    }
    files_.push_back({.target = target, .draft = scratch_in(target.parent_path(), shown).new_name()});
    errno = 0;
    DraftBuffer draft;
    if (draft.open(files_.back().draft, std::ios::out | std::ios::binary) == nullptr) cannot_write(shown, last_error());
    std::ostream stream(&draft);
    constexpr std::size_t chunk = std::size_t{1} << 22U;
    for (std::size_t at = 0; at < content.size() && stream; at += chunk) stream << content.substr(at, chunk);
    if (stream && produce) produce(stream);
    if (DeferredSignals::waiting()) throw Error("Writing was interrupted, so nothing was changed.");
    if (!stream || draft.close() == nullptr) cannot_write(shown, draft.cause());
    if (fs::exists(earlier)) fs::permissions(files_.back().draft, earlier.permissions(), error);
  }

  void commit() {
    std::error_code error;
    for (File& file : files_) {
      // Without this, a power cut soon after the rename may leave an empty file in place of the earlier one.
      if (const std::error_code cause = flush_to_disk(file.draft)) cannot_write(file.target, cause);
      // Nothing can fail after the last rename, so that one needs no way back.
      if (&file == &files_.back() || !fs::exists(file.target, error)) continue;
      // The earlier file keeps its name meanwhile, so a killed run leaves no result among its temporary files alone.
      file.backup = scratch_in(file.target.parent_path(), file.target).new_name();
      fs::create_hard_link(file.target, file.backup, error);
      if (error) fs::copy_file(file.target, file.backup, error);
      if (error) cannot_write(file.target, error);
    }
    for (File& file : files_) {
      fs::rename(file.draft, file.target, error);
      if (error) cannot_write(file.target, error);
      file.placed = true;
    }
    for (const auto& scratch : scratches_) flush_to_disk(scratch.first / ".");
    files_.clear();
    new_folders_.clear();
  }

 private:
  struct File {
    fs::path target;
    fs::path draft;
    fs::path backup;
    bool placed = false;
  };
  std::vector<File> files_;
  std::map<fs::path, Scratch> scratches_;
  std::vector<fs::path> new_folders_;
};

}  // namespace

fs::path path_from_utf8(std::string_view text) { return std::u8string(text.begin(), text.end()); }

std::string utf8(const fs::path& path) {
  const std::u8string text = path.generic_u8string();
  return {text.begin(), text.end()};
}

std::string ending_of(const fs::path& path) { return lower_case(utf8(path.extension())); }

bool same_file(const fs::path& first, const fs::path& second) {
  std::error_code ignored;
  return fs::equivalent(first, second, ignored);
}

std::string read_file(const fs::path& path, std::size_t max_bytes) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    throw Error(fmt::format("{} does not exist; check the name and the folder.", utf8(path)));
  }
  if (!error && !fs::is_regular_file(status)) {
    throw Error(fmt::format("{} is {}; name a file instead.", utf8(path),
                            fs::is_directory(status) ? "a folder" : "a pipe or a device"));
  }
  const std::uintmax_t size = error ? 0 : fs::file_size(path, error);
  if (!error) {
    errno = 0;
    std::ifstream stream(path, std::ios::binary);
    const std::size_t wanted = stream ? std::min<std::uintmax_t>(size, max_bytes) : 0;
    std::string bytes;
    bytes.reserve(wanted);
    prefer_huge_pages(bytes.data(), wanted);
    bytes.resize(wanted);
    if (stream.read(bytes.data(), static_cast<std::streamsize>(bytes.size()))) return bytes;
    error = last_error();
  }
  throw Error(fmt::format("{} cannot be read ({}); check its permissions and its drive.", utf8(path),
                          lower_case(error.message())));
}

void write_files(std::span<const OutputFile> files) {
  const DeferredSignals signals;
  Transaction transaction;
  for (const OutputFile& file : files)
    transaction.stage(behind_links(file.path), file.content, file.path, file.produce);
  transaction.commit();
}

void write_file(const fs::path& path, std::string_view content) { write_files(std::array{OutputFile{path, content}}); }

void check_writable(const fs::path& folder) {
  const DeferredSignals signals;
  Transaction trial;
  trial.stage(trial.scratch_in(folder, folder).new_name(), "probe", folder);
}

}  // namespace asperity::io
