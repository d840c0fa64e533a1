#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "asperity/surface.hpp"
#include "io/reader.hpp"

// The helper program runs the parsers that are not ours. It is sent the ReadLimits and then the file.
namespace asperity::io::helper {

// Its answer starts with one of these letters.
inline constexpr char success = 'h';
inline constexpr char refusal = 'r';
inline constexpr char out_of_memory = 'm';
/// Tells a whole answer, since a host program may collect exit codes itself.
inline constexpr std::string_view end_mark = "end of answer 1";

/// The content of the helper's answer. `library` is named if the helper dies. Throws Refusal.
std::string ask(const Source& source, std::string_view library);

/// The content for a DATX file starts with this. The heights follow, and then the name of their unit.
struct DatxHead {
  Grid grid;
  double no_height = 0;
  std::optional<double> fringe_um;
};

/// The content for an xls file is the name and the text of each sheet, all ended by NUL.
inline constexpr std::string_view xls_signature = "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1";

// These two are part of the helper only.
std::string unpack_datx(Source& source);
std::string unpack_xls(const Source& source);

}  // namespace asperity::io::helper
