#include "server/folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <random>

#include "server/lane.hpp"

namespace asperity::server {
namespace fs = std::filesystem;

bool Folder::encloses(const fs::path& path) const {
  std::error_code error;
  const fs::path real = fs::canonical(path, error);
  return !error && std::ranges::mismatch(root_, real).in1 == root_.end();
}

const std::set<fs::path>& Folder::outward_stems(const fs::path& folder) {
  const auto [place, is_new] = outward_stems_.try_emplace(folder);
  if (!is_new) return place->second;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(root_ / folder, error)) {
    if (entry.is_symlink(error) && entry.is_regular_file(error) && !encloses(entry.path())) {
      place->second.insert(entry.path().stem());
    }
  }
  return place->second;
}

bool Folder::holds(const std::string& name) {
  const fs::path path(name);
  std::error_code error;
  return name.find('\0') == std::string::npos && !path.has_root_path() &&
         std::find(path.begin(), path.end(), "..") == path.end() && encloses(path) &&
         encloses(root_ / path.parent_path()) && fs::is_regular_file(path, error) &&
         !outward_stems(path.parent_path()).contains(path.stem());
}

fs::path Folder::file(const std::string& name) {
  if (holds(name)) return name;
  // One sentence for all, so that it does not tell what exists outside.
  throw Refused(Status::forbidden,
                fmt::format("{} is not a file within the folder, or a link of that name leads out of it.", name));
}

std::string Folder::harmless(std::string value) {
  std::ranges::replace(value, '\\', '/');
  constexpr std::string_view wrapping = " \t\r\n\"'";
  value.erase(0, value.find_first_not_of(wrapping));
  value.erase(value.find_last_not_of(wrapping) + 1);
  std::error_code error;
  if (value.find('/') != std::string::npos || fs::is_symlink(value, error) || fs::is_regular_file(value, error)) {
    file(value);
  }
  return value;
}

std::string stamp_of(const fs::path& file) {
  std::error_code error;
  return fmt::format("{}-{}", fs::file_size(file, error), fs::last_write_time(file, error).time_since_epoch().count());
}

void store_file(const std::string& name, IfTaken if_taken, const std::function<bool(std::ostream&)>& write) {
  const auto is_odd = [](unsigned char letter) { return letter < ' ' || letter == '/' || letter == '\\'; };
  if (name.empty() || name.starts_with('.') || std::ranges::any_of(name, is_odd)) {
    throw Refused(Status::forbidden, "A new file needs a plain name, without a folder or a leading dot.");
  }
  const std::string taken = fmt::format("{} is in the folder already, and is not replaced; use another name.", name);
  std::error_code error;
  const bool is_new = !fs::exists(fs::symlink_status(name, error));
  if (!is_new && if_taken == IfTaken::refuse) throw Refused(Status::name_taken, taken);

  const fs::path draft = ".asperity-" + random_word();  // listings pass over such names
  std::ofstream stream(draft, std::ios::binary);
  bool good = stream && write(stream);
  stream.close();
  good = good && stream;
  if (good && is_new) {
    // Claims the name, which another program may have taken meanwhile.
    std::FILE* const claim = std::fopen(name.c_str(), "wx");
    good = claim != nullptr && std::fclose(claim) == 0;
  }
  if (good) fs::rename(draft, name, error);
  if (good && !error) return;
  fs::remove(draft, error);
  throw Refused(Status::unprocessable,
                fmt::format("{} could not be written whole; check the folder's permissions and its free space.", name));
}

std::string random_word() {
  std::random_device source;
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", source(), source(), source(), source());
}

}  // namespace asperity::server
