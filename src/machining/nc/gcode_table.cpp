#include "machining/nc/gcode_table.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace asperity::nc {
namespace {

template <class Value>
bool among(Value value, std::initializer_list<Value> values) {
  return std::ranges::find(values, value) != values.end();
}

Refusal refusal_of_g(const Word& code, Dialect dialect) {
  const int tenths = code.tenths();
  const auto because = [&](std::string_view what, std::string_view remedy, bool local = false) {
    return Refusal{fmt::format("G{:g} ({}) is not supported; {}", code.value, what, remedy), local};
  };
  if (tenths >= 410 && tenths <= 421)
    return because("cutter compensation", "post the program with the compensation in the coordinates", true);
  if (dialect.lathe && tenths >= 700 && tenths <= 730)
    return because("a cycle over other blocks", "post the program with single moves");
  if (tenths >= 730 && tenths <= 940) {
    if (tenths < 920 || dialect.lathe) return because("a cycle", "post the program with single moves", true);
  }
  if (among(tenths, {650, 660, 661})) return because("a macro call", "post the program without macros");
  if (among(tenths, {100, 160, 431, 432, 500, 510, 511, 520, 680, 681, 682, 920, 923}))
    return because("a change of coordinates", "post the program in one coordinate system");
  return {fmt::format("G{:g} is not supported in the dialect {}", code.value, dialect_name(dialect))};
}

}  // namespace

std::string_view letters_of_harmless_g(const Word& code, Dialect dialect) {
  const int tenths = code.tenths();
  if (among(tenths, {150, 400, 490, 501, 670, 690, 800, 921, 922, 980, 990})) return "";
  if (tenths == 430) return "H";
  if (tenths == 500 && !dialect.lathe) return "";
  if (dialect.control == Control::fanuc && among(tenths, {50, 51, 80, 1870})) return "PQRE";  // look-ahead, smoothing
  if (dialect.control == Control::sinumerik && among(tenths, {620, 4500, 4510, 6010, 6020, 6030})) return "";
  throw refusal_of_g(code, dialect);
}

bool is_modal_cycle(const Word& code) { return code.value >= 81 && code.value <= 89; }

void check_harmless_name(const Word& word, const Block& block) {
  const std::string_view name = word.name;
  if (among<std::string_view>(name, {"MSG", "STOPRE", "SOFT", "BRISK", "FFWON", "FFWOF", "COMPON", "COMPOF", "COMPCAD",
                                     "COMPCURV", "CFC", "CFTCP", "CFIN", "ORIWKS", "ORIAXES", "CYCLE832", "WORKPIECE"}))
    return;
  // On their own, these switch their function off.
  const bool alone = block.words.size() == (block.find('N') != nullptr ? 2U : 1U) && !word.has_arguments;
  if (alone && among<std::string_view>(name, {"MCALL", "ROT", "TRANS", "SCALE", "MIRROR"})) return;
  for (const Word& other : block.words) {
    if (other.name.starts_with("CYCLE") || other.name.starts_with("POCKET"))
      throw Refusal{
          fmt::format("{} (a cycle) is not supported; post the program with single moves", excerpt(other.name))};
  }
  if (among<std::string_view>(name, {"WHILE", "IF", "END", "DO", "SUB", "CALL", "REPEAT", "ENDSUB", "ENDIF"}) ||
      name.starts_with("GOTO"))
    throw Refusal{
        fmt::format("{} (a macro statement) is not supported; post the program without macros", excerpt(name))};
  throw Refusal{fmt::format("'{}' is not supported", excerpt(name))};
}

std::optional<std::string> check_m(const Word& code, Dialect dialect) {
  const int tenths = code.tenths();
  if (among(tenths, {960, 970, 980, 990, 1980}) ||
      (dialect.control == Control::linuxcnc && among(tenths, {700, 720, 730})))
    throw Refusal{
        fmt::format("M{:g} (a subprogram or jump) is not supported; post the program in one piece", code.value)};
  if (tenths >= 0 && tenths <= 90) return std::nullopt;
  if (among(tenths, {190, 300, 480, 490})) return std::nullopt;
  return fmt::format("M{:g} belongs to the machine, and is taken not to move the tool", code.value);
}

}  // namespace asperity::nc
