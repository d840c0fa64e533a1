#include "optimize/lathe_rewrite.hpp"

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "machining/nc/block.hpp"
#include "optimize/outcome.hpp"

namespace asperity::optimize {
namespace {

using nc::Word;

double mm_per_unit(const nc::Mode& mode) { return mode.inch ? nc::mm_per_inch : 1; }

/// The program's own, but no fewer than every control takes.
int decimals_of(const nc::Program& program, const nc::Mode& mode) {
  return std::clamp(program.decimals, mode.inch ? 4 : 3, 9);
}

double rounded(double value, int decimals) {
  const double scale = std::pow(10.0, decimals);
  return std::round(value * scale) / scale;
}

std::string feed_number(double feed) {
  std::string text = nc_number(feed, 9);
  while (text.ends_with('0') && !text.ends_with(".0")) text.pop_back();
  return text;
}

struct NewWord {
  char letter = 0;
  std::string number;
};

/// Writes one block as several.
class BlockWriter {
 public:
  BlockWriter(const nc::Program& program, const Split& split)
      : program_(program),
        split_(split),
        move_(program.moves[split.move]),
        mode_(program.mode(move_)),
        path_(program.path(split.move)),
        line_(program.source.line(move_.line)),
        decimals_(decimals_of(program, mode_)),
        reached_(path_.position(0)) {
    nc::split_block(line_, block_);
    radius_ = block_.find('R') != nullptr ? block_.find('R') : block_.find("CR");
    const std::string_view code = line_.substr(0, block_.words.back().end);
    gap_ = block_.words.size() == 1 || code.find(' ', block_.words[0].begin) != std::string_view::npos ? " " : "";
    lower_case_ = line_[block_.words.back().begin] >= 'a';
  }

  void write(std::vector<nc::Edit>& edits) {
    edit_block(words_of(0), edits);
    std::string lines;
    for (std::size_t piece = 1; piece < split_.feeds.size(); ++piece) lines += new_line(words_of(piece));
    const double own_feed = move_.feed / mm_per_unit(mode_);
    const bool ends_program = block_.has('M', 2) || block_.has('M', 30);
    if (split_.ends_run && !ends_program && feed_number(own_feed) != feed_number(split_.feeds.back()))
      lines += new_line({{'F', feed_number(own_feed)}});
    const std::size_t end = program_.source.line_start(move_.line) + line_.size();
    if (!lines.empty()) edits.push_back({end, end, lines});
  }

 private:
  std::string spelt(const NewWord& word) const {
    if (word.letter == 'R')
      return std::string(line_.substr(radius_->begin, radius_->number - radius_->begin)) + word.number;
    const std::string text = word.letter + word.number;
    return lower_case_ ? lower_case(text) : text;
  }

  /// Adds the word for x (0) or z (2) at the end of a piece, and moves `reached_` to where that word leads.
  void add_coordinate(std::size_t axis, std::size_t piece, std::vector<NewWord>& words) {
    const char absolute = "XYZ"[axis];
    const char incremental = "UVW"[axis];
    const Word* own = block_.find(absolute) != nullptr ? block_.find(absolute) : block_.find(incremental);
    if (own == nullptr && move_.arc < 0) return;
    const char letter = own != nullptr ? own->letter : (block_.has_any("UW") ? incremental : absolute);
    const bool relative = mode_.incremental || letter == incremental;
    const bool last = piece + 1 == split_.feeds.size();
    const double mm_per_number = mm_per_unit(mode_) * (axis == 0 && mode_.diameter ? 0.5 : 1);
    Vector target = path_.position(static_cast<double>(piece + 1) / static_cast<double>(split_.feeds.size()));
    double& reached = nc::component(reached_, axis);
    const double from = relative ? reached : 0;
    const double number = rounded((nc::component(target, axis) - from) / mm_per_number, decimals_);
    reached = from + number * mm_per_number;
    const bool verbatim = last && !relative && own != nullptr;
    words.push_back({letter, verbatim ? std::string(line_.substr(own->number, own->end - own->number))
                                      : nc_number(number, decimals_)});
  }

