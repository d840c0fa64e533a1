#include <algorithm>
#include <atomic>
#include <numeric>

#include "report/escape.hpp"
#include "report/layout.hpp"
#include "report/terminal.hpp"

namespace asperity::report {
namespace {

std::atomic<std::size_t> line_limit = 0;
constexpr std::size_t column_gap = 2;

struct TextColumn {
  std::size_t index;
  std::size_t width;
  bool numeric;
};

std::string text_row(const std::vector<TextColumn>& columns, const std::function<std::string(std::size_t)>& text_of) {
  std::vector<std::string> lines;
  std::size_t left = 0;
  for (const TextColumn& column : columns) {
    const std::vector<std::string> parts = broken_lines(printable(text_of(column.index)), column.width);
    lines.resize(std::max(lines.size(), parts.size()));
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const std::size_t start = left + (column.numeric ? column.width - character_count(parts[i]) : 0);
      lines[i].append(start - character_count(lines[i]), ' ').append(parts[i]);
    }
    left += column.width + column_gap;
  }
  std::string text;
  for (std::string& line : lines) text += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  return text;
}

}  // namespace

TerminalWidth::TerminalWidth(std::size_t characters) : earlier_(line_limit.exchange(characters)) {}
TerminalWidth::~TerminalWidth() { line_limit = earlier_; }

std::vector<std::string> broken_lines(std::string_view text, std::size_t characters) {
  std::vector<std::string> lines;
  while (character_count(text) > characters) {
    std::size_t end = 0;
    for (std::size_t used = 0; end < text.size();) {
      std::size_t next = end + 1;
      while (next < text.size() && continues_character(text[next])) ++next;
      used += character_count(text.substr(end, next - end));
      if (used > characters && end > 0) break;
      end = next;
    }
    if (end == text.size()) break;
    const std::size_t blank = text.rfind(' ', end);
    if (blank != std::string_view::npos && blank > 0) end = blank;
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(end + (text[end] == ' ' ? 1 : 0));
  }
  lines.emplace_back(text);
  return lines;
}

std::string to_text(const Table& table) {
  constexpr std::size_t narrowest_text = 24;
  const std::size_t limit = line_limit > 0 ? line_limit.load() : std::string::npos / 2;
  const std::vector<std::size_t> natural = column_characters(table);
  const auto least = [&](std::size_t column) {
    return is_numeric(table, column) ? natural[column] : std::min(natural[column], narrowest_text);
  };
  std::string text = table.title.empty() ? "" : printable(table.title) + '\n';
  // A table too wide for the line goes on below, where each further part repeats the first column.
  for (std::size_t next = 0; next < natural.size();) {
    std::vector<TextColumn> part;
    std::size_t used = 0;
    const auto take = [&](std::size_t column) {
      part.push_back({column, least(column), is_numeric(table, column)});
      used += least(column) + column_gap;
    };
    if (next > 0) take(0);
    do {
      take(next++);
    } while (next < natural.size() && (next == 1 || used + least(next) <= limit));
    for (TextColumn& column : part) {
      const std::size_t more =
          std::min(natural[column.index] - column.width, limit + column_gap - std::min(used, limit + column_gap));
      column.width += more;
      used += more;
    }
    text += text_row(part, [&](std::size_t column) { return heading(table.columns[column]); });
    for (const std::vector<Cell>& row : table.rows) {
      text += text_row(part, [&](std::size_t column) { return shown(cell_at(row, column), table.columns[column]); });
    }
    if (next < natural.size()) text += '\n';
  }
  return text;
}

}  // namespace asperity::report
