#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace asperity::test {

/// A path below the root of the checkout.
std::filesystem::path source_path(std::string_view relative);

/// A path below ../shared.
std::filesystem::path shared_path(std::string_view relative);

/// Whether ../shared is absent, in which case it prints the line that CTest reports as a skip.
/// A test that needs the data is tagged [shared] and starts with `if (skip_without_shared()) return;`.
bool skip_without_shared();

std::string read_text(const std::filesystem::path& path);

/// An empty folder that is removed again with all that it holds.
class TempFolder {
 public:
  TempFolder();
  ~TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  /// As a string, ready to be a command's argument.
  std::string operator/(std::string_view name) const { return (path_ / name).string(); }
  /// Creates the file and its folders, and returns its path.
  std::string write(std::string_view name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

}  // namespace asperity::test
