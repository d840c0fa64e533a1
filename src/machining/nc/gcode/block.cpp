#include "machining/nc/gcode/block.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

constexpr double largest_number = 1e8;

class Splitter : Cursor {
 public:
  Splitter(std::string_view line, Block& block, Variables* variables)
      : Cursor{line}, block_(block), variables_(variables) {}

  void run() {
    skip_blanks();
    block_.tape_mark = next() == '%';
    if (block_.tape_mark || (next() == '/' && next(1) == '/') ||
        (next() == '<' && text.find('>') != std::string_view::npos))
      return;
    if (next() == '/') {
      block_.optional = true;
      ++at;
      if (is_digit(next())) ++at;
    }
    try {
      for (skip_blanks(); at < text.size() && block_.problem.empty(); skip_blanks()) read_item();
    } catch (const Refusal& refusal) {
      block_.problem = refusal.reason;
    }
    // LinuxCNC reads all of a line before it sets any of its variables.
    for (const auto& [name, value] : assignments_) variables_->set(name, value);
  }

 private:
  void read_item() {
    const char first = next();
    if (first == '/' && is_letter(next(1)) && is_letter(next(2))) {  // the comment of some small controls
      at = text.size();
    } else if (first == ';') {
      block_.semicolon = std::exchange(at, text.size());
    } else if (first == '(') {
      skip_brackets();
    } else if (first == '#') {
      read_assignment();
    } else if (first == ',' && is_letter(next(1))) {
      ++at;
      read_word(true);
    } else if (upper(first) == 'O' && read_o_statement()) {
      block_.is_macro = true;
    } else if (first == '_' || (is_letter(first) && (is_letter(next(1)) || next(1) == '_' || is_indexed_name()))) {
      if (!read_fanuc_statement()) read_name();
    } else if (is_letter(first) || first == '$' || first == '@' || first == '^' ||
               (first == ':' && block_.words.empty())) {
      read_word(false);
    } else {
      complain(at);
    }
  }

  /// R1= or A3=
  bool is_indexed_name() const {
    std::size_t ahead = 1;
    while (is_digit(next(ahead))) ++ahead;
    if (ahead == 1) return false;
    while (next(ahead) == ' ') ++ahead;
    return next(ahead) == '=';
  }

  void complain(std::size_t from) {
    const std::string shown = excerpt(text.substr(from));
    block_.problem = next() == ',' ? fmt::format("a decimal comma is not a decimal point ('{}')", shown)
                                   : fmt::format("'{}' is not a letter with a number", shown);
  }

  void read_assignment() {
    block_.is_macro = true;
    const std::string name = read_variable_name(*this, variables_);
    if (!take("=")) throw Refusal{"a variable stands without a letter before it or = after it"};
    const Value value = read_expression(*this, variables_);
    if (variables_ != nullptr) assignments_.emplace_back(name, value);
  }

  /// LinuxCNC's "o100 while [#1 LT 3]". Anything else that starts with O is left unread.
  bool read_o_statement() {
    using enum Keyword;
    static constexpr std::array<std::pair<std::string_view, Keyword>, 15> keywords{{{"SUB", sub},
                                                                                    {"ENDSUB", endsub},
                                                                                    {"CALL", call},
                                                                                    {"RETURN", leave},
                                                                                    {"IF", when},
                                                                                    {"ELSEIF", elseif},
                                                                                    {"ELSE", otherwise},
                                                                                    {"ENDIF", endif},
                                                                                    {"WHILE", loop},
                                                                                    {"ENDWHILE", endloop},
                                                                                    {"DO", body},
                                                                                    {"REPEAT", repeat},
                                                                                    {"ENDREPEAT", endrepeat},
                                                                                    {"BREAK", stop},
                                                                                    {"CONTINUE", Keyword::next}}};
    const std::size_t start = at++;
    skip_blanks();
    std::string label;
    if (Cursor::next() == '<' && text.find('>', at) != std::string_view::npos) {
      label = read_angled_name();
    } else if (is_digit(Cursor::next()) || Cursor::next() == '[') {
      label = fmt::format("{}", read_operand(*this, variables_).number);
    }
    for (const auto& [spelling, keyword] : keywords) {
      if (label.empty() || !take(spelling)) continue;
      block_.keyword = keyword;
      block_.label = label;
      for (skip_blanks(); Cursor::next() == '['; skip_blanks())
        block_.arguments.push_back(read_operand(*this, variables_).number);
      return true;
    }
    at = start;
    return false;
  }

