#include "io/toml_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"

namespace asperity::io {
namespace {

using Kind = TomlValue::Kind;

[[noreturn]] void too_deep(const std::string& source, const ReadLimits& limits) {
  throw Error(fmt::format("{} is nested more than {} levels deep; if that is right, raise `max_nesting`.", source,
                          limits.max_nesting));
}

/// The position after the string that opens at `at`.
std::size_t after_string(std::string_view text, std::size_t at) {
  const std::string triple(3, text[at]);
  const std::string_view quote = std::string_view(triple).substr(0, text.substr(at, 3) == triple ? 3 : 1);
  for (at += quote.size(); at < text.size(); ++at) {
    if (text.substr(at).starts_with(quote)) {
      return quote.size() == 1 ? at + 1 : std::min(text.find_first_not_of(quote, at), text.size());
    }
    if (text[at] == '\\' && quote[0] == '"') ++at;
  }
  return text.size();
}

/// toml++ recurses once per part of a dotted key, without a limit of its own.
void check_toml_nesting(std::string_view text, const std::string& source, const ReadLimits& limits) {
  std::vector<std::size_t> open{0};  // the depth at each open bracket
  std::size_t dots = 0;
  for (std::size_t at = 0; at < text.size();) {
    const char letter = text[at];
    at = letter == '"' || letter == '\'' ? after_string(text, at) : letter == '#' ? text.find('\n', at) : at + 1;
    if (letter == '.') ++dots;
    if (letter == '[' || letter == '{') open.push_back(open.back() + dots + 1);
    if ((letter == ']' || letter == '}') && open.size() > 1) open.pop_back();
    if (std::string_view("[]{},\n").find(letter) != std::string_view::npos) dots = 0;
    if (open.back() + dots > limits.max_nesting + 1) too_deep(source, limits);  // one dot may be a decimal point
  }
}

void fill(TomlValue& value, const toml::node& node, std::size_t depth, const ReadLimits& limits) {
  if (depth > limits.max_nesting) too_deep(value.source, limits);
  const auto add = [&](const toml::node& child, std::string_view key, std::string path) {
    value.items.push_back(
        {.key = std::string(key), .path = std::move(path), .source = value.source, .line = child.source().begin.line});
    fill(value.items.back(), child, depth + 1, limits);
  };
  if (const toml::table* table = node.as_table()) {
    for (const auto& [key, child] : *table) {
      add(child, key.str(), (value.path.empty() ? "" : value.path + ".") + std::string(key.str()));
    }
    std::stable_sort(value.items.begin(), value.items.end(),
                     [](const TomlValue& a, const TomlValue& b) { return a.line < b.line; });
  } else if (const toml::array* list = node.as_array()) {
    value.kind = Kind::list;
    for (const toml::node& child : *list) add(child, "", value.path);
  } else if (const auto* text = node.as_string()) {
    value.kind = Kind::text;
    value.string_value = text->get();
  } else if (const auto* truth = node.as_boolean()) {
    value.kind = Kind::boolean;
    value.number_value = truth->get() ? 1 : 0;
  } else if (node.is_number()) {
    value.kind = Kind::number;
    value.number_value =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.as_floating_point()->get();
  } else {
    value.fail("is a date or a time; put it in quotes");
  }
}

/// The remedy for the slips that people make most.
std::string_view advice_for(std::string_view line) {
  const std::string_view value =
      trimmed(line.substr(0, line.find('#')).substr(line.substr(0, line.find('#')).find('=') + 1));
  if (value.find("“") != std::string_view::npos || value.find("”") != std::string_view::npos) {
    return "use straight quotes";
  }
  if (value.find('\\') != std::string_view::npos) return "put a path with backslashes in single quotes";
  if (value.find(',') != std::string_view::npos && value.find_first_not_of("+-0123456789,") == std::string_view::npos) {
    return "write numbers with a decimal point";
  }
  return "write key = value, with text in quotes and numbers without a unit";
}

}  // namespace

const TomlValue* TomlValue::find(std::string_view name) const {
  if (kind != Kind::table) fail(fmt::format("must be a section, written [{}]", path));
  const auto found = std::find_if(items.begin(), items.end(), [&](const TomlValue& item) { return item.key == name; });
  return found == items.end() ? nullptr : &*found;
}

const TomlValue& TomlValue::at(std::string_view name) const {
  if (const TomlValue* item = find(name)) return *item;
  throw Error(fmt::format("{}: {} is missing; add it{}.", place(), name, path.empty() ? "" : " under [" + path + "]"));
}

void TomlValue::allow_only(const std::vector<std::string>& known) const {
  if (kind != Kind::table) fail(fmt::format("must be a section, written [{}]", path));
  for (const TomlValue& item : items) {
    if (std::find(known.begin(), known.end(), item.key) != known.end()) continue;
    item.fail(fmt::format("is an unknown key; did you mean '{}'?", nearest_word(item.key, known)));
  }
}

int TomlValue::version(int newest) const {
  const TomlValue* stated = find("version");
  if (stated == nullptr) return 1;
  const std::int64_t number = stated->integer();
  if (number < 1) stated->fail("must be 1 or more");
  if (number > newest) {
    stated->fail(fmt::format("is {}, but this program reads up to version {}; use a newer Asperity", number, newest));
  }
  return static_cast<int>(number);
}

double TomlValue::number() const {
  if (kind == Kind::text)
    fail(fmt::format("is '{}', but must be a number{}", excerpt(string_value), line > 0 ? " without quotes" : ""));
  if (kind != Kind::number || !std::isfinite(number_value)) fail("must be a finite number");
  return number_value;
}

std::int64_t TomlValue::integer() const {
  const double value = number();
  if (value != std::floor(value) || std::abs(value) > 0x1p53) {
    fail(fmt::format("is {}, but must be a whole number of at most 15 digits", value));
  }
  return static_cast<std::int64_t>(value);
}

bool TomlValue::boolean() const {
  if (kind != Kind::boolean) fail("must be true or false");
  return number_value != 0;
}

const std::string& TomlValue::text() const {
  if (kind != Kind::text) fail("must be text in quotes");
  return string_value;
}

std::vector<double> TomlValue::numbers() const {
  if (kind != Kind::list) return {number()};
  std::vector<double> list;
  list.reserve(items.size());
  for (const TomlValue& item : items) list.push_back(item.number());
  return list;
}

std::vector<std::string> TomlValue::texts() const {
  if (kind != Kind::list) return {text()};
  std::vector<std::string> list;
  list.reserve(items.size());
  for (const TomlValue& item : items) list.push_back(item.text());
  return list;
}

std::string TomlValue::place() const { return line == 0 ? source : fmt::format("{}, line {}", source, line); }

void TomlValue::fail(std::string_view complaint) const {
  throw Error(fmt::format("{}: {} {}{}", place(), path, complaint, complaint.ends_with('?') ? "" : "."));
}

TomlValue read_toml(const std::filesystem::path& path, const ReadLimits& limits) {
  return parse_toml(read_file(path), utf8(path), limits);
}

TomlValue parse_toml(std::string bytes, const std::string& source, const ReadLimits& limits) {
  const std::string text = decode_text(std::move(bytes));
  if (!looks_like_text(text)) throw Error(fmt::format("{} is not text, but must be a TOML file.", source));
  check_toml_nesting(text, source, limits);
  TomlValue top{.source = source};
  try {
    fill(top, toml::parse(text), 0, limits);
  } catch (const toml::parse_error& error) {
    const auto lines = split(text, '\n');
    const std::size_t line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
    const bool repeated = error.description().find("redefine") != std::string_view::npos;
    throw Error(fmt::format("{}, line {}: '{}' is not valid TOML; {}.", source, line, excerpt(lines[line - 1]),
                            repeated ? "give each key and section only once" : advice_for(lines[line - 1])));
  }
  return top;
}

}  // namespace asperity::io
