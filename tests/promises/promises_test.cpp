// What scripts may rely on. The files in tests/frozen are never made anew; a later version only adds to them.
#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

namespace asperity {
namespace {

using nlohmann::json;

/// The words of each line.
std::vector<std::vector<std::string>> frozen_lines(const std::string& name) {
  const std::string text = test::read_text(test::source_path("tests/frozen/" + name));
  std::vector<std::vector<std::string>> lines;
  for (const std::string_view line : split(trimmed(text), '\n')) {
    const auto words = split(line, ' ');
    lines.emplace_back(words.begin(), words.end());
  }
  return lines;
}

/// The places where `now` lacks a key of `frozen` or has another type. The values are for other tests to judge.
std::string breaks(const json& frozen, const json& now, const std::string& place = {}) {
  if (frozen.is_null()) return {};
  if (frozen.is_number_integer() ? !now.is_number_integer() : std::string(frozen.type_name()) != now.type_name())
    return place + " ";
  std::string found;
  for (std::size_t i = 0; frozen.is_array() && i < frozen.size(); ++i)
    found += i < now.size() ? breaks(frozen[i], now[i], place + "[]") : place + "[] ";
  if (!frozen.is_object()) return found;
  for (const auto& item : frozen.items()) {
    const std::string inner = place + "." + item.key();
    found += now.contains(item.key()) ? breaks(item.value(), now[item.key()], inner) : inner + " ";
  }
  return found;
}

TEST_CASE("A lost key and a changed type are found, and an added key is allowed") {
  const json frozen = json::parse(R"({"a": 1, "b": [{"c": 0.5}], "d": null})");
  CHECK(breaks(frozen, json::parse(R"({"a": 2, "b": [{"c": 1, "e": 1}, 7], "d": "x"})")).empty());
  CHECK(breaks(frozen, json::parse(R"({"a": 2.0, "b": [{"c": "1"}]})")) == ".a .b[].c .d ");
}

TEST_CASE("Each command's result keeps its keys and their types") {
  const test::TempFolder folder;
  const auto [list, ending] =
      GENERATE(std::pair{"results/commands.txt", "_v1.json"}, std::pair{"results/commands_0.2.txt", "_0.2.json"});
  for (std::vector<std::string> words : frozen_lines(list)) {
    const std::string name = words.front();
    words.erase(words.begin());
    for (std::string& word : words) {
      if (word.find('/') == std::string::npos) continue;
      word = word.starts_with("new/") ? std::string(folder / word) : test::source_path(word).string();
    }
    words.emplace_back("--json");
    const test::Outcome outcome = test::run_asperity(words);
    CAPTURE(name, outcome.err);
    REQUIRE(outcome.exit_code <= 1);
    const json frozen = json::parse(test::read_text(test::source_path("tests/frozen/results/" + name + ending)));
    CHECK_THAT(breaks(frozen, json::parse(outcome.out)), Catch::Equals(""));
  }
}

TEST_CASE("Each command keeps its flags") {
  for (const std::vector<std::string>& words : frozen_lines(GENERATE("flags.txt", "flags_0.2.txt"))) {
    const auto flags = std::ranges::find_if(words, [](const std::string& word) { return word.starts_with('-'); });
    std::vector<std::string> command(words.begin(), flags);
    command.emplace_back("--help");
    std::string help = test::run_asperity(command).out;
    std::ranges::replace(help, ',', ' ');
    for (auto flag = flags; flag != words.end(); ++flag) CHECK_THAT(help, Catch::Contains(" " + *flag + " "));
  }
}

}  // namespace
}  // namespace asperity
