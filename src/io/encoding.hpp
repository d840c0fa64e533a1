#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace asperity::io {

/// UTF-8 or UTF-16, with or without a byte-order mark, Shift-JIS, GBK or Windows-1252, as UTF-8 with "\n" for every
/// kind of line end.
std::string decode_text(std::string bytes);

/// A file's content through decode_text. Throws Error.
std::string read_text_file(const std::filesystem::path& path);

/// Whether decoded text is free of the control characters that fill binary files.
bool looks_like_text(std::string_view text);

/// Text from a file, made fit to be quoted in a message: short, on one line and valid UTF-8.
std::string excerpt(std::string_view text);

/// UTF-8 text in Latin-1, with '?' for what that lacks.
std::string to_latin1(std::string_view text);

}  // namespace asperity::io
