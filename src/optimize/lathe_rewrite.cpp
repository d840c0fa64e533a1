#include "optimize/lathe_rewrite.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/gcode/arc.hpp"
#include "machining/nc/gcode/block.hpp"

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

/// Changes a line's words, and adds lines after it in the same style.
class LineEditor {
 public:
  LineEditor(const nc::Source& source, std::size_t line) : source_(source), number_(line), line_(source.line(line)) {
    nc::split_block(line_, block_);
    radius_ = block_.find('R') != nullptr ? block_.find('R') : block_.find("CR");
    const std::string_view code = line_.substr(0, block_.words.back().end);
    gap_ = block_.words.size() == 1 || code.find(' ', block_.words[0].begin) != std::string_view::npos ? " " : "";
    lower_case_ = line_[block_.words.back().begin] >= 'a';
  }

  const nc::Block& block() const { return block_; }
  const Word* own_word(char letter) const { return letter == 'R' ? radius_ : block_.find(letter); }
  std::string number_of(const Word& word) const {
    return std::string(line_.substr(word.number, word.end - word.number));
  }

  /// A word that the block lacks goes in front of the next one that it has, or else after its coordinates.
  void set(const std::vector<NewWord>& words, std::vector<nc::Edit>& edits) const {
    const std::size_t start = source_.line_start(number_);
    std::size_t after_coordinates = block_.has_any("XZUW") && !block_.has_any("PQ") ? 0 : block_.words.back().end;
    for (const char letter : std::string_view("XZUWIKR")) {
      if (const Word* word = own_word(letter)) after_coordinates = std::max(after_coordinates, word->end);
    }
    std::vector<std::string> missing;
    for (const NewWord& word : words) {
      const Word* old = own_word(word.letter);
      if (old == nullptr) {
        missing.push_back(spelt(word));
        continue;
      }
      if (!missing.empty()) edits.push_back({start + old->begin, start + old->begin, joined(missing, gap_) + gap_});
      missing.clear();
      if (old->computed || parse_number(word.number) != old->value)
        edits.push_back({start + old->number, start + old->end, word.number});
    }
    if (!missing.empty())
      edits.push_back({start + after_coordinates, start + after_coordinates, gap_ + joined(missing, gap_)});
  }

  void add_line(const std::vector<NewWord>& words, std::vector<nc::Edit>& edits) const {
    std::vector<std::string> texts;
    texts.reserve(words.size());
    for (const NewWord& word : words) texts.push_back(spelt(word));
    const bool ends_in_semicolon =
        block_.semicolon != std::string_view::npos && trimmed(line_.substr(block_.semicolon + 1)).empty();
    const std::size_t end = source_.line_start(number_) + line_.size();
    edits.push_back(
        {end, end, std::string(source_.line_ending(number_)) + joined(texts, gap_) + (ends_in_semicolon ? ";" : "")});
  }

 private:
  std::string spelt(const NewWord& word) const {
    if (word.letter == 'R')
      return std::string(line_.substr(radius_->begin, radius_->number - radius_->begin)) + word.number;
    const std::string text = word.letter + word.number;
    return lower_case_ ? lower_case(text) : text;
  }

  const nc::Source& source_;
  std::size_t number_;
  std::string_view line_;
  nc::Block block_;
  const Word* radius_ = nullptr;
  std::string gap_;
  bool lower_case_ = false;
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
        editor_(program.source, move_.line),
        block_(editor_.block()),
        decimals_(decimals_of(program, mode_)),
        reached_(path_.position(0)) {}

  void write(std::vector<nc::Edit>& edits) {
    editor_.set(words_of(0), edits);
    for (std::size_t piece = 1; piece < split_.feeds.size(); ++piece) editor_.add_line(words_of(piece), edits);
  }

