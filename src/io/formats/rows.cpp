#include "io/formats/rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/refusal.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {

std::string_view take_record(std::string_view& text) {
  const std::string_view record = record_at(text, 0);
  text.remove_prefix(std::min(record.size() + 1, text.size()));
  return record;
}

double take_height(CellCursor& cells) {
  double height = 0;
  if (cells.next_number('.', height) || cells.next_number(',', height)) return height;
  const std::string_view cell = cells.next();
  return is_missing(cell) ? unmeasured : required_number(cell, "height");
}

void take_heights(CellCursor& cells, std::size_t count, bool is_last, std::vector<double>& heights) {
  for (std::size_t taken = 0; taken < count; ++taken) {
    if (cells.done() && is_last) truncated();
    if (cells.done()) damaged(fmt::format("a row has {} of its {} values", taken, count));
    heights.push_back(take_height(cells));
  }
  if (!cells.done() && !cells.next().empty()) damaged("it holds more heights than it states");
}

}  // namespace asperity::io
