#include "machining/nc/gcode/expression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/nc/readers.hpp"

namespace asperity::nc {
namespace {

/// 12 for "#12", and -1 for a name.
int variable_number(const std::string& name) {
  int number = -1;
  if (name.starts_with('#')) std::from_chars(name.data() + 1, name.data() + name.size(), number);
  return number;
}

struct Operator {
  std::string_view spelling;
  char sign;
  int rank;        ///< the higher binds first
  int fanuc_rank;  ///< AND is a product there, and OR a sum
};

constexpr std::array<Operator, 16> operators{{{"**", '^', 5, 5},
                                              {"*", '*', 4, 4},
                                              {"/", '/', 4, 4},
                                              {"MOD", '%', 4, 4},
                                              {"+", '+', 3, 3},
                                              {"-", '-', 3, 3},
                                              {"EQ", '=', 2, 2},
                                              {"NE", '!', 2, 2},
                                              {"GT", '>', 2, 2},
                                              {"GE", 'g', 2, 2},
                                              {"LT", '<', 2, 2},
                                              {"LE", 'l', 2, 2},
                                              {"AND", '&', 1, 4},
                                              {"OR", '|', 1, 3},
                                              {"XOR", 'x', 1, 3},
                                              {"DIV", 'd', 4, 4}}};

class Evaluator {
 public:
  Evaluator(Cursor& cursor, Variables* variables)
      : in_(cursor), variables_(variables), fanuc_(variables != nullptr && variables->control() == Control::fanuc) {}

  Value expression(int least_rank = 1) {
    Value left = operand();
    for (;;) {
      const std::size_t before = in_.at;
      const auto found = std::ranges::find_if(operators, [&](const Operator& each) { return in_.take(each.spelling); });
      const int rank = found == operators.end() ? 0 : (fanuc_ ? found->fanuc_rank : found->rank);
      if (rank < least_rank) {
        in_.at = before;
        return left;
      }
      const Value right = expression(rank + 1);
      left = {std::isnan(left.number + right.number) ? unknown : checked(combined(found->sign, left, right))};
    }
  }

  Value operand() {
    if (++depth_ > deepest_nesting) throw Refusal{"the expression is nested more than 64 deep"};
    const Value value = bare_operand();
    --depth_;
    return value;
  }

  std::string variable_name() {
    in_.take("#");
    in_.skip_blanks();
    if (in_.next() == '<') return "#" + in_.read_angled_name();
    return fmt::format("#{:.0f}", operand().number);
  }

 private:
  [[noreturn]] void fail() const {
    throw Refusal{fmt::format("the expression cannot be read from '{}'", excerpt(in_.text.substr(in_.at)))};
  }

  double checked(double result) const {
    if (std::isfinite(result) || variables_ == nullptr) return result;
    throw Refusal{"the expression divides by zero or has no value"};
  }

  Value look_up(const std::string& name) const {
    return variables_ != nullptr ? variables_->get(name) : Value{unknown};
  }

  Value closed_by(std::string_view bracket) {
    const Value value = expression();
    if (!in_.take(bracket)) fail();
    return value;
  }

  Value bare_operand() {
    if (in_.take("[")) return closed_by("]");
    if (in_.take("(")) return closed_by(")");
    if (in_.take("+")) return operand();
    if (in_.take("-")) {
      const Value value = operand();
      return {0 - value.number, value.vacant};
    }
    in_.skip_blanks();
    if (in_.next() == '#') return look_up(variable_name());
    if (Cursor::is_letter(in_.next()) || in_.next() == '_' || in_.next() == '$') return named();
    const std::size_t start = in_.at;
    while (Cursor::is_digit(in_.next()) || in_.next() == '.') ++in_.at;
    const auto number = parse_number(in_.text.substr(start, in_.at - start));
    if (!number) fail();
    return {*number};
  }

  Value named() {
    const std::string prefix = in_.take("$") ? "$" : "";
    const std::string name = prefix + in_.read_identifier();
    if (name == "EXISTS" && in_.take("[")) {
      const std::string variable = variable_name();
      if (!in_.take("]")) fail();
      return {variables_ != nullptr && variables_->has(variable) ? 1.0 : 0.0};
    }
    const bool round = in_.next() == '(';
    if (!in_.take(round ? "(" : "[")) return look_up(name);
    const double x = expression().number;
    double second = in_.take(",") ? expression().number : 1;
    if (!in_.take(round ? ")" : "]")) fail();
    if (Cursor ahead = in_; name == "ATAN" && ahead.take("/") && ahead.take("[")) {
      in_ = ahead;
      second = closed_by("]").number;
    } else if (name == "ATAN" && second == 1) {
      return {degrees(std::atan(x))};
    }
    return {std::isnan(x + second) ? unknown : checked(function(name, x, second))};
  }

