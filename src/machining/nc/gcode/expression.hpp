#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "machining/nc/program.hpp"

// Variables and arithmetic of Fanuc's macros, LinuxCNC's parameters and Sinumerik's R parameters.
namespace asperity::nc {

/// Of calls, and of brackets in an expression.
inline constexpr std::size_t deepest_nesting = 64;

/// A place in a line.
struct Cursor {
  std::string_view text;
  std::size_t at = 0;

  static bool is_digit(char c) { return c >= '0' && c <= '9'; }
  static char upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c; }
  static bool is_letter(char c) { return upper(c) >= 'A' && upper(c) <= 'Z'; }

  char next(std::size_t ahead = 0) const { return at + ahead < text.size() ? text[at + ahead] : '\n'; }
  /// Tape leaders are zeros, and DOS ends a file with Ctrl-Z.
  void skip_blanks() {
    while (next() == ' ' || next() == '\t' || next() == '\0' || next() == '\x1A') ++at;
  }
  /// Passes blanks and `word`, which is in upper case, if it comes next in either case. Otherwise it stays.
  bool take(std::string_view word);
  /// In upper case.
  std::string read_identifier();
  /// "<name>", in lower case and without blanks.
  std::string read_angled_name();
};

struct Value {
  double number = 0;    ///< NaN if only the control knows it
  bool vacant = false;  ///< Fanuc's empty variable, which counts as 0 in arithmetic
};

/// By their names as written: "#12", "#<depth>", "R5".
class Variables {
 public:
  /// `state` answers for the control's own variables, with NaN where it cannot.
  Variables(Control control, std::function<double(const std::string&)> state)
      : control_(control), state_(std::move(state)) {}

  Control control() const { return control_; }
  bool has(const std::string& name) const;
  Value get(const std::string& name);
  void set(const std::string& name, Value value);
  /// Opens and closes the scope of a call's local variables.
  void enter() { locals_.emplace_back(); }
  void leave() { locals_.pop_back(); }

  /// For a refusal: why `what` has no value.
  std::string unknown_reason(std::string_view what) const;
  /// The number of the control's own variable that has been set since the last call, or 0.
  int take_system_write() { return std::exchange(system_write_, 0); }

 private:
  using Scope = std::map<std::string, Value>;
  bool is_local(const std::string& name) const;
  bool is_system(int number) const;

  Control control_;
  std::function<double(const std::string&)> state_;
  Scope globals_;
  std::vector<Scope> locals_{1};
  std::string last_unknown_;
  int system_write_ = 0;
};

bool is_r_parameter(std::string_view name);
/// Whether a function with square brackets comes next.
bool starts_function(Cursor cursor);

// These throw Refusal. Without `variables`, each variable is NaN.
/// A number, a variable, a function or an expression in brackets, with any sign.
Value read_operand(Cursor& cursor, Variables* variables);
Value read_expression(Cursor& cursor, Variables* variables);
/// From the # on.
std::string read_variable_name(Cursor& cursor, Variables* variables);

}  // namespace asperity::nc