 private:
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
    Vector target = path_.position(split_.ends[piece]);
    Vector shift = mode_.shift;
    double& reached = nc::component(reached_, axis);
    const double from = relative ? reached : nc::component(shift, axis);
    const double number = rounded((nc::component(target, axis) - from) / mm_per_number, decimals_);
    reached = from + number * mm_per_number;
    const bool verbatim = last && !relative && own != nullptr;
    words.push_back({letter, verbatim ? editor_.number_of(*own) : nc_number(number, decimals_)});
  }

  void add_centre(const Vector& start, std::vector<NewWord>& words) const {
    if (const Word* radius = editor_.own_word('R')) {
      words.push_back({'R', editor_.number_of(*radius).substr(radius->value < 0 ? 1 : 0)});
      return;
    }
    int decimals = decimals_;
    for (const char letter : {'I', 'K'}) {
      if (const Word* word = block_.find(letter)) decimals = std::max(decimals, std::min(word->decimals, 9));
    }
    const Vector centre =
        nc::centre_words(mode_.centres, start - mode_.shift, program_.arc(move_)->centre - mode_.shift);
    words.push_back({'I', nc_number(centre.x / mm_per_unit(mode_), decimals)});
    words.push_back({'K', nc_number(centre.z / mm_per_unit(mode_), decimals)});
  }

  /// Call it for the pieces in their order.
  std::vector<NewWord> words_of(std::size_t piece) {
    std::vector<NewWord> words;
    if (split_.feeds.size() > 1) {
      const Vector start = reached_;
      if (piece > 0 && move_.arc >= 0)
        words.push_back({'G', (program_.arc(move_)->normal.y < 0) != program_.arcs_swapped ? "02" : "03"});
      add_coordinate(0, piece, words);
      add_coordinate(2, piece, words);
      if (move_.arc >= 0) add_centre(start, words);
    }
    if (piece == 0 || split_.feeds[piece] != split_.feeds[piece - 1])
      words.push_back({'F', feed_number(split_.feeds[piece])});
    return words;
  }

  const nc::Program& program_;
  const Split& split_;
  const nc::Move& move_;
  const nc::Mode& mode_;
  nc::Path path_;
  LineEditor editor_;
  const nc::Block& block_;
  int decimals_;
  Vector reached_;
};

bool is_in_contour(const nc::ContourUse& use, std::size_t line) {
  return line >= use.first_line && line <= use.last_line;
}

/// Puts the program's own feed in force again after a run. A line of its own does that where it is harmless. It is not
/// in a cycle's contour, after a corner word, while a box cycle is modal, or where compensation looks ahead; there the
/// next block that moves gets the F.
void restore_feed(const nc::Program& program, const Split& split, const Split* following,
                  std::vector<nc::Edit>& edits) {
  const nc::Move& move = program.moves[split.last_move];
  const nc::Mode& mode = program.mode(move);
  const NewWord own{'F', feed_number(move.feed / mm_per_unit(mode))};
  const LineEditor editor(program.source, move.line);
  if (own.number == feed_number(split.feeds.back()) || editor.block().has('M', 2) || editor.block().has('M', 30))
    return;
  const bool in_contour =
      std::ranges::any_of(program.contours, [&](const auto& use) { return is_in_contour(use, move.line); });
  if (!in_contour && mode.side == 0 && move.origin == nc::Origin::block) return editor.add_line({own}, edits);

  const auto next =
      std::find_if(program.moves.begin() + static_cast<std::ptrdiff_t>(split.last_move), program.moves.end(),
                   [&](const nc::Move& each) { return each.line != move.line && each.motion != nc::Motion::dwell; });
  if (next == program.moves.end() || (following != nullptr && program.moves[following->move].line == next->line))
    return;
  if (next->origin == nc::Origin::unread)
    fail_check(program, next->line, "would run this block, which is not understood, at another feed");
  const LineEditor after(program.source, next->line);
  if (in_contour && next->line == mode.call_line) return after.add_line({own}, edits);
  const auto cuts = std::find_if(next, program.moves.end(),
                                 [&](const nc::Move& each) { return each.line != next->line || each.feed > 0; });
  const nc::Move& given = cuts != program.moves.end() && cuts->line == next->line ? *cuts : move;
  if (!after.block().has_any("F"))
    after.set({{'F', feed_number(given.feed / mm_per_unit(program.mode(given)))}}, edits);
}

