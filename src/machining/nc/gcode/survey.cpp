#include "machining/nc/gcode/survey.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "core/text.hpp"
#include "machining/nc/gcode/block.hpp"

namespace asperity::nc {
namespace {

struct Signs {
  std::set<int> g_tenths;
  std::set<std::string, std::less<>> names;
  std::string letters;
  bool moves_in_y = false;
  bool turret_tool = false;  ///< T0101
  bool speed_clamp = false;  ///< G50 S
  bool program_number = false;
  bool contour_cycle = false;  ///< G71 P Q
  bool indexes_c = false;
  bool bare_g90 = false;
  bool din_unit = false;  ///< G70 or G71 that is no cycle
  bool o_words = false;
  bool fanuc_macros = false;
  std::optional<double> first_feed;
  double farthest = 0;
  int decimals = 0;

  bool has_g(std::initializer_list<int> tenths) const {
    return std::ranges::any_of(tenths, [&](int code) { return g_tenths.contains(code); });
  }
  bool has_name(std::initializer_list<std::string_view> wanted) const {
    return std::ranges::any_of(wanted, [&](std::string_view name) { return names.contains(name); });
  }
  bool has_letter(std::string_view wanted) const { return letters.find_first_of(wanted) != std::string::npos; }
};

void note(const Block& block, Signs& signs) {
  signs.speed_clamp |= block.has('G', 50) && block.find('S') != nullptr;
  signs.contour_cycle |=
      (block.has('G', 70) || block.has('G', 71) || block.has('G', 72)) && block.has_any("P") && block.has_any("Q");
  signs.din_unit |= (block.has('G', 70) || block.has('G', 71)) && !block.has_any("IJLPQ");
  signs.bare_g90 |= block.has('G', 90) && (block.has('G', 0) || block.has('G', 1) || !block.has_any("XZUW"));
  signs.indexes_c |= block.has_any("CH") && (block.has('G', 0) || block.has('G', 28) || !block.has_any("XZUW"));
  const bool fanuc_statement = block.is_conditional || block.keyword == Keyword::jump || block.label.starts_with("DO");
  signs.o_words |= block.keyword != Keyword::none && !fanuc_statement;
  signs.fanuc_macros |= fanuc_statement || block.has('M', 97) || block.has('M', 98) || block.has('G', 65) ||
                        block.has('G', 12) || block.has('G', 13);
  signs.o_words |= block.has_any("$");
  if (block.has('G', 65) || block.has('G', 10)) return;  // their letters are no axes
  for (const Word& word : block.words) {
    if (word.letter == 0) signs.names.insert(word.name);
    if (signs.letters.find(word.letter) == std::string::npos) signs.letters += word.letter;
    if (word.letter == 'G') signs.g_tenths.insert(word.tenths());
    if (word.letter == 'F' && !word.computed && !signs.first_feed) signs.first_feed = word.value;
    signs.moves_in_y |= word.letter == 'Y' && word.value != 0;
    signs.turret_tool |= word.letter == 'T' && word.value >= 100 && !word.has_point;
    signs.program_number |= word.letter == 'O' && block.words.size() == 1 && block.problem.empty();
    if (std::string_view("XYZUW").find(word.letter) != std::string_view::npos) {
      signs.decimals = std::max(signs.decimals, word.decimals);
      signs.farthest = std::max(signs.farthest, std::abs(word.value));
    }
  }
}

bool is_lathe(const Signs& signs, bool expect_lathe) {
  const bool turning = signs.has_g({70, 960}) || signs.speed_clamp || signs.has_name({"DIAMON", "DIAMOF", "LIMS"});
  const bool like_turning =
      expect_lathe || signs.has_g({80, 180, 950, 970, 980, 990}) || signs.turret_tool || signs.has_letter("UW");
  if (signs.contour_cycle || (signs.speed_clamp && signs.has_g({960}))) return true;
  return !signs.moves_in_y && (turning || (like_turning && !signs.has_letter("Y")));
}

std::optional<Control> control_of(const Signs& signs, std::string_view file_name, bool lathe) {
  const std::string name = lower_case(file_name);
  if (name.ends_with(".mpf") || name.ends_with(".spf") || signs.has_g({7000, 7100, 6410, 6420}) ||
      signs.has_name({"TRAORI", "TRAFOOF", "SUPA", "MCALL", "CR", "DIAMON", "DIAMOF", "LIMS", "MSG", "CYCLE800",
                      "CYCLE832", "CYCLE81", "CYCLE82", "CYCLE83", "CYCLE95", "WORKPIECE", "TRANS"}))
    return Control::sinumerik;
  if (signs.o_words || (lathe && signs.has_g({70, 80}))) return Control::linuxcnc;
  if (lathe && (signs.speed_clamp || signs.contour_cycle || (signs.turret_tool && signs.has_g({980, 990}))))
    return Control::fanuc;
  if (name.ends_with(".ngc")) return Control::linuxcnc;
  if (signs.program_number || signs.fanuc_macros || signs.turret_tool || signs.has_g({434}) ||
      (lathe && (signs.has_g({980, 990}) || signs.has_letter("UW"))))
    return Control::fanuc;
  if (signs.has_g({640, 901, 911})) return Control::linuxcnc;
  return std::nullopt;
}

}  // namespace

Survey survey(const Program& program, const Givens& givens) {
  Signs signs;
  Block block;
  for (std::size_t line = 1; line <= program.source.line_count(); ++line) {
    split_block(program.source.line(line), block);
    note(block, signs);
  }
  const bool lathe = givens.dialect ? givens.dialect->lathe : is_lathe(signs, givens.expect_lathe);
  const auto evident = givens.dialect ? givens.dialect->control : control_of(signs, program.name, lathe);
  const Control control = evident.value_or(lathe ? Control::fanuc : Control::linuxcnc);
  Survey found{.dialect = {control, lathe}, .dialect_evident = evident.has_value()};
  found.decimals = signs.decimals;
  found.states_units = control == Control::sinumerik ? signs.has_g({700, 710, 7000, 7100})
                                                     : signs.has_g({200, 210}) || (!lathe && signs.din_unit);
  found.states_x_mode = (control == Control::linuxcnc && signs.has_g({70, 80})) || signs.has_name({"DIAMON", "DIAMOF"});
  found.has_box_cycles = control == Control::fanuc && lathe && !signs.has_g({910, 950});
  found.has_absolute_g90 = signs.bare_g90;
  found.has_c_axis = signs.indexes_c;
  found.states_feed_mode = found.has_box_cycles ? signs.has_g({980, 990}) : signs.has_g({930, 940, 950, 980, 990});
  found.start = {signs.has_letter("XU") ? unknown : 0, signs.has_letter("Y") && !lathe ? unknown : 0,
                 signs.has_letter("ZW") ? unknown : 0};

  // Inch lathes are posted with four decimals and small numbers, metric ones with three.
  constexpr double longest_inch_part = 20;
  const bool looks_inch =
      lathe && signs.decimals == 4 && signs.farthest < longest_inch_part && signs.first_feed.value_or(1) < 0.04;
  found.initial.inch = givens.inch.value_or(!found.states_units && looks_inch);
  found.initial.plane = lathe ? 1 : 2;
  found.initial.centres = givens.centres.value_or(Centres::relative);
  found.initial.diameter = lathe && givens.diameter.value_or(control != Control::linuxcnc);
  const double coarsest_per_revolution = found.initial.inch || signs.has_g({200}) ? 0.12 : 3;
  if (lathe && control != Control::linuxcnc && signs.first_feed.value_or(0) < coarsest_per_revolution)
    found.initial.feed_mode = FeedMode::per_revolution;
  return found;
}

}  // namespace asperity::nc
