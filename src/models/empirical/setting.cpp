#include "models/empirical/setting.hpp"

#include <fmt/format.h>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::models {

std::vector<std::pair<std::string, std::string>> assignments(std::string_view setting) {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& item : list_items(setting)) {
    const std::size_t sign = item.rfind('=');
    if (sign != std::string::npos) {
      pairs.emplace_back(trimmed(item.substr(0, sign)), trimmed(item.substr(sign + 1)));
    } else if (!pairs.empty()) {  // the decimals of the number before
      pairs.back().second += "," + item;
    } else {
      throw UsageError(fmt::format("`at` is \"{}\" but must be such as f=0.1,vc=80.", setting));
    }
  }
  return pairs;
}

double factor_value(const Factor& factor, const std::string& text) {
  const std::optional<double> number = parse_number(text);
  if (factor.levels.empty()) {
    if (!number) throw UsageError(fmt::format("`at` gives {} as \"{}\", which is no plain number.", factor.name, text));
    return *number;
  }
  for (std::size_t level = 0; level < factor.levels.size(); ++level) {
    const std::string& name = factor.levels[level];
    if (name == text || (number && parse_number(name) == number)) return static_cast<double>(level);
  }
  throw UsageError(
      fmt::format("`at` gives {} as \"{}\", but its levels are {}.", factor.name, text, joined(factor.levels, ", ")));
}

std::optional<double> factor_scale(const Factor& factor, Role role) {
  const std::string unit = lower_case(factor.unit);
  const std::string_view length = unit == "ipr" || unit == "ipt" ? "in" : split(unit, '/')[0];
  if (unit.empty()) return 1;
  if (role == Role::cutting_speed) {
    if (unit == "m/min") return 1;
    if (unit == "ft/min" || unit == "sfm") return 1 / 0.3048;
  } else if (role == Role::lead || role == Role::surface_angle) {
    if (unit == "°" || unit.starts_with("deg")) return 1;
    if (unit == "rad") return radians(1);
  } else if (const auto size = length_unit_um(length); size && !unit.ends_with("min") && !unit.ends_with("/s")) {
    return um_per_mm / *size;
  }
  return std::nullopt;
}

}  // namespace asperity::models
