#pragma once

#include <array>
#include <cstddef>
#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/gcode/block.hpp"
#include "machining/nc/program.hpp"

namespace asperity::nc {

/// Which line of a program runs next: calls, jumps and loops. What cannot be followed throws Refusal.
class Flow {
 public:
  Flow(const Source& source, Variables& variables) : source_(source), variables_(variables) {}

  /// 0 at the end.
  std::size_t next_line();
  void continue_at(std::size_t line) { next_ = line; }
  /// Of the call in the main program, or 0 there.
  std::size_t call_line() const { return calls_.empty() ? 0 : calls_.front().line; }

  std::size_t depth() const { return calls_.size(); }

  /// These two return false if the program would start over for ever, so that it has been seen whole.
  bool run_statement(const Block& block);
  /// M99
  bool come_back(const Block& block);
  /// M97, M98 and G65
  void call(const Block& block);

  /// The lines with this N number.
  const std::vector<std::size_t>& numbered(double number);
  /// The first and last line within one of LinuxCNC's subroutines.
  std::array<std::size_t, 2> body_of(const std::string& label);

 private:
  struct Call {
    std::size_t line = 0;
    std::size_t entry = 0;
    double repeats = 1;
    bool has_locals = false;
  };
  struct Mark {
    std::size_t line = 0;
    Keyword keyword = Keyword::none;
  };

  void make_index();
  /// The nearest statement with this label and one of the keywords, after or before the present line.
  std::optional<Mark> find(const std::string& label, std::initializer_list<Keyword> keywords, bool after);
  Mark partner(const std::string& label, std::initializer_list<Keyword> keywords, bool after);
  bool closes_do(const std::string& label);
  double argument_of(const Block& block) const;
  std::size_t line_of_number(double number);
  bool jump(double number, bool conditional);
  void enter(const Call& call);
  void leave_call();
  void run_call(const Block& block);
  void run_branch(const Block& block);
  void run_loop(const Block& block);

  const Source& source_;
  Variables& variables_;
  std::size_t line_ = 0;
  std::size_t next_ = 1;
  std::vector<Call> calls_;
  std::map<std::array<std::size_t, 2>, double> repeats_;  ///< left, by depth of calls and line
  bool seeks_branch_ = false;                             ///< no condition of the present `if` has held yet

  bool indexed_ = false;
  std::map<double, std::vector<std::size_t>> numbers_;
  std::map<double, std::size_t> programs_;
  std::vector<std::size_t> program_starts_;
  std::map<std::string, std::vector<Mark>> marks_;
  std::vector<std::size_t> conditions_;
};

}  // namespace asperity::nc
