#pragma once

#include <fast_float/fast_float.h>

#include <string_view>

#include "io/table/cells.hpp"

namespace asperity::io {

/// Walks over the cells of the line with which a text starts.
class CellCursor {
 public:
  CellCursor(std::string_view text, const Dialect& dialect)
      : at_(text.data()), end_(text.data() + text.size()), dialect_(dialect) {}

  bool done() const { return done_; }

  /// Trimmed and without the quotes around it.
  std::string_view next();

  /// The short cut that large scans take: passes the next cell only if it is a plain number with this decimal mark.
  bool next_number(char mark, double& value) {
    const char* at = after_blanks(at_);
    const bool quoted = at != end_ && *at == '"';
    if (!quoted && mark == dialect_.separator) return false;
    const auto result = fast_float::from_chars_advanced(
        at + (quoted ? 1 : 0), end_, value, fast_float::parse_options{fast_float::chars_format::general, mark});
    at = result.ptr;
    if (result.ec != std::errc{} || (quoted && (at == end_ || *at++ != '"'))) return false;
    return end_cell(at);
  }

 private:
  const char* after_blanks(const char* at) const {
    while (at != end_ && (*at == ' ' || (*at == '\t' && dialect_.separator != '\t'))) ++at;
    return at;
  }

  /// Moves on to the next cell, unless there is more of this one at `at`.
  bool end_cell(const char* at) {
    const char* const next = after_blanks(at);
    done_ = next == end_ || *next == '\n';
    if (!done_ && !(dialect_.separator == ' ' ? next != at : *next == dialect_.separator)) return false;
    at_ = done_ || dialect_.separator == ' ' ? next : next + 1;
    return true;
  }

  const char* at_;
  const char* end_;
  Dialect dialect_;
  bool done_ = false;
};

}  // namespace asperity::io
