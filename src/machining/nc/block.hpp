#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

// One line of G-code as words, each with its place in the line.
namespace asperity::nc {

struct Word {
  char letter = 0;   ///< in upper case; 0 for a name
  std::string name;  ///< of two letters or more, in upper case, such as TRAORI or CR
  double value = 0;  ///< NaN for a name without a number, and for T="name"
  int decimals = 0;
  bool has_point = false;
  bool has_arguments = false;  ///< a name followed by brackets
  std::size_t begin = 0;
  std::size_t number = 0;  ///< where the number starts
  std::size_t end = 0;

  /// G43.4 gives 434.
  int tenths() const;
};

struct Block {
  std::vector<Word> words;
  bool optional = false;   ///< starts with a slash
  bool tape_mark = false;  ///< starts with %
  std::size_t semicolon = std::string_view::npos;
  std::string problem;  ///< why the line is not plain words; `words` has those before it

  /// The first word with this letter, or null.
  const Word* find(char letter) const;
  const Word* find(std::string_view name) const;
  bool has(char letter, double value) const;
  bool has_any(std::string_view letters) const;
};

/// Fills `block`, whose memory is reused from line to line.
void split_block(std::string_view line, Block& block);

}  // namespace asperity::nc
