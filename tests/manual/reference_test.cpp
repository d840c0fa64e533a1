#include <fmt/format.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cstdlib>

#include "asperity/parameters.hpp"
#include "asperity/process.hpp"
#include "asperity/recipe.hpp"
#include "core/text.hpp"
#include "io/files.hpp"
#include "tests/support/paths.hpp"

namespace asperity {
namespace {

std::string row_of(const std::vector<std::string>& cells) {
  std::string line = "|";
  for (const std::string& cell : cells) {
    line += ' ';
    for (const char letter : cell) line.append(letter == '|' ? 1 : 0, '\\').push_back(letter);
    line += " |";
  }
  return line + '\n';
}

std::string settings_part() {
  std::string text =
      "\n## Settings\n\nA recipe and Python take the flag's name with underscores, such as `lambda_c`.\n";
  using enum SettingDefinition::Scope;
  for (const auto& [title, first, last] : {std::tuple{"Reading", table, reading},
                                           {"Evaluation", evaluation, evaluation},
                                           {"Groups and protocol", batch, batch}}) {
    text += fmt::format("\n### {}\n\n| Flag | Meaning |\n|---|---|\n", title);
    for (const SettingDefinition& setting : setting_definitions()) {
      std::string flag(setting.key);
      std::ranges::replace(flag, '_', '-');
      if (!setting.placeholder.empty()) flag.append(" ").append(setting.placeholder);
      if (setting.scope >= first && setting.scope <= last)
        text += row_of({"`--" + flag + "`", std::string(setting.help)});
    }
  }
  return text;
}

/// P and W share their definitions with R.
std::string parameters_part() {
  std::vector<ParameterDefinition> rows;
  for (const ParameterDefinition& parameter : parameter_definitions()) {
    const std::string symbol = parameter.is_default ? "**" + parameter.symbol + "**" : parameter.symbol;
    auto row = std::ranges::find_if(rows, [&](const ParameterDefinition& other) {
      return other.meaning == parameter.meaning &&
             (other.texture == Texture::areal) == (parameter.texture == Texture::areal);
    });
    if (row == rows.end()) {
      rows.emplace_back(parameter).symbol = symbol;
    } else {
      row->symbol += ", " + symbol;
    }
  }
  std::string text =
      "\n## Parameters\n\nThose in bold are computed unless `--parameters` names others.\n\n| Symbols | Unit | Meaning "
      "|\n|---|---|---|\n";
  for (const ParameterDefinition& row : rows) text += row_of({row.symbol, row.unit, row.meaning});
  return text;
}

std::string process_part() {
  std::string text = "\n## Keys of a process file\n\n| Key | For | Meaning |\n|---|---|---|\n";
  for (const ProcessKeyInfo& key : list_process_keys()) {
    const std::string choices = key.choices.empty() ? "" : " (" + joined(key.choices, ", ") + ")";
    text += row_of({fmt::format("`[{}] {}`", key.table, key.name),
                    !key.in_turning  ? "milling"
                    : key.in_milling ? "both"
                                     : "turning",
                    key.meaning + choices});
  }
  return text;
}

}  // namespace

TEST_CASE("docs/reference.md says what the code's own tables do") {
  const std::filesystem::path page = test::source_path("docs/reference.md");
  const std::string text =
      "# Settings, parameters and process keys\n\nThese tables are made from the program's own. `asperity COMMAND "
      "--help-all` also lists the flags of one command.\n" +
      settings_part() + parameters_part() + process_part();
  if (std::getenv("ASPERITY_WRITE_REFERENCE") != nullptr) io::write_file(page, text);
  INFO("Run this test with ASPERITY_WRITE_REFERENCE=1 to bring the page up to date.");
  CHECK((test::read_text(page) == text));
}

}  // namespace asperity
