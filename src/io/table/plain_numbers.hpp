#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// The shortest way through the rows of a large scan. The text must end in a zero, as a std::string does.
namespace asperity::io {

/// Reads a number such as -12.345 and returns its end, or null unless it has 1 to 15 digits. Those and the power of
/// ten are exact in a double, so one division rounds correctly (Clinger 1990).
inline const char* read_short_decimal(const char* at, char mark, double& value) {
  static constexpr std::array<double, 16> tens{1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                               1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  static constexpr std::array<double, 2> signs{1, -1};  // a branch would be mispredicted on every other height
  const auto negative = static_cast<std::size_t>(*at == '-');
  at += negative;
  std::uint64_t digits = 0;
  const auto take_digits = [&] {
    const char* const first = at;
    for (unsigned digit = 0; (digit = static_cast<unsigned char>(*at) - unsigned{'0'}) < 10; ++at) {
      digits = 10 * digits + digit;
    }
    return static_cast<std::size_t>(at - first);
  };
  const std::size_t whole = take_digits();
  std::size_t decimals = 0;
  if (*at == mark) {
    ++at;
    decimals = take_digits();
  }
  if (whole == 0 || whole + decimals >= tens.size()) return nullptr;
  value = static_cast<double>(static_cast<std::int64_t>(digits)) / tens[decimals] * signs[negative];
  return at;
}

/// Where a row stops being plain.
struct PlainStart {
  std::size_t cells = 0;  ///< that were read; all of them only if the row ends there
  const char* next = nullptr;
};

/// Reads short decimals with one separator between them and nothing else. `mark` must not be the separator.
inline PlainStart read_plain_cells(const char* at, char separator, char mark, std::span<double> values) {
  PlainStart last{0, at};
  for (std::size_t i = 0; i < values.size(); ++i) {
    const char* const end = read_short_decimal(at, mark, values[i]);
    if (end == nullptr) break;
    last = {i, at};  // left to be read again, since what follows it may be anything
    if (*end == '\n') return i + 1 == values.size() ? PlainStart{values.size(), end} : last;
    if (*end != separator) break;
    at = end + 1;
  }
  return last;
}

}  // namespace asperity::io