/// A roughing cycle without an F of its own must not take a new one from its contour.
void pin_roughing_feeds(const nc::Program& program, const std::vector<Split>& splits, std::vector<nc::Edit>& edits) {
  for (const nc::ContourUse& use : program.contours) {
    const auto in_contour = [&](const Split& split) { return is_in_contour(use, program.moves[split.move].line); };
    if (!use.inherited_feed || std::ranges::none_of(splits, in_contour)) continue;
    if (*use.inherited_feed <= 0)
      throw Error(fmt::format("{}, line {}: the roughing cycle would take its feed from the contour; give it an F.",
                              program.name, use.cycle_line));
    LineEditor(program.source, use.cycle_line).set({{'F', feed_number(*use.inherited_feed)}}, edits);
  }
}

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
  double deviation = 0;
  for (std::size_t piece = 0; piece < split.feeds.size(); ++piece) {
    const nc::Move& made = after.moves[first + piece];
    if (move.motion != nc::Motion::feed || made.motion != move.motion || !same_mode(mode, after.mode(made)) ||
        (made.arc < 0) != (move.arc < 0))
      fail_check(before, move.line, "moves in another way");
    if (std::abs(made.feed - split.feeds[piece] * mm_per_unit(mode)) > 1e-7)
      fail_check(before, move.line, "has another feed than was chosen");
    const double from = piece == 0 ? 0 : split.ends[piece - 1];
    for (const double share : {0.25, 0.5, 0.75, 1.0}) {
      const Vector point = after.path(first + piece).position(share);
      deviation =
          std::max(deviation, distance_to(before.path(index), point, from + share * (split.ends[piece] - from)));
    }
  }
  if (!(norm(after.moves[first + split.feeds.size() - 1].end.position - move.end.position) < 1e-6))
    fail_check(before, move.line, "ends the move somewhere else");
  if (!(deviation <= std::pow(10.0, -decimals_of(before, mode)) * mm_per_unit(mode)))
    fail_check(before, move.line, "leaves the contour");
  return deviation;
}

/// A roughing cycle follows the pieces of its contour, so its moves differ in number. Returns its last and its feed.
std::pair<std::size_t, double> roughing_from(const nc::Program& program, std::size_t first) {
  std::size_t last = first;
  double feed = program.moves[first].feed;
  while (last + 1 < program.moves.size() && program.moves[last + 1].origin == nc::Origin::roughing &&
         program.moves[last + 1].line == program.moves[first].line)
    feed = std::max(feed, program.moves[++last].feed);
  return {last, feed};
}

