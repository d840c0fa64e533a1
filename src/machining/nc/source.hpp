#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace asperity::nc {

/// Replaces the characters [begin, end) of a Source's text with ASCII text.
struct Edit {
  std::size_t begin = 0;
  std::size_t end = 0;
  std::string text;
};

/// A program's bytes, seen as lines. Nothing is decoded, so that what is not edited is written back as it was.
class Source {
 public:
  Source() = default;
  explicit Source(std::string bytes);

  /// One character per code unit of the file. Only comments may hold anything but ASCII.
  std::string_view text() const { return unit_bytes_ == 1 ? bytes_ : narrowed_; }
  std::size_t line_count() const { return starts_.size(); }
  /// Lines count from 1.
  std::size_t line_start(std::size_t line) const { return starts_[line - 1]; }
  /// Without its ending.
  std::string_view line(std::size_t line) const;
  /// The characters that end this line, or those of the line before if it is the last and has none.
  std::string_view line_ending(std::size_t line) const;

  /// The file's bytes with `edits`, which are in order and do not overlap.
  std::string edited(std::span<const Edit> edits) const;

 private:
  void narrow();
  void find_lines(std::size_t first);
  std::string_view whole_line(std::size_t line) const;

  std::string bytes_;
  std::string narrowed_;
  std::size_t unit_bytes_ = 1;
  std::size_t low_byte_ = 0;  ///< the place of the ASCII byte within a code unit
  std::vector<std::size_t> starts_;
};

}  // namespace asperity::nc
