#pragma once

#include <string_view>

#include "params/material_ratio.hpp"

namespace asperity {

/// The two straight parts of the material ratio curve on normal probability paper (ISO 13565-3).
struct PlateauAndDales {
  double plateau_um = 0;  ///< Rpq
  double dales_um = 0;    ///< Rvq
  double ratio = 0;       ///< Rmq as a fraction
  std::string_view failure;
};

PlateauAndDales fit_plateau_and_dales(const MaterialRatioCurve& curve);

}  // namespace asperity