/// `splits` refer to `program`, which `before` is or differs from by block delete. A rapid carries the F in force, so
/// that the modal feed is compared along with the other modes.
void check(const nc::Program& program, const std::vector<Split>& splits, const nc::Program& before, Rewritten& result) {
  const nc::Program& after = result.program;
  if (after.refusals.size() != before.refusals.size() || after.contours.size() != before.contours.size())
    fail_check(before, program.moves[splits[0].move].line, "is refused:" + nc::listed(after.refusals));
  std::map<std::size_t, std::size_t> by_line;
  for (std::size_t k = 0; k < splits.size(); ++k) by_line[program.moves[splits[k].move].line] = k;
  result.moves.assign(splits.size(), {});
  std::size_t made = 0;
  for (std::size_t i = 0; i < before.moves.size(); ++i, ++made) {
    const nc::Move& move = before.moves[i];
    const auto found = move.motion == nc::Motion::feed ? by_line.find(move.line) : by_line.end();
    const Split* split = found != by_line.end() ? &splits[found->second] : nullptr;
    if (made + (split != nullptr ? split->feeds.size() : 1) > after.moves.size())
      fail_check(before, move.line, "has fewer moves");
    if (move.origin == nc::Origin::roughing) {
      const auto [last, feed] = roughing_from(before, i);
      const auto [last_made, feed_made] = roughing_from(after, made);
      if (std::abs(feed - feed_made) > 1e-7 || !same_course(before, before.moves[last], after, after.moves[last_made]))
        fail_check(before, move.line, "roughs in another way");
      i = last;
      made = last_made;
    } else if (split != nullptr) {
      if (split->feeds.size() == 1 && !same_course(before, move, after, after.moves[made]))
        fail_check(before, move.line, "moves in another way");
      if (before.path(i).length_mm() > 1e-6)
        result.deviation_mm = std::max(result.deviation_mm, check_pieces(before, i, *split, after, made));
      std::array<std::size_t, 2>& span = result.moves[found->second];
      span = {span[0] == 0 ? made : span[0], made + split->feeds.size() - 1};
      made = span[1];
    } else {
      const bool stands = move.motion == nc::Motion::feed && before.path(i).length_mm() <= 1e-6;
      if (!same_course(before, move, after, after.moves[made]) ||
          (!stands && std::abs(move.feed - after.moves[made].feed) > 1e-7))
        fail_check(before, move.line, "differs outside the contour");
    }
  }
  if (made != after.moves.size() || std::ranges::count(result.moves, std::array<std::size_t, 2>{}) > 0)
    fail_check(before, before.moves.back().line, "has other moves");
}

}  // namespace

std::optional<std::string> why_whole(const nc::Program& program, std::size_t index) {
  const nc::Move& move = program.moves[index];
  nc::Block block;
  nc::split_block(program.source.line(move.line), block);
  if (move.takes_offset) return "the control takes up a tool offset or compensation along it";
  if (program.mode(move).exact_stop || block.has('G', 9)) return "each piece would end in an exact stop";
  if (move.origin == nc::Origin::box) return "it is a cycle";
  if (move.origin != nc::Origin::block || block.is_macro)
    return "its course comes from variables, an angle or a corner word";
  if (std::ranges::any_of(program.contours, [&](const auto& use) {
        const bool opens = is_in_contour(use, move.line) && !is_in_contour(use, program.moves[index - 1].line);
        return opens || use.last_line == move.line;
      }))
    return "it is the first or last block of a cycle's contour";
  const auto acts_at_end = [](const Word& word) {
    return word.letter == 'M' && word.value != 3 && word.value != 4 && word.value != 7 && word.value != 8;
  };
  if (std::ranges::any_of(block.words, acts_at_end)) return "an M code belongs to the end of the move";
  return std::nullopt;
}

Rewritten rewrite(const nc::Program& program, const nc::ReadOptions& options, const std::vector<Split>& splits) {
  std::vector<nc::Edit> edits;
  for (std::size_t k = 0; k < splits.size(); ++k) {
    BlockWriter(program, splits[k]).write(edits);
    if (splits[k].ends_run) restore_feed(program, splits[k], k + 1 < splits.size() ? &splits[k + 1] : nullptr, edits);
  }
  pin_roughing_feeds(program, splits, edits);
  std::ranges::stable_sort(edits, {}, &nc::Edit::begin);
  Rewritten result{program.source.edited(edits)};
  result.program = nc::parse_program(result.bytes, program.name, options);
  result.changes = changes_of(program.source, edits);
  check(program, splits, program, result);
  const nc::Mode& mode = program.mode(program.moves[splits[0].move]);
  result.last_digit_mm = std::pow(10.0, -decimals_of(program, mode)) * mm_per_unit(mode);

  // The operator may run the program either way.
  nc::ReadOptions skipping = options;
  skipping.block_delete = true;
  nc::Program shortened = nc::parse_program(program.source.edited({}), program.name, skipping);
  shortened.name += " with block delete on";
  Rewritten skipped{.program = nc::parse_program(result.bytes, program.name, skipping)};
  check(program, splits, shortened, skipped);
  return result;
}

}  // namespace asperity::optimize
