#include "io/table/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/buffer.hpp"
#include "core/text.hpp"
#include "core/vector_kernels.hpp"
#include "io/encoding.hpp"
#include "io/table/dialect.hpp"
#include "io/table/headings.hpp"

namespace asperity::io {
namespace {

using Cells = std::vector<std::string>;
constexpr std::size_t most_titles = 1000;

/// A digit, a minus, a point or, harmlessly, a slash: one comparison, which matters where the sign is random.
bool starts_a_number(char letter) { return letter >= '-' && letter <= '9'; }

bool looks_like_file(std::string_view cell) {
  const std::size_t dot = cell.rfind('.');
  return dot != npos && cell.size() - dot >= 3 && cell.size() - dot <= 6 && cell.find(' ', dot) == npos &&
         cell.find_first_not_of("0123456789", dot + 1) != npos;
}

/// Such as "1.2e" or "about 0.5", which must be reported as damage and not dropped with a title or footer.
bool is_spoilt_number(std::string_view cell) {
  constexpr std::string_view digits = "0123456789";
  const std::size_t last_word = cell.rfind(' ') + 1;
  if (last_word > 0)
    return cell.find_first_of(":=") == npos && cell.find_first_of(".,", last_word) != npos &&
           cell_number(cell.substr(last_word));
  const bool is_full_width = cell.starts_with("\xEF\xBC");
  return is_full_width || (cell.find_first_of(digits) <= 1 && cell.find_first_of("0123456789+-.") == 0);
}

bool states_a_value(const std::string& cell) {
  const auto starts_as_number = [](std::string_view word) { return word.find_first_of("0123456789") == 0; };
  const auto words = split(cell, ' ');
  const bool has_unit_in_brackets = cell.ends_with(']') || cell.ends_with(')');
  return cell.find_first_of(":=;\t") != npos ||
         (!has_unit_in_brackets && std::any_of(words.begin(), words.end(), starts_as_number));
}

bool is_rule(std::string_view line) { return line.find_first_not_of("-=_+|:#*,;\t ") == npos; }

std::size_t count_numbers(const Cells& cells) {
  return static_cast<std::size_t>(
      std::count_if(cells.begin(), cells.end(), [](const std::string& cell) { return cell_number(cell).has_value(); }));
}

std::size_t count_filled(const Cells& cells) {
  return cells.size() - static_cast<std::size_t>(std::count(cells.begin(), cells.end(), ""));
}

class Layout {
 public:
  Layout(Table& table, const TableOptions& options) : table_(table), options_(options), starts_(table.row_starts) {}

  TableShape find(std::optional<Dialect> dialect) {
    split_lines();
    const auto heading_line = find_known_heading(dialect);
    if (!heading_line) table_.dialect = dialect ? *dialect : detected_dialect();
    study_columns(heading_line ? *heading_line + 1 : 0);
    if (heading_line) find_repeated_labels(*heading_line + 1);
    const std::size_t first = heading_line ? take_headings_at(*heading_line) : take_headings_above(first_data_line());
    std::size_t end = starts_.size();
    while (end > first && !is_data(cells(end - 1))) --end;
    if (end == first) no_table();
    take_footers(end);
    keep_rows(first, end);
    return shape_;
  }

 private:
  std::string_view line(std::size_t index) const { return record_at(table_.content, starts_[index]); }
  Cells cells(std::size_t index) const { return cells_of(line(index), table_.dialect); }
  Cells headings(std::size_t index) const { return heading_cells(line(index), table_.dialect, shape_.usual_width); }

  [[noreturn]] void no_table() const {
    const std::string& known = options_.known_heading;
    throw NoTable(known.empty() ? fmt::format("{} holds no table of numbers; check the file.", table_.source)
                                : fmt::format("{} has no rows under a heading '{}'; add them.", table_.source, known));
  }

