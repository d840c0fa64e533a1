#pragma once

#include <string_view>

#include "asperity/io.hpp"

namespace asperity::io {

/// Sets one option from its text, for flags and recipes alike. Throws UsageError.
/// `name` is xy_unit, z_unit, spacing, crop, layout, columns, decimal or sheet.
/// Set xy_unit first: a spacing without a unit of its own takes that one.
void set_read_option(ReadOptions& options, std::string_view name, std::string_view text);

}  // namespace asperity::io
