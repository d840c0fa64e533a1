#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "workflows/shared/recipe.hpp"

namespace asperity::cli {

/// For commands that evaluate surfaces.
class EvaluationFlags {
 public:
  /// Adds --recipe, --form, --lambda-s, --lambda-c, --filter, --parameters, --limit and all that refine them.
  void add_to(Command& command, SettingDefinition::Scope scope = SettingDefinition::Scope::evaluation,
              const std::set<std::string>& left_out = {});

  /// The recipe, if any, with the flags imposed on it. All of these throw UsageError.
  Recipe recipe() const;
  /// With the recipe's overrides for `file`, if one is named.
  EvaluationOptions options(const std::filesystem::path& file = {}) const;
  /// The recipe's settings for reading: the base for ReadFlags::options.
  ReadOptions read_options(const std::filesystem::path& file = {}) const;

 private:
  std::optional<std::filesystem::path> recipe_path_;
  std::map<std::string, std::optional<std::string>> texts_;
  std::map<std::string, bool> switches_;
  std::vector<std::string> limits_;
};

}  // namespace asperity::cli