  /// Ends with a position beyond the last line.
  void find_all_records() {
    const std::string_view text = table_.content;
    const std::string_view middle = text.substr(text.size() / 2, 1 << 12);
    const auto lines_there = static_cast<std::size_t>(std::count(middle.begin(), middle.end(), '\n'));
    starts_ = large_vector<std::size_t>(std::min(lines_there * (text.size() / (3 << 10)), text.size() / 8));
    starts_.push_back(0);
    if (text.find('"') == npos) {
      kernels::find_line_starts(text, starts_);
      if (starts_.back() < text.size()) starts_.push_back(text.size() + 1);
    }
    while (starts_.back() < text.size()) starts_.push_back(starts_.back() + record_at(text, starts_.back()).size() + 1);
  }

  void split_lines() {
    find_all_records();
    const std::span<std::size_t> starts = starts_;
    const std::string_view text = table_.content;
    std::size_t kept = 0;
    for (std::size_t i = 0; i + 1 < starts.size(); ++i) {
      const std::string_view record(text.data() + starts[i], starts[i + 1] - starts[i] - 1);
      if ((!record.empty() && starts_a_number(record.front())) || record.find_first_not_of(" \t,;\"") != npos) {
        starts[kept++] = starts[i];
      } else if (kept > 0) {
        table_.empty_rows.push_back({kept, record.find_first_of("\t,;") != npos});
      }
    }
    starts_.resize(kept);
    if (kept == 0) no_table();
  }

  /// Lines spread evenly from `first` on; fewer of them where they are long.
  std::vector<std::string_view> sample(std::size_t first) const {
    const std::size_t available = starts_.size() - first;
    const std::size_t affordable = std::clamp<std::size_t>(100'000 * starts_.size() / table_.content.size(), 12, 80);
    const std::size_t count = std::min(available, affordable);
    std::vector<std::string_view> lines;
    for (std::size_t i = 0; i < count; ++i) lines.push_back(line(first + (2 * i + 1) * available / (2 * count)));
    return lines;
  }

  Dialect detected_dialect() const {
    std::vector<std::string_view> first_lines;
    for (std::size_t i = 0; i < std::min<std::size_t>(starts_.size(), 100); ++i) first_lines.push_back(line(i));
    return detect_dialect(sample(0), first_lines, options_.decimal_mark);
  }

  /// The widest line that has the known heading, which also settles the separator.
  std::optional<std::size_t> find_known_heading(std::optional<Dialect> given) {
    if (options_.known_heading.empty()) return std::nullopt;
    std::optional<std::size_t> found;
    std::size_t widest = 0;
    for (const char separator : {'\t', ';', ',', '|', '\n', ' '}) {
      if (given ? separator != given->separator : found && separator == ' ') continue;
      for (std::size_t i = 0; i + 1 < std::min<std::size_t>(starts_.size(), 100); ++i) {
        const Dialect dialect = given.value_or(Dialect{.separator = separator});
        const Cells names = heading_cells(line(i), dialect, 0);
        const auto match = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
          return match_quality(column_from(name, ""), options_.known_heading) > 0;
        });
        const std::size_t filled = count_filled(names);
        const bool lone = names.size() == 1 && separator != '\n' && !given;
        if (match == names.end() || lone || filled <= widest || 2 * count_numbers(names) >= filled) continue;
        if (separator == ' ' && cells_of(line(starts_.size() / 2 + i / 2), dialect).size() != names.size() &&
            cells_of(line(i + 1), dialect).size() != names.size()) {
          continue;  // a title that happens to hold the word
        }
        found = i;
        widest = filled;
        known_column_ = static_cast<std::size_t>(match - names.begin());
        table_.dialect = dialect;
      }
    }
    return found;
  }

