#pragma once

#include <cstddef>

#include "asperity/filters.hpp"

// Each replaces the heights of `removal.surface` by their residuals and describes what it removed.
namespace asperity {

void remove_polynomial(FormRemoval& removal, std::size_t degree);

/// `shape` is circle for a profile, and sphere or cylinder for a map.
void remove_round_form(FormRemoval& removal, FormShape shape);

}  // namespace asperity
