// The block of data is the run of lines that look like most lines do. All other lines are headings, titles or footers.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "core/buffer.hpp"
#include "core/text.hpp"
#include "core/vector_kernels.hpp"
#include "io/encoding.hpp"
#include "io/table/headings.hpp"
#include "io/table/steps.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t most_titles = 1000;
constexpr std::size_t most_remarks = 5;  // lines between the headings and the data, or of numbers above the headings

/// Such as "1.2e" or "about 0.5", which must be reported as damage and not dropped with a title or footer.
bool is_spoilt_number(std::string_view cell) {
  const std::size_t last_word = cell.rfind(' ') + 1;
  if (last_word > 0)
    return cell.find_first_of(":=") == npos && cell.find_first_of(".,", last_word) != npos &&
           cell_number(cell.substr(last_word));
  return cell.find_first_of(numerals) <= 1 && cell.find_first_of("0123456789+-.") == 0;
}

bool looks_like_file(std::string_view cell) {
  const std::size_t dot = cell.rfind('.');
  return dot != npos && cell.size() - dot >= 3 && cell.size() - dot <= 6 && cell.find(' ', dot) == npos &&
         cell.find_first_not_of(numerals, dot + 1) != npos;
}

bool is_rule(std::string_view line) { return line.find_first_not_of("-=_+|:#*,;\t ") == npos; }

class Block {
 public:
  Block(Table& table, const TableOptions& options) : table_(table), options_(options), starts_(table.row_starts) {}

  TableShape find(std::optional<Dialect> dialect) {
    split_lines();
    if (!options_.headed && is_packed(sample(0), line(0))) {
      unpack();
      dialect.reset();
    }
    const auto heading = options_.headed ? 0 : find_known_heading(dialect);
    if (!heading || options_.headed) {
      std::vector<std::string_view> first_lines(std::min<std::size_t>(starts_.size(), 100));
      for (std::size_t i = 0; i < first_lines.size(); ++i) first_lines[i] = line(i);
      table_.dialect = dialect ? *dialect : detect_dialect(sample(0), first_lines, options_.decimal_mark);
    }
    const auto has_loose_unit = [](std::string_view record) {
      return with_lengths_joined(record.substr(0, 100), true) != record.substr(0, 100);
    };
    if (table_.dialect.separator == ' ' &&
        2 * std::ranges::count_if(sample(0), has_loose_unit) > std::ssize(sample(0))) {
      table_.content = with_lengths_joined(table_.content, true);
      split_lines();
    }
    study_columns(heading);
    const std::size_t first = heading ? take_headings_at(*heading) : take_headings_above(first_row());
    keep_rows(first, end_of_rows(first, !heading));
    return shape_;
  }

 private:
  std::string_view line(std::size_t index) const { return record_at(table_.content, starts_[index]); }
  Cells cells(std::size_t index) const { return cells_of(line(index), table_.dialect); }
  Cells headings(std::size_t index) const { return heading_cells(line(index), table_.dialect, shape_.usual_width); }

  [[noreturn]] void no_table() const {
    const std::string& known = options_.known_heading;
    throw NoTable(known.empty() ? fmt::format("{} holds no table of numbers; export it as CSV.", table_.source)
                                : fmt::format("{} has no rows under a heading '{}'; add them.", table_.source, known));
  }

  void split_lines() {
    const std::string_view text = table_.content;
    const auto lines_in_4k = static_cast<std::size_t>(std::ranges::count(text.substr(text.size() / 2, 1 << 12), '\n'));
    starts_ = large_vector<std::size_t>(std::min(lines_in_4k * (text.size() / (3 << 10)), text.size() / 8));
    starts_.push_back(0);
    if (text.find('"') == npos) kernels::find_line_starts(text, starts_);
    while (starts_.back() < text.size()) starts_.push_back(starts_.back() + record_at(text, starts_.back()).size() + 1);
    starts_.pop_back();
    table_.breaks.clear();
    std::erase_if(starts_, [&](std::size_t start) {
      // A digit, a minus or a point in one comparison, which matters where the sign is random.
      if (text[start] >= '-' && text[start] <= '9') return false;
      const std::size_t filled = text.find_first_not_of(" \t,;\"", start);
      if (filled != npos && text[filled] != '\n') return false;
      table_.breaks.push_back(start);
      return true;
    });
    if (starts_.empty()) no_table();
  }

