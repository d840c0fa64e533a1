#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The headers and lists of numbers in instruments' text formats. Everything here throws Refusal.
namespace asperity::io {

/// Drops a line from the front of `text`, and returns it trimmed.
std::string_view take_line(std::string_view& text);

/// The parts between blanks, NULs and line ends.
std::vector<std::string_view> words_of(std::string_view text);

/// Drops `count` numbers from the front of `text`. Words such as BAD give NaN.
std::vector<double> take_numbers(std::string_view& text, std::size_t count);

/// A number that the format requires. `what` names it in the message.
double required_number(std::string_view text, std::string_view what);

/// Values by key, whatever the key's case.
class Fields {
 public:
  Fields() = default;
  /// From lines of "key = value". The first of equal keys counts.
  explicit Fields(std::string_view text);

  void add(std::string_view key, std::string_view value);
  /// Empty if absent.
  std::string_view text(std::string_view key) const;
  double number(std::string_view key) const;
  double number_or(std::string_view key, double fallback) const;

 private:
  std::map<std::string, std::string> values_;
};

}  // namespace asperity::io