  void add_centre(const Vector& start, std::vector<NewWord>& words) const {
    if (radius_ != nullptr) {
      const std::string_view number = line_.substr(radius_->number, radius_->end - radius_->number);
      words.push_back({'R', std::string(number.substr(number.starts_with('-') ? 1 : 0))});
      return;
    }
    int decimals = decimals_;
    for (const char letter : {'I', 'K'}) {
      if (const Word* word = block_.find(letter)) decimals = std::max(decimals, std::min(word->decimals, 9));
    }
    const Vector centre = program_.arc(move_)->centre - (mode_.absolute_centres ? Vector{} : start);
    words.push_back({'I', nc_number(centre.x / mm_per_unit(mode_), decimals)});
    words.push_back({'K', nc_number(centre.z / mm_per_unit(mode_), decimals)});
  }

  /// Call it for the pieces in their order.
  std::vector<NewWord> words_of(std::size_t piece) {
    std::vector<NewWord> words;
    if (split_.feeds.size() > 1) {
      const Vector start = reached_;
      if (piece > 0 && move_.arc >= 0) words.push_back({'G', program_.arc(move_)->normal.y < 0 ? "02" : "03"});
      add_coordinate(0, piece, words);
      add_coordinate(2, piece, words);
      if (move_.arc >= 0) add_centre(start, words);
    }
    if (piece == 0 || split_.feeds[piece] != split_.feeds[piece - 1])
      words.push_back({'F', feed_number(split_.feeds[piece])});
    return words;
  }

  const Word* own_word(char letter) const { return letter == 'R' ? radius_ : block_.find(letter); }

  /// A word that the block lacks goes in front of the next one that it has, or else after its coordinates.
  void edit_block(const std::vector<NewWord>& words, std::vector<nc::Edit>& edits) const {
    const std::size_t start = program_.source.line_start(move_.line);
    std::size_t after_coordinates = 0;
    for (const char letter : std::string_view("XZUWIKR")) {
      if (const Word* word = own_word(letter)) after_coordinates = std::max(after_coordinates, word->end);
    }
    std::vector<nc::Edit> own;
    std::vector<std::string> missing;
    for (const NewWord& word : words) {
      const Word* old = own_word(word.letter);
      if (old == nullptr) {
        missing.push_back(spelt(word));
        continue;
      }
      if (!missing.empty()) own.push_back({start + old->begin, start + old->begin, joined(missing, gap_) + gap_});
      missing.clear();
      own.push_back({start + old->number, start + old->end, word.number});
    }
    if (!missing.empty())
      own.push_back({start + after_coordinates, start + after_coordinates, gap_ + joined(missing, gap_)});
    std::ranges::stable_sort(own, {}, &nc::Edit::begin);
    edits.insert(edits.end(), own.begin(), own.end());
  }

  std::string new_line(const std::vector<NewWord>& words) const {
    std::vector<std::string> texts;
    texts.reserve(words.size());
    for (const NewWord& word : words) texts.push_back(spelt(word));
    const bool ends_in_semicolon =
        block_.semicolon != std::string_view::npos && trimmed(line_.substr(block_.semicolon + 1)).empty();
    return std::string(program_.source.line_ending(move_.line)) + joined(texts, gap_) + (ends_in_semicolon ? ";" : "");
  }