  void unpack() {
    const std::string packed = std::exchange(table_.content, {});
    for (std::size_t at = 0; at < packed.size(); at += record_at(packed, at).size() + 1)
      table_.content += only_cell(record_at(packed, at)).value_or(std::string(record_at(packed, at))) + '\n';
    split_lines();
  }

  /// Lines spread evenly from `first` on; fewer of them where they are long.
  std::vector<std::string_view> sample(std::size_t first) const {
    const std::size_t available = starts_.size() - first;
    const std::size_t affordable = std::clamp<std::size_t>(100'000 * starts_.size() / table_.content.size(), 12, 80);
    std::vector<std::string_view> lines(std::min(available, affordable));
    for (std::size_t i = 0; i < lines.size(); ++i)
      lines[i] = line(first + (2 * i + 1) * available / (2 * lines.size()));
    return lines;
  }

  /// The widest line that has the known heading, which also settles the separator.
  std::optional<std::size_t> find_known_heading(std::optional<Dialect> given) {
    std::optional<std::size_t> found;
    std::size_t widest = 0;
    for (const char separator : {'\t', ';', ',', '|', '\n', ' '}) {
      if (options_.known_heading.empty() || (given ? separator != given->separator : found && separator == ' '))
        continue;
      const Dialect dialect = given.value_or(Dialect{.separator = separator});
      for (std::size_t i = 0; i + 1 < std::min<std::size_t>(starts_.size(), 100); ++i) {
        const Cells names = heading_cells(line(i), dialect, 0);
        const auto match = std::ranges::find_if(
            names, [&](const auto& name) { return match_quality(column_from(name, ""), options_.known_heading) > 0; });
        const std::size_t width = filled(names).size();
        const bool lone = names.size() == 1 && separator != '\n' && !given;
        if (match == names.end() || lone || width <= widest || 2 * count_numbers(names) >= width) continue;
        // Between blanks, any title may happen to hold the word.
        const auto differs = [&](std::size_t other) { return cells_of(line(other), dialect).size() != names.size(); };
        if (separator == ' ' && differs(i + 1) && differs(starts_.size() / 2 + i / 2)) continue;
        found = i;
        widest = width;
        known_column_ = static_cast<std::size_t>(match - names.begin());
        table_.dialect = dialect;
      }
    }
    return found;
  }

  /// What most lines look like. They weigh as much as they have numbers, so that titles count for little.
  void study_columns(std::optional<std::size_t> heading) {
    std::map<std::size_t, long> weight_of_width;
    long total = 0;
    const auto lines = sample(heading ? *heading + 1 : 0);
    const auto has_unit = [&](std::string_view record) {
      return std::ranges::any_of(cells_of(record.substr(0, 100), table_.dialect),
                                 [](const std::string& cell) { return !unit_in(cell).empty(); });
    };
    with_units_ = 2 * std::ranges::count_if(lines, has_unit) > std::ssize(lines);
    for (const std::string_view record : lines) {
      const Cells row = cells_of(record, table_.dialect);
      std::vector<long> votes(row.size());
      for (std::size_t i = 0; i < row.size(); ++i)
        votes[i] = cell_number(bare(row[i]), DecimalMark::automatic, shape_.marks) ? 1 : is_missing(row[i]) ? 0 : -1;
      const long numbers = std::ranges::count(votes, 1);
      const long weight = numbers * (std::ranges::count(votes, -1) == 0 ? 4 : 1);
      weight_of_width[row.size()] += weight;
      total += weight;
      votes_.resize(std::max(votes_.size(), row.size()));
      for (std::size_t i = 0; i < row.size(); ++i) {
        votes_[i] += votes[i] * std::max(weight, heading ? 1L : 0L);
        if (votes[i] < 0 && votes[0] > 0 && 2 * numbers > std::ssize(row) + 1) markers_.insert(row[i]);
      }
    }
    if (lines.empty() || (total == 0 && !heading)) no_table();
    for (const auto& [width, weight] : weight_of_width) {
      if (5 * weight >= total) shape_.usual_width = width;
    }
    if (shape_.usual_width == 0) shape_.usual_width = weight_of_width.rbegin()->first;
    // Columns that only a few lines fill, as with results beside the data, need no heading.
    for (const long votes : votes_) is_used_.push_back(votes != 0 && (heading || 2 * std::abs(votes) > total));
    used_columns_ = static_cast<std::size_t>(std::ranges::count(is_used_, true));
    std::set<std::string> words;
    for (std::size_t i = lines.size() / 8; i < lines.size() && used_columns_ == 1 && !heading; ++i) {
      for (const std::string& cell : filled(cells_of(lines[i], table_.dialect))) {
        if (cell.find_first_of(numerals) == npos && !is_label(cell) && !words.insert(cell).second)
          markers_.insert(cell);
      }
    }
    std::set<std::string> labels;
    for (std::size_t i = starts_.size(); heading && --i > *heading && labels.size() < most_titles;) {
      const Cells row = filled(cells(i));
      if (!row.empty() && !labels.insert(row.front()).second) levels_.insert(row.front());
    }
  }

  bool is_used(std::size_t column) const { return column < is_used_.size() && is_used_[column]; }
  std::string_view bare(std::string_view cell) const { return with_units_ ? without_unit(cell) : cell; }

  /// Whether a line at the top or the bottom looks like those between.
  bool is_row(std::size_t index) const {
    const Cells row = cells(index);
    const Cells full = filled(row);
    if (full.empty()) return false;
    const std::string_view known =
        known_column_ && *known_column_ < row.size() ? row[*known_column_] : std::string_view();
    if (looks_like_file(known)) return true;
    if (is_summary(full.front()) && !levels_.contains(full.front())) return false;
    if (options_.headed || (cell_number(known) && count_numbers(row) > 1 && full.size() >= used_columns_)) return true;
    std::size_t numbers = 0;
    std::size_t gaps = 0;
    Cells words;
    bool leads_with_number = false;
    bool has_label_aside = false;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!known_column_ && !is_used(i) && !is_used(i + 1) && !cell_number(bare(row[i])) && !is_missing(row[i]) &&
          !markers_.contains(row[i]))
        has_label_aside = true;
      if ((i < votes_.size() && votes_[i] < 0) || row[i].empty() || (has_label_aside && !is_used(i))) continue;
      if (cell_number(bare(row[i]))) {
        leads_with_number = leads_with_number || words.empty();
        ++numbers;
      } else if (is_missing(row[i]) || markers_.contains(row[i])) {
        ++gaps;
      } else if (!is_spoilt_number(row[i]) && unit_in(row[i]).empty()) {
        words.push_back(row[i]);
      }
    }
    // One word in many cells, such as an instrument's error code, heads no columns.
    if (words.size() > (numbers > 0 ? 1 : 3) && std::ranges::count(words, words[0]) == std::ssize(words))
      return !is_label(words[0]) && !is_unit(words[0]);
    if (numbers > 0)
      return words.empty() || (leads_with_number && (table_.dialect.separator != ' ' || numbers > words.size()));
    const bool all_text = std::ranges::none_of(votes_, [](long votes) { return votes > 0; });
    return (words.empty() && gaps > 0) || (all_text && row.size() > 1 && full.size() >= shape_.usual_width);
  }

  bool is_heading_row(const Cells& names) const {
    const Cells full = filled(names);
    if (full.empty() || full[0].ends_with(':') || std::ranges::count(full, "=") > 0) return false;
    // Above a single column, "Cut-off: 0.8 mm" would otherwise lend its unit to the heights.
    if (full.size() == 1 && states_a_value(full[0])) return false;
    // "Spacing,0.5" and "Date,2024-05-01" are titles, but "y\x,0,1,2" heads a matrix.
    if (full.size() < 4 &&
        (cell_number(full[0]) || (full.size() > 1 && (cell_number(full[1]) || is_spoilt_number(full[1])))))
      return false;
    if (full.size() == 1 && !is_used(static_cast<std::size_t>(std::ranges::find(names, full[0]) - names.begin())))
      return false;
    if (table_.dialect.separator == ' ') return names.size() == shape_.usual_width && !full.back().ends_with(':');
    const bool heads_numbered_rows =
        names.size() == 2 && used_columns_ == 2 && axis_named(column_from(names[1], "")) == 'z';
    return heads_numbered_rows || (names.size() + 1 >= used_columns_ &&
                                   full.size() >= std::max(std::min<std::size_t>(used_columns_, 2), used_columns_ / 2));
  }

  /// Such as "Ra,Rz", which has its values in the line below.
  bool labels_values(std::size_t index) const {
    const Cells names = headings(index);
    return count_numbers(names) == 0 && std::ranges::any_of(names, is_label) && !is_row(index);
  }

  /// Whether the line holds the values to the labels above it, in other columns than the data fill.
  bool holds_values(std::size_t index) const {
    if (index == 0 || index + 1 == starts_.size() || !labels_values(index - 1)) return false;
    const Cells labels = filled(headings(index - 1));
    const Cells row = cells(index);
    bool is_like_data = filled(row).size() == used_columns_;
    for (std::size_t i = 0; i < row.size(); ++i) is_like_data = is_like_data && row[i].empty() != is_used(i);
    const bool stands_apart = starts_[index] + line(index).size() + 1 < starts_[index + 1] || !is_row(index + 1);
    return !is_like_data && count_axes(labels) == 0 &&
           (labels.size() == filled(row).size() || table_.dialect.separator == ' ') &&
           (stands_apart || std::ranges::all_of(labels, is_label));
  }

  /// Titles such as "1000,0.5" look like data, but then headings come after them.
  std::size_t first_row() const {
    const auto next_row = [&](std::size_t index) {
      for (; index < starts_.size(); ++index) {
        const Cells row = cells(index);
        const std::size_t least = std::min<std::size_t>(shape_.usual_width, table_.dialect.separator == ' ' ? 4 : 2);
        if ((row.size() >= least || table_.dialect.typed) && is_row(index) && !holds_values(index) &&
            (table_.dialect.separator != ' ' || row.size() > 3 || row.size() == shape_.usual_width))
          break;
      }
      return index;
    };
    std::size_t first = next_row(0);
    if (first == starts_.size()) no_table();
    for (std::size_t i = first + 1; i <= first + most_remarks && i < starts_.size() / 2; ++i) {
      const Cells names = headings(i);
      if (is_row(i) || count_numbers(names) > 0 || next_row(i) == starts_.size()) continue;
      const Cells above = first > 0 && is_heading_row(headings(first - 1)) ? headings(first - 1) : Cells{};
      const bool heads = shape_.usual_width > 1 && is_heading_row(names) && (above.empty() || count_axes(names) > 0);
      if (count_axes(above) <= count_axes(names) && (heads || (labels_values(i) && count_axes(above) == 0)))
        i = first = next_row(i);
    }
    return first;
  }

  std::size_t end_of_rows(std::size_t first, bool may_end_in_results) {
    std::size_t end = starts_.size();
    const auto is_result = [&] {
      return may_end_in_results && end > first + 4 && end + most_results > starts_.size() && labels_values(end - 2);
    };
    while (end > first && (!is_row(end - 1) || is_result())) --end;
    if (end == first) no_table();
    for (std::size_t i = end; i < std::min(starts_.size(), end + most_titles); ++i)
      table_.footers.emplace_back(trimmed(line(i)));
    warn_of(table_.footers, "footer", [](const Cells& row) { return count_numbers(row) > 0; });
    return end;
  }

  /// The other lines above `first` are titles.
  std::size_t set_columns(std::optional<std::size_t> name_line, std::optional<std::size_t> unit_line,
                          std::size_t first) {
    Cells names = name_line ? headings(*name_line) : Cells{};
    Cells units = unit_line ? headings(*unit_line) : Cells{};
    names.resize(std::max(shape_.usual_width, names.size()));
    units.resize(names.size());
    for (std::size_t i = 0; i < names.size(); ++i)
      table_.columns.emplace_back(column_from(names[i], units[i])).index = i;
    for (std::size_t i = 0; i < std::min(first, most_titles); ++i) {
      if (i != name_line && i != unit_line && !is_rule(line(i))) table_.titles.emplace_back(trimmed(line(i)));
    }
    warn_of(table_.titles, "title", [](const Cells& row) { return !row.empty() && count_numbers(row) == row.size(); });
    return first;
  }

  std::size_t take_headings_at(std::size_t index) {
    const Cells below = headings(index + 1);
    const bool has_units = !options_.headed && count_numbers(below) == 0 && is_unit_row(below);
    shape_.usual_width = std::min(shape_.usual_width, headings(index).size());
    std::size_t first = index + (has_units ? 2 : 1);
    while (first < starts_.size() && is_rule(line(first))) ++first;
    // Origin writes a row of comments below the units.
    if (has_units && first + 1 < starts_.size() && count_numbers(cells(first)) == 0 && !is_row(first)) ++first;
    return set_columns(index, has_units ? std::optional(index + 1) : std::nullopt, first);
  }

  /// Of the lines just above the data, the headings are those that say most about axes and units, or else the nearest.
  std::size_t take_headings_above(std::size_t first) {
    std::optional<std::size_t> name_line;
    std::optional<std::size_t> unit_line;
    std::size_t best = 0;
    for (std::size_t i = first, passed = 0; i-- > 0 && passed < most_remarks;) {
      if (is_rule(line(i))) continue;
      const Cells names = headings(i);
      const bool has_names_above = i > 0 && is_heading_row(headings(i - 1));
      // Factors called n, h or v are no units, unless there are names above them.
      const auto is_letter = [](const std::string& cell) { return cell.size() == 1; };
      const bool is_units = is_unit_row(names) && (has_names_above || std::ranges::none_of(names, is_letter));
      const std::size_t score = 1 + count_axes(names) + count_units(names) + (is_units && has_names_above ? 2 : 0);
      if ((is_units || is_heading_row(names)) && score > (passed == 0 ? 0 : std::max<std::size_t>(best, 2))) {
        best = score;
        unit_line = is_units ? std::optional(i) : std::nullopt;
        name_line = !is_units ? std::optional(i) : has_names_above ? std::optional(--i) : std::nullopt;
      }
      if (count_numbers(names) == filled(names).size() || (best > 1 && count_units(names) > 0)) break;
      ++passed;
    }
    return set_columns(name_line, unit_line, first);
  }

  template <class Test>
  void warn_of(const std::vector<std::string>& lines, std::string_view taken_for, const Test& has_data) {
    const auto matters = [&](const std::string& text) {
      return has_data(filled(heading_cells(text, table_.dialect, 0)));
    };
    const auto count = std::ranges::count_if(lines, matters);
    if (count == 0) return;
    table_.warnings.push_back(fmt::format("The line '{}' was taken for a {} and left out{}.",
                                          excerpt(*std::ranges::find_if(lines, matters)), taken_for,
                                          count > 1 ? fmt::format(", with {} more like it", count - 1) : ""));
  }

  void keep_rows(std::size_t first, std::size_t end) {
    std::vector<std::string> comments;
    std::size_t kept = 0;
    for (std::size_t i = first; i < end; ++i) {
      const char* const lead = &table_.content[starts_[i]];
      if ((*lead == '#' || *lead == '%' || (*lead == '/' && lead[1] == '/')) && !is_labelled_row(i)) {
        comments.emplace_back(line(i));
        table_.breaks.push_back(starts_[i]);
      } else {
        starts_[kept++] = starts_[i];
      }
    }
    warn_of(comments, "comment", [&](const Cells& row) {
      return row.size() >= used_columns_ && 2 * count_numbers(row) >= row.size() && !row.empty();
    });
    std::ranges::sort(table_.breaks);
    starts_.resize(kept);
    if (kept == 0) no_table();
  }

  /// Tells "#N/A,0.5" and the run "#3,0.5" from a comment.
  bool is_labelled_row(std::size_t index) const {
    const std::string label = cells(index).front();
    return is_missing(label) || (votes_.front() < 0 && label.find_first_of(numerals) == 1 && is_row(index));
  }

  Table& table_;
  const TableOptions& options_;
  std::vector<std::size_t>& starts_;  ///< of all lines that are not empty, until keep_rows
  TableShape shape_;
  std::vector<long> votes_;  ///< for each column, above 0 for numbers and below for text
  std::vector<bool> is_used_;
  std::size_t used_columns_ = 0;
  bool with_units_ = false;  ///< in the cells of most rows
  std::optional<std::size_t> known_column_;
  std::set<std::string> markers_;  ///< words that stand among the numbers of a row
  std::set<std::string> levels_;   ///< words that label several rows, so that "max" is no summary
};

}  // namespace

TableShape find_block(Table& table, const TableOptions& options, std::optional<Dialect> dialect) {
  return Block(table, options).find(dialect);
}

}  // namespace asperity::io
