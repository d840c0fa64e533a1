#include "cli/setting_flags.hpp"

#include <algorithm>
#include <array>

namespace asperity::cli {

void SettingFlags::add_to(Command& command, Scope first, Scope last, const std::set<std::string_view>& left_out) {
  constexpr std::array headings{"Reading", "Reading", "Evaluation", "Groups and protocol"};
  if (last >= Scope::evaluation) {
    command.group(headings[2]);
    command.option("--recipe", "FILE.toml", recipe_path_, "These settings as a file; flags override it");
  }
  for (const SettingDefinition& definition : setting_definitions()) {
    if (definition.scope < first || definition.scope > last || left_out.contains(definition.key)) continue;
    const std::string key(definition.key);
    std::string flag = "--" + key;
    std::ranges::replace(flag, '_', '-');
    const std::string placeholder(definition.placeholder);
    const std::string help(definition.help);
    command.group(headings.at(static_cast<std::size_t>(definition.scope)), definition.common || last == Scope::table);
    if (definition.repeatable) {
      command.option(flag, placeholder, lists_[key], help);
    } else if (placeholder.empty()) {
      command.flag(flag, switches_[key], help);
    } else {
      command.option(flag, placeholder, texts_[key], help);
    }
  }
  command.group("Options");
}

Recipe SettingFlags::recipe() const {
  Settings flags = lists_;
  std::erase_if(flags, [](const auto& list) { return list.second.empty(); });
  for (const auto& [key, text] : texts_) {
    if (text) flags[key] = {*text};
  }
  for (const auto& [key, given] : switches_) {
    if (given) flags[key] = {"true"};
  }
  Recipe recipe = recipe_path_ ? read_recipe(*recipe_path_) : Recipe{};
  recipe.impose(flags);
  scan_options(recipe.settings);
  return recipe;
}

}  // namespace asperity::cli
