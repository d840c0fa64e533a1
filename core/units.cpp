#include "core/units.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "asperity/error.hpp"
#include "core/text.hpp"

namespace asperity {
namespace {

constexpr auto length_units = std::to_array<std::pair<std::string_view, double>>({
    {"pm", 1e-6},        {"picometer", 1e-6}, {"Å", 1e-4},           {"angstrom", 1e-4},      {"nm", 1e-3},
    {"nanometer", 1e-3}, {"um", 1},           {"micron", 1},         {"micrometer", 1},       {"mikrometer", 1},
    {"mm", um_per_mm},   {"millimeter", 1e3}, {"cm", 1e4},           {"centimeter", 1e4},     {"m", um_per_m},
    {"meter", um_per_m}, {"uin", 0.0254},     {"uinch", 0.0254},     {"microinch", 0.0254},   {"microinches", 0.0254},
    {"mil", 25.4},       {"in", um_per_inch}, {"inch", um_per_inch}, {"inches", um_per_inch},
});

}  // namespace

std::optional<double> length_unit_um(std::string_view unit) {
  std::string name = lower_case(trimmed(unit));
  // UTF-8 read as Windows-1252, the micro sign, Greek mu in both cases, Latin-1, ImageJ, TeX and Origin.
  for (const std::string_view micro : {"Âµ", "µ", "μ", "Μ", "\xB5", "\\u00b5", "\\mu", "$\\mu$", "\\g(m)"}) {
    if (name.starts_with(micro)) name = "u" + std::string(trimmed(std::string_view(name).substr(micro.size())));
  }
  if (name == "kÅ") return 0.1;
  if (name.size() > 4 && name.ends_with('s') && !name.ends_with("ches")) name.pop_back();
  if (name.ends_with("metre")) name.replace(name.size() - 2, 2, "er");
  for (const auto& [known, size_um] : length_units) {
    if (name == known) return size_um;
  }
  return std::nullopt;
}

std::optional<double> force_unit_n(std::string_view unit) {
  const std::string name = lower_case(unit);
  if (name == "n" || name == "newton" || name == "newtons") return 1;
  if (unit == "mN") return 1e-3;
  if (name == "dan") return 10;
  if (name == "kn") return 1000;
  if (name == "lbf" || name == "lb") return 4.4482216152605;
  if (name == "kgf" || name == "kp") return 9.80665;
  return std::nullopt;
}

std::optional<double> parse_number(std::string_view text) {
  text = trimmed(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const char point = text.find(',') == std::string_view::npos ? '.' : ',';
  const char* const end = text.data() + text.size();
  double value = 0;
  const auto result = fast_float::from_chars_advanced(
      text.data(), end, value, fast_float::parse_options{fast_float::chars_format::general, point});
  if (result.ec != std::errc{} || result.ptr != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool has_doubtful_comma(std::string_view number) {
  const std::size_t comma = number.find(',');
  return comma != std::string_view::npos && number.size() - comma == 4 && number.find_first_of("123456789") < comma;
}

double parse_length_um(std::string_view text, std::string_view setting) {
  const std::string_view length = trimmed(text);
  const std::size_t unit_start = std::min(length.find_first_not_of("0123456789+-.,eE"), length.size());
  const std::string_view digits = length.substr(0, unit_start);
  if (has_doubtful_comma(digits)) {
    throw UsageError(fmt::format(
        "{} is '{}', where the comma may set off decimals or thousands; write a point, or no mark.", setting, text));
  }
  const auto value = parse_number(digits);
  const auto unit_um = length_unit_um(length.substr(unit_start));
  if (value && unit_um) return *value * *unit_um;
  if (value == 0.0 && unit_start == length.size()) return 0;
  throw UsageError(
      fmt::format("{} is '{}', but must be a length with its unit, such as 2.5um, 0.8mm or 0.03in.", setting, text));
}

std::string format_number(double value, int digits) {
  const std::string rounded = fmt::format("{:.{}g}", value + 0.0, digits);  // adding 0 turns -0 into 0
  const bool large = rounded.find("e+") != std::string::npos && std::abs(value) < 1e9;
  return large ? fmt::format("{:.0f}", value) : rounded;
}

std::string format_length(double length_um) {
  constexpr double shortest_in_mm = 80;  // the cut-offs of ISO 4288 start at 0.08 mm
  return std::abs(length_um) >= shortest_in_mm ? format_number(length_um / um_per_mm, 5) + " mm"
                                               : format_number(length_um, 5) + " µm";
}

}  // namespace asperity
