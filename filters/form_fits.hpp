#pragma once

#include <cstddef>

#include "asperity/filters.hpp"

namespace asperity {

/// remove_form() with the form fitted to the measured points of `part`, which has the surface's grid.
FormRemoval remove_form_fitted_to(Surface surface, const Form& form, const Surface* part);

// Each replaces the heights of `removal.surface` by their residuals and describes what it removed.
// Without a `part` the fit is to all points.

void remove_polynomial(FormRemoval& removal, std::size_t degree, const Surface* part);

/// `shape` is circle for a profile, and sphere or cylinder for a map.
void remove_round_form(FormRemoval& removal, FormShape shape, const Surface* part);

}  // namespace asperity
