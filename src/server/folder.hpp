#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <ostream>
#include <set>
#include <string>
#include <string_view>

// The served folder is the working folder. Every name from the page passes through here before it is opened.
namespace asperity::server {

class Folder {
 public:
  /// Whether this exists and lies within the folder, wherever its links lead.
  bool encloses(const std::filesystem::path& path) const;
  /// Likewise for a plain file. Readers also look at files with the same stem, so none of those may lead outside.
  bool holds(const std::string& name);
  /// `name`, if the folder holds it. Throws Refused.
  std::filesystem::path file(const std::string& name);
  /// For a value that the library may take for the name of a file. Throws Refused if that could lie outside.
  std::string harmless(std::string value);

 private:
  const std::set<std::filesystem::path>& outward_stems(const std::filesystem::path& folder);

  std::filesystem::path root_ = std::filesystem::current_path();
  std::map<std::filesystem::path, std::set<std::filesystem::path>> outward_stems_;
};

/// Changes whenever the file does.
std::string stamp_of(const std::filesystem::path& file);

enum class IfTaken { refuse, replace };

/// Writes a file at the top of the folder, whole or not at all. `write` returns whether it is complete. Throws Refused.
void store_file(const std::string& name, IfTaken if_taken, const std::function<bool(std::ostream&)>& write);

/// 128 random bits as text.
std::string random_word();

}  // namespace asperity::server
