#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "machining/nc/gcode/expression.hpp"

// One line of G-code as words, each with its place in the line.
namespace asperity::nc {

/// Sinumerik's AC() and IC() override G90 and G91 for one word.
enum class Distance : std::uint8_t { modal, absolute, incremental };

struct Word {
  char letter = 0;  ///< in upper case; 0 for a name
  std::string
      name;  ///< of two letters or more, in upper case, such as TRAORI or CR. A word after a comma is named ",R".
  double value = 0;  ///< NaN for a name without a number, and for T="name"
  int decimals = 0;
  bool has_point = false;
  bool has_arguments = false;  ///< a name followed by brackets
  bool computed = false;       ///< from an expression; NaN if that has no known value
  Distance distance = Distance::modal;
  std::size_t begin = 0;
  std::size_t number = 0;  ///< where the number starts
  std::size_t end = 0;

  /// G43.4 gives 434.
  int tenths() const;
};

/// The statements that steer a program. Fanuc's WHILE, DO and END are the same as LinuxCNC's while and endwhile.
enum class Keyword : std::uint8_t {
  none,
  sub,
  endsub,
  call,
  leave,
  when,
  elseif,
  otherwise,
  endif,
  loop,
  endloop,
  body,
  repeat,
  endrepeat,
  stop,
  next,
  jump
};

struct Block {
  std::vector<Word> words;
  bool optional = false;   ///< starts with a slash
  bool tape_mark = false;  ///< starts with %
  std::size_t semicolon = std::string_view::npos;
  std::string problem;  ///< why the line is not plain words; `words` has those before it

  bool is_macro = false;        ///< has a statement or an assignment
  bool is_conditional = false;  ///< has Fanuc's IF
  Keyword keyword = Keyword::none;
  std::string label;              ///< of the statement
  std::vector<double> arguments;  ///< of the statement, or of a name with brackets, where an empty one is NaN

  bool is_empty() const { return words.empty() && problem.empty() && !is_macro; }
  /// The value of the first word with this letter.
  double value_or(char letter, double absent) const;
  /// The first word with this letter, or null.
  const Word* find(char letter) const;
  const Word* find(std::string_view name) const;
  bool has(char letter, double value) const;
  bool has_any(std::string_view letters) const;
};

/// Fills `block`, whose memory is reused from line to line. With `variables` the line's expressions are worked out and
/// its assignments are made.
void split_block(std::string_view line, Block& block, Variables* variables = nullptr);

}  // namespace asperity::nc