  /// Rows weigh as much as they have numbers, so that titles count for little.
  void study_columns(std::size_t first) {
    std::map<std::size_t, long> weight_of_width;
    std::vector<long> balance;
    long total = 0;
    for (const std::string_view record : sample(first)) {
      const Cells row = cells_of(record, table_.dialect);
      std::vector<int> votes;
      for (const std::string& cell : row) {
        votes.push_back(cell_number(cell, DecimalMark::automatic, shape_.marks) ? 1 : is_missing(cell) ? 0 : -1);
      }
      const long numbers = std::count(votes.begin(), votes.end(), 1);
      const long weight = numbers * (std::count(votes.begin(), votes.end(), -1) == 0 ? 4 : 1);
      weight_of_width[row.size()] += weight;
      total += weight;
      balance.resize(std::max(balance.size(), row.size()));
      for (std::size_t i = 0; i < row.size(); ++i) balance[i] += votes[i] * std::max(weight, known_column_ ? 1L : 0L);
    }
    if (total == 0 && !known_column_) no_table();
    for (const auto& [width, weight] : weight_of_width) {
      if (5 * weight >= total || (table_.dialect.typed && weight > 0 && width > 3)) shape_.usual_width = width;
    }
    if (shape_.usual_width == 0) shape_.usual_width = weight_of_width.rbegin()->first;
    for (const long votes : balance) column_votes_.push_back(votes);
  }

  std::size_t used_columns() const {
    return column_votes_.size() - static_cast<std::size_t>(std::ranges::count(column_votes_, 0));
  }

  void find_repeated_labels(std::size_t first) {
    std::set<std::string> labels;
    for (std::size_t i = std::max(first, starts_.size() - std::min(starts_.size(), most_titles)); i < starts_.size();
         ++i) {
      Cells row = cells(i);
      std::erase(row, "");
      if (!row.empty() && !labels.insert(row.front()).second) repeated_labels_.insert(row.front());
    }
  }

  /// Whether a line at the top or the bottom belongs to the data.
  bool is_data(const Cells& row) const {
    const auto first_filled = std::find_if(row.begin(), row.end(), [](const auto& cell) { return !cell.empty(); });
    if (first_filled == row.end()) return false;
    const bool has_known_cell = known_column_ && *known_column_ < row.size();
    if (has_known_cell && looks_like_file(row[*known_column_])) return true;
    // A word that labels several rows is a level, such as "max" or "mittel".
    if (is_summary(*first_filled) && !repeated_labels_.contains(*first_filled)) return false;
    if (has_known_cell && cell_number(row[*known_column_]) && count_numbers(row) > 1 &&
        count_filled(row) >= used_columns())
      return true;
    std::size_t numbers = 0;
    std::size_t words = 0;
    std::size_t gaps = 0;
    std::optional<bool> leads_with_number;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if ((i < column_votes_.size() && column_votes_[i] < 0) || row[i].empty()) continue;
      const bool is_number = cell_number(row[i]).has_value();
      if (is_number) {
        ++numbers;
      } else if (!is_spoilt_number(row[i])) {
        ++(is_missing(row[i]) ? gaps : words);
      }
      if (!leads_with_number) leads_with_number = is_number;
    }
    if (numbers == 0) {
      const bool all_text = std::none_of(column_votes_.begin(), column_votes_.end(), [](long v) { return v > 0; });
      return (words == 0 && gaps > 0) || (all_text && row.size() > 1 && count_filled(row) >= shape_.usual_width);
    }
    return words == 0 || (*leads_with_number && (table_.dialect.separator != ' ' || numbers > words));
  }

  bool is_heading_row(const Cells& names) const {
    const std::size_t width = shape_.usual_width;
    const auto is_label = [](const std::string& name) { return name.ends_with(':') || name == "="; };
    if (std::any_of(names.begin(), names.end(), is_label)) return false;
    // Above a single column, "Cut-off: 0.8 mm" would otherwise lend its unit to the heights.
    if (count_filled(names) == 1 && std::any_of(names.begin(), names.end(), states_a_value)) return false;
    if (table_.dialect.separator == ' ') return names.size() == width;
    const std::size_t used = used_columns();
    const std::size_t filled = count_filled(names);
    // "Spacing:,0.5" is a title, but "y\x,0,1,2" heads a matrix.
    const bool is_setting = count_numbers(names) > 0 && filled < 4;
    if (!is_setting && width == 2 && names.size() == 2 && filled == 1 && axis_named(column_from(names[1], "")) == 'z')
      return true;  // above the row numbers that pandas and R write
    return !is_setting && names.size() + 1 >= width && filled >= std::max(std::min<std::size_t>(used, 2), used / 2);
  }

