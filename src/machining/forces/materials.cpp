#include "machining/forces/materials.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"

namespace asperity::machining {
namespace {

enum class BuiltIn { none, titanium, aluminium };

BuiltIn built_in(std::string_view name) {
  std::string word = lower_case(name);
  std::erase_if(word, [](char letter) { return letter == '-' || letter == ' ' || letter == '_'; });
  if (word == "ti6al4v" || word == "tial6v4" || word == "ti64" || word == "titanium") return BuiltIn::titanium;
  if (word == "al7075t6" || word == "al7075" || word == "aluminium" || word == "aluminum") return BuiltIn::aluminium;
  return BuiltIn::none;
}

/// Orthogonal cutting data, turned into oblique coefficients with the chip flowing at the helix angle (Stabler's rule).
/// docs/forces.md gives the source.
Coefficients titanium(const Tool& tool, double chip_um) {
  constexpr double shear_stress_n_mm2 = 613;
  const double rake = radians(tool.rake_deg);
  const double oblique = tool.type == ToolType::insert ? 0 : radians(tool.helix_deg);
  const double chip_mm = std::clamp(chip_um / um_per_mm, 0.005, 0.2);
  const double chip_ratio = (1.755 - 0.028 * tool.rake_deg) * std::pow(chip_mm, 0.331 - 0.0082 * tool.rake_deg);
  const double shear = std::atan2(chip_ratio * std::cos(rake), 1 - chip_ratio * std::sin(rake));
  const double friction = std::atan(std::tan(radians(19.1 + 0.29 * tool.rake_deg)) * std::cos(oblique));
  const double slant = std::tan(oblique);
  const double scale =
      shear_stress_n_mm2 / std::sin(shear) / std::hypot(std::cos(shear + friction - rake), slant * std::sin(friction));
  return {scale * (std::cos(friction - rake) + slant * slant * std::sin(friction)),
          scale * std::sin(friction - rake) / std::cos(oblique),
          scale * slant * (std::cos(friction - rake) - std::sin(friction)),
          24,
          43,
          0};
}

constexpr Coefficients aluminium{767.01, 168.8, 222, 27.7, 26.6, 0.7};

}  // namespace

std::vector<std::string> built_in_materials() { return {"Ti-6Al-4V", "Al7075-T6"}; }

bool is_built_in_material(std::string_view name) { return built_in(name) != BuiltIn::none; }

Coefficients coefficients_of(const Material& material, const Tool& tool, double mean_chip_um,
                             std::vector<std::string>& warnings) {
  const BuiltIn kind = built_in(material.name);
  Coefficients values{};
  if (kind == BuiltIn::titanium) values = titanium(tool, mean_chip_um);
  if (kind == BuiltIn::aluminium) values = aluminium;
  std::vector<std::string> missing;
  for (std::size_t index = 0; index < values.size(); ++index) {
    const std::optional<double>& given = material.*coefficient_fields[index];
    values[index] = given.value_or(values[index]);
    if (!given) missing.emplace_back(coefficient_keys[index]);
  }
  if (missing.empty()) return values;
  if (kind == BuiltIn::titanium) {
    warnings.push_back(
        fmt::format("The coefficients of Ti-6Al-4V come second hand from orthogonal cutting tests, here "
                    "for a rake of {:g}° and a mean chip of {}; identify your own for more than an estimate.",
                    tool.rake_deg, format_length(mean_chip_um)));
  } else if (kind == BuiltIn::aluminium) {
    warnings.emplace_back(
        "The coefficients are one published set for dry Al7075-T6 with carbide, where others give a Ktc "
        "from 600 to 1320 N/mm²; identify your own for more than an estimate.");
  } else {
    warnings.push_back(fmt::format("[material] does not give {}, which count as 0.", joined(missing, ", ")));
  }
  return values;
}

}  // namespace asperity::machining
