#include "params/sections.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/units.hpp"
#include "params/request.hpp"

namespace asperity {

Sections lay_out_sections(std::size_t points, double dx_um, Texture texture, const ParameterOptions& options) {
  const auto available = static_cast<double>(points);
  std::size_t count = options.sections;
  Sections sections;
  if (options.section_length_um > 0) {
    if (!(dx_um > 0)) return {.failure = std::string(reasons::no_spacing)};
    sections.length = options.section_length_um / dx_um;
  } else {
    if (count == 0) count = texture == Texture::primary && options.standard != ProfileStandard::iso21920 ? 1 : 5;
    sections.length = available / static_cast<double>(count);
  }
  if (sections.length < 3) return {.failure = "a section would have fewer than 3 points"};

  if (options.section_length_um > 0) {
    // Trimming to whole points, or an instrument's rounding, may leave the last section a trifle short.
    const double shortfall = std::min(sections.length / 4, std::max(2.0, sections.length / 200));
    const auto fitting = static_cast<std::size_t>((available + shortfall) / sections.length);
    const std::string length = format_length(options.section_length_um);
    if (fitting == 0) return {.failure = fmt::format("the profile is shorter than one section of {}", length)};
    if (fitting < count) {
      sections.warning = fmt::format("The profile holds only {} of the {} sections of {}.", fitting, count, length);
    }
    if (count == 0 || fitting < count) count = fitting;
  }
  for (std::size_t k = 0; k <= count; ++k) {
    const double border = std::floor(static_cast<double>(k) * sections.length + 0.500001);
    sections.borders.push_back(static_cast<std::size_t>(std::min(border, available)));
  }
  return sections;
}

}  // namespace asperity
