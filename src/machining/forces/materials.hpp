#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/process.hpp"

namespace asperity::machining {

/// Ktc, Krc and Kac in N/mm², then Kte, Kre and Kae in N/mm.
using Coefficients = std::array<double, 6>;

inline constexpr std::array<std::optional<double> Material::*, 6> coefficient_fields{
    &Material::ktc_n_mm2, &Material::krc_n_mm2, &Material::kac_n_mm2,
    &Material::kte_n_mm,  &Material::kre_n_mm,  &Material::kae_n_mm};
inline constexpr std::array<const char*, 6> coefficient_keys{"ktc_n_mm2", "krc_n_mm2", "kac_n_mm2",
                                                             "kte_n_mm",  "kre_n_mm",  "kae_n_mm"};

std::vector<std::string> built_in_materials();
/// In any case and punctuation, or by a common other name.
bool is_built_in_material(std::string_view name);

/// The material's own values over those of its name. Appends to `warnings` what was assumed.
Coefficients coefficients_of(const Material& material, const Tool& tool, double mean_chip_um,
                             std::vector<std::string>& warnings);

}  // namespace asperity::machining
