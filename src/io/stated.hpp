#pragma once

#include <string>
#include <string_view>

#include "asperity/io.hpp"

// From the words in which instruments describe themselves to ours.
namespace asperity::io {

/// The recipe's word for a text such as "ISO '97" or "JIS1994"; empty if it has none.
std::string standard_named(std::string_view text);

/// Likewise for "GAUSS", "Gausiano" or "2CR75".
std::string filter_named(std::string_view text);

enum class Probe { unknown, stylus, optical };

/// Sets the items "Manufacturer" and "Probe type", the latter in the words of X3P.
void note_instrument(Scan& scan, std::string_view maker, Probe probe);

Probe probe_named(std::string_view text);

}  // namespace asperity::io
