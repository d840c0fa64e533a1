#include "asperity/recipe.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/warnings.hpp"
#include "core/wording.hpp"
#include "io/files.hpp"
#include "io/toml_file.hpp"
#include "workflows/shared/name_pattern.hpp"

namespace asperity {
namespace {

using io::TomlValue;

constexpr int recipe_version = 1;

std::string replaced(std::string_view text, char from, char to) {
  std::string result(text);
  std::ranges::replace(result, from, to);
  return result;
}

std::string text_of(const TomlValue& value) {
  if (value.kind == TomlValue::Kind::boolean) return value.boolean() ? "true" : "false";
  return value.kind == TomlValue::Kind::number ? fmt::format("{}", value.number()) : value.text();
}

/// `inherited` are the settings that hold already, with which the table's must agree.
Settings settings_of(const TomlValue& table, std::vector<std::string> other_keys, Settings inherited) {
  std::vector<std::string> known = std::move(other_keys);
  for (const SettingDefinition& definition : setting_definitions()) known.emplace_back(definition.key);
  table.allow_only(known);
  Settings settings;
  for (const SettingDefinition& definition : setting_definitions()) {
    const std::string name(definition.key);
    const TomlValue* const value = table.find(name);
    if (value == nullptr) continue;
    std::vector<std::string> texts;
    if (value->kind == TomlValue::Kind::list) {
      std::ranges::transform(value->items, std::back_inserter(texts), text_of);
    } else {
      texts = {text_of(*value)};
    }
    if (!definition.repeatable) texts = {joined(texts, ",")};
    inherited[name] = settings[name] = texts;
  }
  try {
    scan_options(inherited);
  } catch (const UsageError& error) {
    const TomlValue* const culprit = table.find(error.setting());
    const std::string complaint = error.worded([](std::string_view key) { return std::string(key); });
    throw UsageError(fmt::format("{}: {}", (culprit != nullptr ? culprit : &table)->place(), complaint));
  }
  return settings;
}

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const char letter : text) {
    if (static_cast<unsigned char>(letter) < 0x20 || letter == 0x7F) {
      result += fmt::format("\\u{:04X}", static_cast<int>(letter));
    } else {
      if (letter == '"' || letter == '\\') result += '\\';
      result += letter;
    }
  }
  return result + '"';
}

std::string to_toml(const Settings& settings) {
  std::string toml;
  for (const SettingDefinition& definition : setting_definitions()) {
    const auto entry = settings.find(definition.key);
    if (entry == settings.end()) continue;
    std::vector<std::string> values;
    for (const std::string& text : entry->second)
      values.push_back(text == "true" || text == "false" ? text : toml_string(text));
    const std::string value = definition.repeatable ? "[" + joined(values, ", ") + "]" : values.front();
    toml += fmt::format("{} = {}\n", definition.key, value);
  }
  return toml;
}

}  // namespace

void Recipe::impose(const Settings& flags) {
  if (const auto given = flags.find("limit"); given != flags.end()) {
    std::vector<std::string> dropped;
    const auto note = [&](const Settings& own) {
      const auto limits = own.find("limit");
      if (limits == own.end()) return;
      for (const std::string& limit : limits->second) {
        if (std::ranges::count(given->second, limit) == 0) add_warning(dropped, limit);
      }
    };
    note(settings);
    for (const Override& entry : overrides) note(entry.settings);
    if (!dropped.empty())
      warnings.push_back(worded("`limit` replaces the recipe's limits, so these were not checked: ") +
                         joined(dropped, ", ") + ".");
  }
  for (const auto& [name, texts] : flags) {
    settings[name] = texts;
    for (Override& entry : overrides) entry.settings.erase(name);
  }
}

Settings Recipe::settings_for(std::string_view file) const {
  Settings result = settings;
  for (const Override& entry : overrides) {
    if (!match_name(entry.files, file)) continue;
    for (const auto& [name, texts] : entry.settings) result[name] = texts;
  }
  return result;
}

Recipe parse_recipe(std::string text, const std::string& source) try {
  if (trimmed(text).empty()) throw Error(source + " is empty; save or copy the recipe again.");
  const TomlValue top = io::parse_toml(std::move(text), source);
  top.version(recipe_version);
  Recipe recipe{settings_of(top, {"version", "override"}, {})};
  const TomlValue* const overrides = top.find("override");
  if (overrides == nullptr) return recipe;
  for (const TomlValue& table : overrides->items) {
    if (table.kind != TomlValue::Kind::table) overrides->fail("must be written [[override]], with double brackets");
    Settings settings = settings_of(table, {"files"}, recipe.settings);
    for (const std::string& files : table.at("files").texts())
      recipe.overrides.push_back({replaced(files, '\\', '/'), settings});
  }
  return recipe;
} catch (const Error& error) {
  throw UsageError(error.what());
}

Recipe read_recipe(const std::filesystem::path& path) try {
  return parse_recipe(io::read_file(path), io::utf8(path));
} catch (const Error& error) {
  throw UsageError(error.what());
}

std::string to_toml(const Recipe& recipe) {
  std::string toml = fmt::format("version = {}\n{}", recipe_version, to_toml(recipe.settings));
  for (const Recipe::Override& entry : recipe.overrides) {
    toml += fmt::format("\n[[override]]\nfiles = {}\n{}", toml_string(entry.files), to_toml(entry.settings));
  }
  return toml;
}

}  // namespace asperity
