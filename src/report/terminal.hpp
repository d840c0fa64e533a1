#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace asperity::report {

/// Only the command makes one. While it exists, to_text() keeps within this many characters a line; 0 sets no limit.
class TerminalWidth {
 public:
  explicit TerminalWidth(std::size_t characters);
  ~TerminalWidth();
  TerminalWidth(const TerminalWidth&) = delete;
  TerminalWidth& operator=(const TerminalWidth&) = delete;

 private:
  std::size_t earlier_;
};

/// Broken at blanks, and within words that are too long. There is at least one.
std::vector<std::string> broken_lines(std::string_view text, std::size_t characters);

}  // namespace asperity::report