  bool opens(std::string_view keyword, std::string_view followers) {
    const std::size_t start = at;
    if (take(keyword)) {
      skip_blanks();
      if (followers.find(next()) != std::string_view::npos) return true;
    }
    at = start;
    return false;
  }

  bool read_fanuc_statement() {
    constexpr std::string_view digits = "0123456789";
    const auto operand = [&] { return read_operand(*this, variables_).number; };
    if (opens("IF", "[")) {
      block_.is_conditional = true;
      const double condition = read_expression(*this, variables_).number;
      take("THEN");
      if (variables_ != nullptr && std::isnan(condition)) throw Refusal{variables_->unknown_reason("the condition")};
      if (condition == 0 && variables_ != nullptr) at = text.size();
    } else if (opens("GOTO", "0123456789#[")) {
      block_.keyword = Keyword::jump;
      block_.arguments = {operand()};
    } else if (opens("WHILE", "[")) {
      block_.arguments = {read_expression(*this, variables_).number};
    } else if (opens("DO", digits)) {
      block_.keyword = Keyword::loop;
      block_.label = fmt::format("DO{}", operand());
      if (block_.arguments.empty()) block_.arguments = {1};
    } else if (opens("END", digits)) {
      block_.keyword = Keyword::endloop;
      block_.label = fmt::format("DO{}", operand());
    } else if (opens("DPRNT", "[") || opens("BPRNT", "[")) {
      at = text.size();
    } else {
      return false;
    }
    return block_.is_macro = true;
  }

  /// Brackets within a comment count only if they pair up.
  void skip_brackets() {
    const std::size_t first_close = text.find(')', at);
    if (first_close == std::string_view::npos) {
      block_.problem = "a comment is not closed";
      return;
    }
    std::size_t end = at;
    for (int depth = 0; end < text.size(); ++end) {
      depth += text[end] == '(' ? 1 : (text[end] == ')' ? -1 : 0);
      if (depth == 0) break;
    }
    if (end == text.size() && text.find('(', at + 1) < first_close && !trimmed(text.substr(first_close + 1)).empty())
      block_.problem = "the brackets of a comment do not pair up";
    at = std::min(end + 1, text.size());
  }

  bool read_number(Word& word) {
    skip_blanks();
    word.number = at;
    const bool negative = next() == '-';
    if (negative || next() == '+') ++at;
    skip_blanks();
    if (next() == '#' || next() == '[' || starts_function(*this)) {
      at = word.number;
      return take_value(word, read_operand(*this, variables_));
    }
    const std::size_t digits = at;
    for (; is_digit(next()) || (next() == '.' && !word.has_point); ++at) {
      if (word.has_point) ++word.decimals;
      if (next() == '.') word.has_point = true;
    }
    word.end = at;
    const auto value = parse_number(text.substr(digits, at - digits));
    word.value = negative ? -value.value_or(0) : value.value_or(0);
    return value && *value < largest_number;
  }

  bool take_value(Word& word, const Value& value) {
    word.computed = word.has_point = true;
    word.value = value.number;
    word.end = at;
    vacant_ = value.vacant;
    return !(std::abs(word.value) >= largest_number);
  }

  /// What follows Sinumerik's =.
  bool read_assigned(Word& word) {
    skip_blanks();
    const std::size_t start = at;
    if (next() == '"' && text.find('"', at + 1) != std::string_view::npos) {
      word.end = at = text.find('"', at + 1) + 1;
      word.value = unknown;
      return true;
    }
    if (opens("IC", "(")) word.distance = Distance::incremental;
    for (const std::string_view absolute : {"AC", "DC", "ACP", "ACN"}) {
      if (opens(absolute, "(")) word.distance = Distance::absolute;
    }
    const Value value = read_expression(*this, variables_);
    const std::size_t end = std::exchange(at, start);
    if (word.distance == Distance::modal && read_number(word) && at == end) return true;
    word.number = start;
    at = end;
    return take_value(word, value);
  }

