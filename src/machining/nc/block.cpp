#include "machining/nc/block.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
char upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }
bool is_letter(char c) { return upper(c) >= 'A' && upper(c) <= 'Z'; }
/// Tape leaders are zeros, and DOS ends a file with Ctrl-Z.
bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\0' || c == '\x1A'; }

class Splitter {
 public:
  Splitter(std::string_view line, Block& block) : line_(line), block_(block) {}

  void run() {
    skip_blanks();
    block_.tape_mark = next() == '%';
    if (block_.tape_mark || (next() == '<' && trimmed(line_).find('>') != std::string_view::npos)) return;
    if (next() == '/') {
      block_.optional = true;
      ++at_;
      if (is_digit(next())) ++at_;
    }
    for (skip_blanks(); at_ < line_.size() && block_.problem.empty(); skip_blanks()) {
      if (next() == ';') {
        block_.semicolon = at_;
        return;
      }
      if (next() == '(') {
        skip_brackets();
      } else if (is_letter(next()) && at_ + 1 < line_.size() && is_letter(line_[at_ + 1])) {
        read_name();
      } else if (is_letter(next()) || (next() == ':' && block_.words.empty())) {
        read_word();
      } else {
        complain(at_);
      }
    }
  }

 private:
  char next() const { return at_ < line_.size() ? line_[at_] : '\n'; }

  void skip_blanks() {
    while (is_blank(next())) ++at_;
  }

  void complain(std::size_t from) {
    const std::string shown = excerpt(line_.substr(from));
    if (next() == '#' || next() == '[' || next() == '<' || next() == '$') {
      block_.problem = fmt::format("macro variables and expressions are not supported ('{}')", shown);
    } else if (next() == ',') {
      block_.problem = fmt::format("corner words and decimal commas are not supported ('{}')", shown);
    } else {
      block_.problem = fmt::format("'{}' is not a letter with a number", shown);
    }
  }

  /// Brackets within a comment count only if they pair up.
  void skip_brackets() {
    const std::size_t first_close = line_.find(')', at_);
    if (first_close == std::string_view::npos) {
      block_.problem = "a comment is not closed";
      return;
    }
    std::size_t end = at_;
    for (int depth = 0; end < line_.size(); ++end) {
      depth += line_[end] == '(' ? 1 : (line_[end] == ')' ? -1 : 0);
      if (depth == 0) break;
    }
    if (end == line_.size() && line_.find('(', at_ + 1) < first_close &&
        !trimmed(line_.substr(first_close + 1)).empty())
      block_.problem = "the brackets of a comment do not pair up";
    at_ = std::min(end + 1, line_.size());
  }

  bool read_number(Word& word) {
    constexpr double largest = 1e8;
    skip_blanks();
    word.number = at_;
    if (next() == '+' || next() == '-') ++at_;
    for (; is_digit(next()) || (next() == '.' && !word.has_point); ++at_) {
      if (word.has_point) ++word.decimals;
      if (next() == '.') word.has_point = true;
    }
    word.end = at_;
    const auto value = parse_number(line_.substr(word.number, at_ - word.number));
    word.value = value.value_or(0);
    return value && std::abs(*value) < largest;
  }

  void read_word() {
    Word word{.letter = next() == ':' ? 'O' : upper(next()), .begin = at_};
    ++at_;
    skip_blanks();
    if (next() == '=') ++at_;
    if (word.letter == 'T' && next() == '"' && line_.find('"', at_ + 1) != std::string_view::npos) {
      word.end = at_ = line_.find('"', at_ + 1) + 1;
      word.value = unknown;
    } else if (!read_number(word)) {
      return complain(word.begin);
    }
    block_.words.push_back(word);
  }

  void read_name() {
    Word word{.value = unknown, .begin = at_};
    for (; is_letter(next()) || is_digit(next()) || next() == '_'; ++at_) word.name += upper(next());
    word.end = at_;
    if (next() == '(') {
      word.has_arguments = true;
      skip_brackets();
    }
    skip_blanks();
    if (next() == '=') {
      ++at_;
      if (!read_number(word)) return complain(word.begin);
    }
    block_.words.push_back(word);
  }

  std::string_view line_;
  Block& block_;
  std::size_t at_ = 0;
};

}  // namespace

int Word::tenths() const { return static_cast<int>(std::lround(value * 10)); }

const Word* Block::find(char letter) const {
  const auto found = std::ranges::find(words, letter, &Word::letter);
  return found == words.end() ? nullptr : &*found;
}

const Word* Block::find(std::string_view name) const {
  const auto found = std::ranges::find(words, name, &Word::name);
  return found == words.end() ? nullptr : &*found;
}

bool Block::has(char letter, double value) const {
  return std::ranges::any_of(words, [&](const Word& word) { return word.letter == letter && word.value == value; });
}

bool Block::has_any(std::string_view letters) const {
  return std::ranges::any_of(letters, [&](char letter) { return find(letter) != nullptr; });
}

void split_block(std::string_view line, Block& block) {
  block.words.clear();
  block.problem.clear();
  block.optional = false;
  block.semicolon = std::string_view::npos;
  Splitter(line, block).run();
}

}  // namespace asperity::nc