  /// Titles such as "1000,0.5" look like data, but then the headings come after them.
  std::size_t first_data_line() const {
    const auto starts_data = [&](std::size_t index) {
      const Cells row = cells(index);
      const bool complete = table_.dialect.separator == ' '
                                ? row.size() == shape_.usual_width || row.size() > 3
                                : row.size() >= std::min<std::size_t>(shape_.usual_width, 2);
      const auto is_value = [](const std::string& cell) { return is_missing(cell) || cell_number(cell); };
      return (complete || table_.dialect.typed) && is_data(row) &&
             (!is_unit_row(row) || std::ranges::all_of(row, is_value));
    };
    std::size_t first = 0;
    while (first < starts_.size() && !starts_data(first)) ++first;
    if (first == starts_.size()) no_table();
    if (first > 0 && shape_.usual_width > 1 && is_heading_row(headings(first - 1))) return first;
    for (std::size_t i = first + 1; i < std::min(first + 6, starts_.size() / 2); ++i) {
      const Cells names = headings(i);
      if (is_data(cells(i)) || count_numbers(names) > 0 || shape_.usual_width == 1 || !is_heading_row(names)) continue;
      while (i < starts_.size() && !starts_data(i)) ++i;
      return i < starts_.size() ? i : first;
    }
    return first;
  }

  void set_columns(const Cells& names, const Cells& units, std::size_t titles) {
    table_.columns.resize(std::max(shape_.usual_width, names.size()));
    for (std::size_t i = 0; i < table_.columns.size(); ++i) {
      table_.columns[i] = column_from(i < names.size() ? names[i] : "", i < units.size() ? units[i] : "");
    }
    for (std::size_t i = 0; i < std::min(titles, most_titles); ++i) table_.titles.emplace_back(trimmed(line(i)));
  }

  /// Both return the first line of data.
  std::size_t take_headings_at(std::size_t index) {
    const Cells names = headings(index);
    const Cells below = headings(index + 1);
    const bool has_units = count_numbers(below) == 0 && is_unit_row(below);
    shape_.usual_width = std::min(shape_.usual_width, names.size());
    set_columns(names, has_units ? below : Cells{}, index);
    std::size_t first = index + (has_units ? 2 : 1);
    while (first < starts_.size() && is_rule(line(first))) ++first;
    if (has_units && first + 1 < starts_.size() && is_remark(first) && !is_data(cells(first))) ++first;
    return first;
  }

  /// Such as Origin's row of comments or "[DATA]", which stand between the headings and the numbers.
  bool is_remark(std::size_t index) const {
    const Cells names = headings(index);
    return std::ranges::none_of(names, [](const std::string& name) {
      const TableColumn column = column_from(name, "");
      return cell_number(name) || is_unit(name) || is_unit(column.unit) || column.length_unit_um() ||
             (axis_named(column) != 0 && column.name.find(' ') == npos);
    });
  }

  bool states_units(std::size_t index) const {
    const Cells names = headings(index);
    if (is_unit_row(names))
      return std::ranges::any_of(names, is_unit) && index > 0 && is_heading_row(headings(index - 1));
    return is_heading_row(names) && std::ranges::any_of(names, [](const std::string& name) {
             const TableColumn column = column_from(name, "");
             return axis_named(column) == 'z' && column.length_unit_um();
           });
  }

  /// The line after the headings that state units, if only remarks lie between them and `top`.
  std::size_t above_remarks(std::size_t top) const {
    constexpr std::size_t most_remarks = 4;
    for (std::size_t end = top; end > 1 && top - end < most_remarks && is_remark(end - 1);) {
      if (states_units(--end - 1)) return end;
    }
    return top;
  }

