#pragma once

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "machining/nc/program.hpp"

// What parse_program() and the readers of the two languages share.
namespace asperity::nc {

/// What the user has said about a program.
struct Givens {
  std::optional<Dialect> dialect;
  std::optional<bool> diameter;
  std::optional<bool> inch;
  bool expect_lathe = false;
  bool block_delete = false;
  std::size_t max_blocks = 0;
  std::optional<Centres> centres;
  std::optional<bool> arcs_swapped;
  std::optional<double> compensation_mm;
  Vector nose_to_tip;
};

/// Thrown within a reader to give up one block and go on with the next.
struct Refusal {
  std::string reason;
  bool local = false;  ///< as in Remark
};

/// Adds the refusal, and says whether reading should go on: a file that is no program would give one for each line.
bool refuse(Program& program, std::size_t line, const Refusal& refusal);

/// For a fault that shows once the moves are known.
void refuse_move(Program& program, const Move& move, const std::string& reason);

/// Starts an operation, unless the present one has done nothing yet. Sets the mode's tool and operation.
void begin_operation(Program& program, std::size_t line, int tool, Mode& mode);

/// Adds the warning unless the same has been given for an earlier line.
void warn_once(Program& program, std::size_t line, const std::string& reason);

/// By how much the radii at the two ends of an arc may differ. It is more for a program with few decimals.
constexpr double arc_tolerance_mm(bool inch, int decimals) {
  return inch ? (decimals > 3 ? 0.0005 : 0.002) * mm_per_inch : (decimals > 2 ? 0.01 : 0.03);
}

/// Nothing if the ends differ too much in radius. Ends that coincide make a full circle.
std::optional<Arc> arc_through(Vector start, Vector end, Vector centre, Vector normal, double tolerance_mm);
/// Why arc_through() gave nothing.
std::string open_arc_reason(Vector start, Vector end, Vector centre, Vector normal);

template <class Item>
bool is_among(Item item, std::initializer_list<Item> items) {
  return std::ranges::find(items, item) != items.end();
}

/// Safe to show: shortened, and in ASCII.
std::string excerpt(std::string_view text);

bool looks_like_apt(const Source& source);
void read_apt(Program& program, const Givens& givens);
void read_gcode(Program& program, const Givens& givens);

}  // namespace asperity::nc