  const nc::Program& program_;
  const Split& split_;
  const nc::Move& move_;
  const nc::Mode& mode_;
  nc::Path path_;
  std::string_view line_;
  int decimals_;
  Vector reached_;
  nc::Block block_;
  const Word* radius_ = nullptr;
  std::string gap_;
  bool lower_case_ = false;
};

/// From `point` to the path, searched from `share`.
double distance_to(const nc::Path& path, const Vector& point, double share) {
  for (int step = 0; step < 4; ++step) {
    const Vector tangent = path.tangent(share);
    share = std::clamp(share + dot(point - path.position(share), tangent) / dot(tangent, tangent), 0.0, 1.0);
  }
  return norm(point - path.position(share));
}

/// The largest distance of the pieces, which start at move `first` of `after`, from the move that they replace.
double check_pieces(const nc::Program& before, std::size_t index, const Split& split, const nc::Program& after,
                    std::size_t first) {
  const nc::Move& move = before.moves[index];
  const nc::Mode& mode = before.mode(move);
  const auto count = static_cast<double>(split.feeds.size());
  double deviation = 0;
  for (std::size_t piece = 0; piece < split.feeds.size(); ++piece) {
    const nc::Move& made = after.moves[first + piece];
    if (move.motion != nc::Motion::feed || made.motion != move.motion || after.mode(made).feed_mode != mode.feed_mode ||
        (made.arc < 0) != (move.arc < 0))
      fail_check(before, move.line, "moves in another way");
    if (std::abs(made.feed - split.feeds[piece] * mm_per_unit(mode)) > 1e-7)
      fail_check(before, move.line, "has another feed than was chosen");
    for (const double share : {0.25, 0.5, 0.75, 1.0}) {
      const Vector point = after.path(first + piece).position(share);
      deviation =
          std::max(deviation, distance_to(before.path(index), point, (static_cast<double>(piece) + share) / count));
    }
  }
  if (!(norm(after.moves[first + split.feeds.size() - 1].end.position - move.end.position) < 1e-6))
    fail_check(before, move.line, "ends the move somewhere else");
  return deviation;
}

/// `splits` refer to `program`, which `before` is or differs from by block delete. Returns the largest deviation.
double check(const nc::Program& program, const std::vector<Split>& splits, const nc::Program& before,
             const nc::Program& after) {
  if (after.refusals.size() != before.refusals.size())
    fail_check(before, program.moves[splits[0].move].line, "is refused:" + nc::listed(after.refusals));
  double deviation = 0;
  auto split = splits.begin();
  std::size_t made = 0;
  for (std::size_t i = 0; i < before.moves.size(); ++i) {
    const nc::Move& move = before.moves[i];
    const bool is_split =
        split != splits.end() && program.moves[split->move].line == move.line && move.motion != nc::Motion::placed;
    const std::size_t count = is_split ? split->feeds.size() : 1;
    if (made + count > after.moves.size()) fail_check(before, move.line, "has fewer moves");
    if (is_split) {
      const nc::Mode& mode = before.mode(move);
      const double off = check_pieces(before, i, *split++, after, made);
      if (!(off <= std::pow(10.0, -decimals_of(program, mode)) * mm_per_unit(mode)))
        fail_check(before, move.line, "leaves the contour");
      deviation = std::max(deviation, off);
    } else {
      const bool stands = move.motion == nc::Motion::feed && before.path(i).length_mm() <= 1e-6;
      if (!same_course(before, move, after, after.moves[made]) ||
          (!stands && std::abs(move.feed - after.moves[made].feed) > 1e-7))
        fail_check(before, move.line, "differs outside the contour");
    }
    made += count;
  }
  if (made != after.moves.size() || split != splits.end())
    fail_check(before, before.moves.back().line, "has other moves");
  return deviation;
}

}  // namespace

bool can_split(const nc::Program& program, std::size_t move) {
  nc::Block block;
  nc::split_block(program.source.line(program.moves[move].line), block);
  return !block.has('G', 9) && std::ranges::all_of(block.words, [](const Word& word) {
    return word.letter != 'M' || word.value == 3 || word.value == 4 || word.value == 7 || word.value == 8;
  });
}

Rewritten rewrite(const nc::Program& program, const nc::ReadOptions& options, const std::vector<Split>& splits) {
  std::vector<nc::Edit> edits;
  for (const Split& split : splits) BlockWriter(program, split).write(edits);
  Rewritten result{program.source.edited(edits)};
  result.program = nc::parse_program(result.bytes, program.name, options);
  result.deviation_mm = check(program, splits, program, result.program);
  const nc::Mode& mode = program.mode(program.moves[splits[0].move]);
  result.last_digit_mm = std::pow(10.0, -decimals_of(program, mode)) * mm_per_unit(mode);

  // The operator may run the program either way.
  nc::ReadOptions skipping = options;
  skipping.block_delete = true;
  nc::Program shortened = nc::parse_program(program.source.edited({}), program.name, skipping);
  shortened.name += " with block delete on";
  check(program, splits, shortened, nc::parse_program(result.bytes, program.name, skipping));
  return result;
}

}  // namespace asperity::optimize
