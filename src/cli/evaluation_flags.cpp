#include "cli/evaluation_flags.hpp"

#include "io/files.hpp"

namespace asperity::cli {

void EvaluationFlags::add_to(Command& command, SettingDefinition::Scope scope, const std::set<std::string>& left_out) {
  command.option("--recipe", "FILE.toml", recipe_path_, "These settings as a file; flags override it");
  for (const SettingDefinition& definition : setting_definitions()) {
    // A batch saves its settings, so it takes those for reading as text too.
    if (scope != SettingDefinition::Scope::batch && definition.scope != scope) continue;
    const std::string name(definition.name);
    if (left_out.contains(name)) continue;
    const std::string placeholder(definition.placeholder);
    const std::string help(definition.help);
    if (name == "limit") {
      command.option("--limit", placeholder, limits_, help);
    } else if (placeholder.empty()) {
      command.flag("--" + name, switches_[name], help);
    } else {
      command.option("--" + name, placeholder, texts_[name], help);
    }
  }
}

Recipe EvaluationFlags::recipe() const {
  Settings flags;
  for (const auto& [name, text] : texts_) {
    if (text) flags[name] = {*text};
  }
  for (const auto& [name, given] : switches_) {
    if (given) flags[name] = {"true"};
  }
  if (!limits_.empty()) flags["limit"] = limits_;
  Recipe recipe = recipe_path_ ? read_recipe(*recipe_path_) : Recipe{};
  recipe.impose(flags);
  scan_options(recipe.settings);
  return recipe;
}

EvaluationOptions EvaluationFlags::options(const std::filesystem::path& file) const {
  return scan_options(recipe().settings_for(io::utf8(file))).evaluation;
}

ReadOptions EvaluationFlags::read_options(const std::filesystem::path& file) const {
  return scan_options(recipe().settings_for(io::utf8(file))).read;
}

}  // namespace asperity::cli