  void read_word(bool after_comma) {
    Word word{.letter = next() == ':' ? 'O' : upper(next()), .begin = at};
    ++at;
    vacant_ = false;
    skip_blanks();
    if (!(next() == '"' || take("=") ? read_assigned(word) : read_number(word))) return complain(word.begin);
    // Without its feed or speed a move still has its path.
    if (word.computed && std::isnan(word.value) && variables_ != nullptr && word.letter != 'F' && word.letter != 'S')
      throw Refusal{variables_->unknown_reason(std::string(1, word.letter))};
    if (std::isnan(word.value) && !word.computed && word.letter != 'T') return complain(word.begin);
    if (after_comma) word.name = {',', std::exchange(word.letter, 0)};
    if (!vacant_) block_.words.push_back(word);
  }

  void read_arguments() {
    const std::size_t open = at;
    skip_brackets();
    if (!block_.problem.empty() || at < open + 2) return;
    block_.arguments.clear();
    for (const std::string_view item : split(text.substr(open + 1, at - open - 2), ',')) {
      Cursor argument{item};
      const bool is_text = item.empty() || text.find('"', open) < at;
      block_.arguments.push_back(is_text ? parse_number(item).value_or(unknown)
                                         : read_expression(argument, variables_).number);
    }
  }

  void read_name() {
    Word word{.value = unknown, .begin = at};
    word.name = read_identifier();
    word.end = at;
    if (word.name == "DEF") return read_definitions();
    if (next() == ':') {  // a label
      ++at;
      return;
    }
    if (next() == '(') {
      word.has_arguments = true;
      word.name.starts_with("CYCLE8") ? read_arguments() : skip_brackets();
    }
    if (take("=")) {
      if (!read_assigned(word)) return complain(word.begin);
      if (is_r_parameter(word.name) || (variables_ != nullptr && variables_->has(word.name))) {
        if (variables_ != nullptr) variables_->set(word.name, {word.value});
        block_.is_macro = true;
        return;
      }
    }
    block_.words.push_back(word);
  }

  /// Sinumerik's "DEF REAL A=1, B".
  void read_definitions() {
    block_.is_macro = true;
    skip_blanks();
    if (read_identifier() == "STRING") at = text.size();
    do {
      skip_blanks();
      const std::string name = read_identifier();
      const Value value = take("=") ? read_expression(*this, variables_) : Value{};
      if (variables_ != nullptr) variables_->set(name, value);
    } while (take(","));
  }

  Block& block_;
  Variables* variables_;
  std::vector<std::pair<std::string, Value>> assignments_;
  bool vacant_ = false;  ///< Fanuc leaves out a word whose variable is empty
};

}  // namespace

int Word::tenths() const { return std::isnan(value) ? -1 : static_cast<int>(std::lround(value * 10)); }

const Word* Block::find(char letter) const {
  const auto found = std::ranges::find(words, letter, &Word::letter);
  return found == words.end() ? nullptr : &*found;
}

const Word* Block::find(std::string_view name) const {
  const auto found = std::ranges::find(words, name, &Word::name);
  return found == words.end() ? nullptr : &*found;
}

double Block::value_or(char letter, double absent) const {
  const Word* word = find(letter);
  return word != nullptr ? word->value : absent;
}

bool Block::has(char letter, double value) const {
  return std::ranges::any_of(words, [&](const Word& word) { return word.letter == letter && word.value == value; });
}

bool Block::has_any(std::string_view letters) const {
  return std::ranges::any_of(letters, [&](char letter) { return find(letter) != nullptr; });
}

void split_block(std::string_view line, Block& block, Variables* variables) {
  block.words.clear();
  block.arguments.clear();
  block.keyword = Keyword::none;
  block.is_macro = block.is_conditional = false;
  block.problem.clear();
  block.optional = false;
  block.semicolon = std::string_view::npos;
  Splitter(line, block, variables).run();
}

}  // namespace asperity::nc
