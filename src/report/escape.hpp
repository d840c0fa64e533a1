#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// File names and metadata come from anywhere, and must stay text in every format.
namespace asperity::report {

/// Valid UTF-8 on one line: line breaks and tabs become blanks, other control characters and stray bytes U+FFFD.
std::string printable(std::string_view text);

/// Printable, and safe as the content or a quoted attribute of an HTML or XML element.
std::string escaped(std::string_view text);

std::string base64(std::string_view bytes);

inline bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

/// An East Asian character counts twice, as it fills two columns of a terminal.
std::size_t character_count(std::string_view text);

}  // namespace asperity::report