  double function(const std::string& name, double x, double second) const {
    if (name == "SIN") return std::sin(radians(x));
    if (name == "COS") return std::cos(radians(x));
    if (name == "TAN") return std::tan(radians(x));
    if (name == "ASIN") return degrees(std::asin(x));
    if (name == "ACOS") return degrees(std::acos(x));
    if (name == "ATAN" || name == "ATAN2") return degrees(std::atan2(x, second)) + (fanuc_ && x < 0 ? 360 : 0);
    if (name == "SQRT" || name == "SQR") return std::sqrt(x);
    if (name == "ABS") return std::abs(x);
    if (name == "LN") return std::log(x);
    if (name == "EXP") return std::exp(x);
    if (name == "POW") return std::pow(x, second);
    if (name == "POT") return x * x;
    if (name == "ROUND") return std::round(x);
    if (name == "TRUNC") return std::trunc(x);
    // Fanuc rounds the magnitude, LinuxCNC the signed number.
    if (name == "FIX") return fanuc_ ? std::trunc(x) : std::floor(x);
    if (name == "FUP") return fanuc_ ? std::copysign(std::ceil(std::abs(x)), x) : std::ceil(x);
    throw Refusal{fmt::format("the function {} is not known", excerpt(name))};
  }

  /// Fanuc works on the bits, the others on truth.
  double logical(char sign, double a, double b) const {
    const auto bits = [&](double x) -> unsigned {
      return fanuc_ ? static_cast<unsigned>(std::clamp(x, 0.0, 4e9)) : x != 0;
    };
    return sign == '&' ? bits(a) & bits(b) : (sign == '|' ? bits(a) | bits(b) : bits(a) ^ bits(b));
  }

  double combined(char sign, const Value& left, const Value& right) const {
    constexpr double alike = 1e-6;  // controls compare with a tolerance
    const double a = left.number;
    const double b = right.number;
    const bool equal = std::abs(a - b) < alike && left.vacant == right.vacant;
    switch (sign) {
      case '^':
        return std::pow(a, b);
      case '*':
        return a * b;
      case '/':
        return a / b;
      case 'd':
        return std::trunc(a / b);
      case '%':
        return std::fmod(a, b) + (!fanuc_ && std::fmod(a, b) < 0 ? std::abs(b) : 0);
      case '+':
        return a + b;
      case '-':
        return a - b;
      case '=':
        return equal;
      case '!':
        return !equal;
      case '>':
        return a > b;
      case 'g':
        return a >= b || equal;
      case '<':
        return a < b;
      case 'l':
        return a <= b || equal;
      default:
        return logical(sign, a, b);
    }
  }

  Cursor& in_;
  Variables* variables_;
  bool fanuc_;
  std::size_t depth_ = 0;
};

}  // namespace

bool Cursor::take(std::string_view word) {
  Cursor ahead = *this;
  ahead.skip_blanks();
  for (const char c : word) {
    if (upper(ahead.next()) != c) return false;
    ++ahead.at;
  }
  at = ahead.at;
  return true;
}

std::string Cursor::read_identifier() {
  std::string name;
  for (; is_letter(next()) || is_digit(next()) || next() == '_'; ++at) name += upper(next());
  return name;
}

std::string Cursor::read_angled_name() {
  const std::size_t close = text.find('>', at);
  if (close == std::string_view::npos) throw Refusal{"a name is not closed with >"};
  std::string name = lower_case(text.substr(at, close + 1 - at));
  std::erase(name, ' ');
  at = close + 1;
  return name;
}

bool Variables::is_local(const std::string& name) const {
  const int number = variable_number(name);
  if (number >= 0) return number <= (control_ == Control::fanuc ? 33 : 30);
  return name.starts_with("#<") && !name.starts_with("#<_");
}

/// Haas keeps common variables from #10000 to #10999 too.
bool Variables::is_system(int number) const {
  return control_ == Control::fanuc ? number >= 1000 && number / 1000 != 10 : number > 5000;
}

bool Variables::has(const std::string& name) const {
  return (is_local(name) ? locals_.back() : globals_).contains(name);
}

Value Variables::get(const std::string& name) {
  const Scope& scope = is_local(name) ? locals_.back() : globals_;
  if (const auto found = scope.find(name); found != scope.end()) return found->second;
  const int number = variable_number(name);
  if (number >= 0 && control_ == Control::fanuc && is_local(name)) return {0, true};
  if (number >= 0 && control_ == Control::linuxcnc && !is_system(number)) return {};
  const double value = state_(name);
  if (std::isnan(value)) last_unknown_ = name;
  return {value};
}

void Variables::set(const std::string& name, Value value) {
  const int number = variable_number(name);
  if (is_system(number)) {
    system_write_ = number;
  } else if (number != 0) {
    (is_local(name) ? locals_.back() : globals_)[name] = value;
  }
}

std::string Variables::unknown_reason(std::string_view what) const {
  return fmt::format("{} depends on a variable that the program does not set, such as {}", what,
                     excerpt(last_unknown_));
}

bool is_r_parameter(std::string_view name) {
  return name.size() > 1 && name[0] == 'R' && std::ranges::all_of(name.substr(1), Cursor::is_digit);
}

bool starts_function(Cursor cursor) {
  return Cursor::is_letter(cursor.next()) && Cursor::is_letter(cursor.next(1)) && !cursor.read_identifier().empty() &&
         cursor.take("[");
}

Value read_operand(Cursor& cursor, Variables* variables) { return Evaluator(cursor, variables).operand(); }
Value read_expression(Cursor& cursor, Variables* variables) { return Evaluator(cursor, variables).expression(); }
std::string read_variable_name(Cursor& cursor, Variables* variables) {
  return Evaluator(cursor, variables).variable_name();
}

}  // namespace asperity::nc
