#include "io/json_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "io/encoding.hpp"
#include "io/files.hpp"

namespace asperity::io {
namespace {

void check_nesting(std::string_view text, const std::string& source, const ReadLimits& limits) {
  std::size_t depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') in_string = !in_string;
    if (in_string) {
      if (letter == '\\') ++at;
    } else if ((letter == ']' || letter == '}') && depth > 0) {
      --depth;
    } else if ((letter == '[' || letter == '{') && ++depth > limits.max_nesting) {
      throw Error(fmt::format("{} is nested more than {} levels deep; if that is right, raise `max_nesting`.", source,
                              limits.max_nesting));
    }
  }
}

}  // namespace

nlohmann::ordered_json read_json(const std::filesystem::path& path, const ReadLimits& limits) {
  return parse_json(read_file(path), utf8(path), limits);
}

nlohmann::ordered_json parse_json(std::string bytes, const std::string& source, const ReadLimits& limits) {
  const std::string text = decode_text(std::move(bytes));
  check_nesting(text, source, limits);
  try {
    return nlohmann::ordered_json::parse(text);
  } catch (const nlohmann::ordered_json::parse_error& error) {
    const std::string_view before = std::string_view(text).substr(0, error.byte - 1);
    throw Error(fmt::format("{}, line {}: the JSON {}; correct it or make the file again.", source,
                            std::count(before.begin(), before.end(), '\n') + 1,
                            error.byte > text.size() ? "ends too early" : "is not valid"));
  } catch (const nlohmann::ordered_json::out_of_range&) {
    throw Error(fmt::format("{} holds a number that is too large; correct it or make the file again.", source));
  }
}

int json_schema(const nlohmann::ordered_json& document, const std::string& source, int newest) {
  const auto schema = document.find("schema");
  if (schema == document.end() || !schema->is_number_integer() || schema->get<double>() < 1) {
    throw Error(fmt::format("{} has no schema number, so Asperity did not write it; name another file.", source));
  }
  if (schema->get<double>() > newest) {
    throw Error(fmt::format("{} has schema {}, but this program reads up to schema {}; use a newer Asperity.", source,
                            schema->get<double>(), newest));
  }
  return schema->get<int>();
}

}  // namespace asperity::io
