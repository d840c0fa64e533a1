#pragma once

#include <numbers>
#include <optional>
#include <string>
#include <string_view>

namespace asperity {

inline constexpr double pi = std::numbers::pi;
inline constexpr double um_per_mm = 1e3;
inline constexpr double um_per_m = 1e6;
inline constexpr double um_per_inch = 25400;

constexpr double radians(double degrees) { return degrees * (pi / 180); }
constexpr double degrees(double radians) { return radians * (180 / pi); }

/// The size of a length unit in µm, for its symbols and names in any case and any spelling of µ.
std::optional<double> length_unit_um(std::string_view unit);

/// The size of a unit of force in newtons.
std::optional<double> force_unit_n(std::string_view unit);

/// A finite number that fills the whole text, with a decimal point or comma. The locale plays no part.
std::optional<double> parse_number(std::string_view text);

/// Whether a number is written like 1,250, whose comma may set off decimals or thousands.
bool has_doubtful_comma(std::string_view number);

/// A length such as "2.5um", "0,8 mm" or "0.03in". Throws UsageError, naming `setting`, without a number or a unit.
double parse_length_um(std::string_view text, std::string_view setting);

/// `digits` significant digits without an exponent where that is readable: 0.0123, 1234, 1.23e-07.
std::string format_number(double value, int digits = 4);

/// In the unit that suits its size: "2.5 µm", "0.8 mm".
std::string format_length(double length_um);

}  // namespace asperity