  std::size_t take_headings_above(std::size_t first) {
    std::size_t top = first;
    while (top > 0 && is_rule(line(top - 1))) --top;
    const std::size_t remarks_end = top;
    const std::size_t remarks = top = above_remarks(top);
    Cells units;
    Cells names;
    if (top > 0 && is_unit_row(headings(top - 1))) units = headings(--top);
    const bool fits = top > 0 && is_heading_row(headings(top - 1));
    if (fits) names = headings(--top);
    // Factors called n, h or v are no units, unless there are names above them.
    const auto is_letter = [](const std::string& cell) { return cell.size() == 1; };
    if (!fits && std::any_of(units.begin(), units.end(), is_letter)) names = std::exchange(units, {});
    set_columns(names, units, top);
    for (std::size_t i = remarks; i < remarks_end; ++i) table_.titles.emplace_back(trimmed(line(i)));
    return first;
  }

  void warn_of_lines(const std::vector<std::string_view>& lines, std::string_view taken_for) {
    if (lines.empty()) return;
    const std::string others = lines.size() > 1 ? fmt::format(", with {} more like it", lines.size() - 1) : "";
    table_.warnings.push_back(
        fmt::format("The line '{}' was taken for a {} and left out{}.", excerpt(lines.front()), taken_for, others));
  }

  void take_footers(std::size_t end) {
    std::vector<std::string_view> with_numbers;
    for (std::size_t i = end; i < std::min(starts_.size(), end + most_titles); ++i) {
      table_.footers.emplace_back(trimmed(line(i)));
      if (count_numbers(cells(i)) > 0) with_numbers.push_back(line(i));
    }
    warn_of_lines(with_numbers, "footer");
  }

  /// Comment lines within the data are dropped.
  void keep_rows(std::size_t first, std::size_t end) {
    std::vector<std::string_view> like_data;
    std::vector<EmptyRow> empty_rows;
    auto empty = table_.empty_rows.begin();
    std::size_t kept = 0;
    for (std::size_t i = first; i < end; ++i) {
      for (; empty != table_.empty_rows.end() && empty->before_row <= i; ++empty) {
        if (kept > 0) empty_rows.push_back({kept, empty->has_separators});
      }
      const char* const lead = &table_.content[starts_[i]];
      const bool is_comment =
          (*lead == '#' || *lead == '%' || (*lead == '/' && lead[1] == '/')) && !is_labelled_data(i);
      if (!is_comment) {
        starts_[kept++] = starts_[i];
      } else if (const Cells row = headings(i);
                 row.size() >= shape_.usual_width && 2 * count_numbers(row) >= row.size()) {
        like_data.push_back(line(i));
      } else if (!empty_rows.empty() && empty_rows.back().before_row == kept && !table_.second_block) {
        table_.second_block = kept;
      }
    }
    warn_of_lines(like_data, "comment");
    if (table_.second_block == kept) table_.second_block.reset();
    starts_.resize(kept);
    table_.empty_rows = std::move(empty_rows);
    if (kept == 0) no_table();
  }

  /// Tells "#N/A,0.5" and the run "#3,0.5" from a comment.
  bool is_labelled_data(std::size_t index) const {
    const Cells row = cells(index);
    const bool has_labels = !column_votes_.empty() && column_votes_.front() < 0;
    return is_missing(row.front()) || (has_labels && row.front().find_first_of("0123456789") == 1 && is_data(row));
  }

  Table& table_;
  const TableOptions& options_;
  std::vector<std::size_t>& starts_;  ///< of all lines that are not empty, until keep_rows
  TableShape shape_;
  std::vector<long> column_votes_;  ///< above 0 for numbers, below for text
  std::optional<std::size_t> known_column_;
  std::set<std::string> repeated_labels_;
};

}  // namespace

TableShape lay_out(Table& table, const TableOptions& options, std::optional<Dialect> dialect) {
  return Layout(table, options).find(dialect);
}

}  // namespace asperity::io
