#pragma once

#include <span>
#include <string_view>

#include "io/table/cells.hpp"

namespace asperity::io {

/// The separator under which a sample of lines gives the most numbers and the fewest fragments of numbers.
/// Throws Refusal if commas could be separators as well as decimal marks.
Dialect detect_dialect(std::span<const std::string_view> sample, std::span<const std::string_view> first_lines,
                       DecimalMark mark);

}  // namespace asperity::io
