#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "asperity/recipe.hpp"
#include "cli/command.hpp"

namespace asperity::cli {

/// The flags that the table of settings defines.
class SettingFlags {
 public:
  using Scope = SettingDefinition::Scope;

  /// Adds those of the scopes from `first` to `last`, and --recipe if they include the evaluation.
  void add_to(Command& command, Scope first, Scope last, const std::set<std::string_view>& left_out = {});

  /// The recipe, if any, with the flags imposed on it. Both throw UsageError.
  Recipe recipe() const;
  /// Without the recipe's overrides.
  ScanOptions options() const { return scan_options(recipe().settings); }

 private:
  std::optional<std::filesystem::path> recipe_path_;
  std::map<std::string, std::optional<std::string>> texts_;
  std::map<std::string, bool> switches_;
  Settings lists_;
};

}  // namespace asperity::cli
