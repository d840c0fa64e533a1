#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "asperity/io.hpp"

// Dates as instruments write them, for the formats that demand a valid one.
namespace asperity::io {

/// By the instrument's clock, in whatever time zone that was.
struct Date {
  int year = 1970;
  int month = 1;
  int day = 1;
  int hour = 0;
  int minute = 0;
  int second = 0;

  /// Such as "2024-05-01 12:00:00".
  std::string text(char before_time = ' ') const;
};

/// Nothing unless the text leaves no doubt: 04/05/2024 does, unless its format is known to put the month first.
std::optional<Date> date_in(std::string_view text, bool month_first = false);

Date date_of(std::chrono::sys_seconds time);

/// When the scan was measured, by its items "Date" and "Time".
std::optional<Date> date_of(const Scan& scan);

/// Sets the item "Date", in the order of ISO 8601 if the text is understood.
void note_date(Scan& scan, std::string_view text, bool month_first = false);

}  // namespace asperity::io
