#include "io/dates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "core/text.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

/// A run of digits, and the character that follows it.
struct DatePart {
  int value = 0;
  std::size_t digits = 0;
  char next = 0;
};

/// By the first three letters in English, German or Spanish; 0 for any other word.
int month_named(std::string_view word) {
  constexpr auto months = std::to_array<std::string_view>({"jan ene", "feb", "mar mrz", "apr abr", "may mai", "jun",
                                                           "jul", "aug ago", "sep", "oct okt", "nov", "dec dez dic"});
  for (std::size_t i = 0; word.size() >= 3 && i < months.size(); ++i) {
    if (months.at(i).find(word.substr(0, 3)) != std::string_view::npos) return static_cast<int>(i) + 1;
  }
  return 0;
}

struct DateWords {
  std::vector<DatePart> parts;
  int month = 0;
  std::string half_of_day;

  explicit DateWords(std::string_view text) {
    while (!text.empty()) {
      const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
      const std::size_t letters = std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz"), text.size());
      const std::string_view word = text.substr(0, std::max<std::size_t>({digits, letters, 1}));
      text.remove_prefix(word.size());
      if (digits > 0)
        parts.push_back({digits > 4 ? -1 : std::stoi(std::string(word)), digits, text.empty() ? ' ' : text[0]});
      if (word == "am" || word == "pm") half_of_day = word;
      if (letters > 0 && month == 0) month = month_named(word);
    }
  }

  /// Takes the first hours, minutes and seconds out of the parts. TIFF has colons in its dates too.
  void take_time(Date& date) {
    const std::ptrdiff_t skipped = parts.size() >= 3 && parts[0].digits == 4 && parts[0].next == ':' ? 3 : 0;
    const auto hour =
        std::find_if(parts.begin() + skipped, parts.end(), [](DatePart part) { return part.next == ':'; });
    if (parts.end() - hour < 2) return;
    const bool has_seconds = hour[1].next == ':' && parts.end() - hour > 2;
    date.hour = half_of_day.empty() ? hour->value : hour->value % 12 + (half_of_day == "pm" ? 12 : 0);
    date.minute = hour[1].value;
    date.second = has_seconds ? hour[2].value : 0;
    parts.erase(hour, hour + (has_seconds ? 3 : 2));
  }
};

bool is_valid_date(const Date& date) {
  const auto within = [](int value, int lowest, int highest) { return value >= lowest && value <= highest; };
  if (!within(date.year, 1900, 2999) || !within(date.month, 1, 12) || !within(date.day, 1, 31)) return false;
  return (std::chrono::year(date.year) / date.month / date.day).ok() && within(date.hour, 0, 23) &&
         within(date.minute, 0, 59) && within(date.second, 0, 59);
}

}  // namespace

std::string Date::text(char before_time) const {
  return fmt::format("{:04}-{:02}-{:02}{}{:02}:{:02}:{:02}", year, month, day, before_time, hour, minute, second);
}

std::optional<Date> date_in(std::string_view text, bool month_first) {
  DateWords words(lower_case(text.substr(0, 100)));
  Date date;
  words.take_time(date);
  const std::vector<DatePart>& parts = words.parts;
  if (parts.size() < (words.month > 0 ? 2U : 3U)) return std::nullopt;
  const bool year_first = parts[0].digits == 4;
  date.year = parts[year_first ? 0 : words.month > 0 ? 1 : 2].value;
  if (words.month > 0) {
    date.month = words.month;
    date.day = parts[year_first ? 1 : 0].value;
  } else if (year_first) {
    date.month = parts[1].value;
    date.day = parts[2].value;
  } else {
    date.month = parts[0].value;
    date.day = parts[1].value;
    const bool day_first = parts[0].next == '.' || date.month > 12;
    if (!day_first && !month_first && date.day <= 12 && date.day != date.month) return std::nullopt;
    if (day_first) std::swap(date.month, date.day);
  }
  return is_valid_date(date) ? std::optional(date) : std::nullopt;
}

Date date_of(std::chrono::sys_seconds time) {
  const auto midnight = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day day(midnight);
  const auto seconds = static_cast<int>((time - midnight).count());
  return {static_cast<int>(day.year()),
          static_cast<int>(static_cast<unsigned>(day.month())),
          static_cast<int>(static_cast<unsigned>(day.day())),
          seconds / 3600,
          seconds / 60 % 60,
          seconds % 60};
}

std::optional<Date> date_of(const Scan& scan) {
  std::string day;
  std::string time;
  for (const auto& [key, value] : scan.metadata) {
    const std::string name = lower_case(key);
    if (name == "date") day = value;
    if (name == "time") time = value;
  }
  return date_in(day + " " + time);
}

void note_date(Scan& scan, std::string_view text, bool month_first) {
  const auto date = date_in(text, month_first);
  const bool has_time = text.find(':') != std::string_view::npos;
  note(scan, "Date", date ? date->text().substr(0, has_time ? std::string::npos : 10) : std::string(text));
}

}  // namespace asperity::io
