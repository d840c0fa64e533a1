#include "io/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/height_sums.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"

namespace asperity::io {
namespace {

constexpr std::size_t most_notes = 500;

std::pair<std::optional<double>, std::string_view> number_and_unit(std::string_view text) {
  text = trimmed(text);
  const std::size_t unit_start = std::min(text.find_first_not_of("0123456789+-.,eE"), text.size());
  return {parse_number(text.substr(0, unit_start)), trimmed(text.substr(unit_start))};
}

std::string printable(std::string_view bytes) {
  constexpr std::size_t longest = 4000;
  std::string text(bytes.substr(0, std::min(bytes.find('\0'), longest)));
  text = decode_text(std::move(text));
  std::erase_if(text, [](unsigned char letter) { return letter < ' ' && letter != '\n' && letter != '\t'; });
  return std::string(trimmed(text));
}

bool is_usual_marker(double value) {
  constexpr auto markers = std::to_array<double>(
      {99.99,   99.999,   99.9999,   999,   999.9,   999.99,   999.999,   999.9999,   9999,       9999.9,
       9999.99, 9999.999, 9999.9999, 99999, 99999.9, 99999.99, 99999.999, 99999.9999, 999999,     9999999,
       25400,   32767,    32768,     65535, 1e6,     1000001,  1e9,       1e10,       2147483647, 2147483648});
  if (value == 999) return false;  // as likely a spike among whole nanometres
  // Line sensors count down from their marker for other kinds of error: -99.9999, -99.9998, -99.9997.
  return std::any_of(markers.begin(), markers.end(), [&](double marker) {
    return std::abs(value) <= marker * (1 + 1e-7) && std::abs(value) >= marker * (1 - 1e-5);
  });
}

std::array<std::filesystem::path, 2> spellings_beside(const std::filesystem::path& path, std::string_view ending) {
  std::string capitals(ending);
  for (char& letter : capitals)
    letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
  return {std::filesystem::path(path).replace_extension(ending),
          std::filesystem::path(path).replace_extension(capitals)};
}

}  // namespace

std::string Source::take_text() { return decode_text(std::move(bytes)); }

void Source::not_a_scan(std::string_view what_it_is) const {
  throw NotAScan(fmt::format("{} is not a scan but {}.", utf8(path), what_it_is));
}

Grid checked_grid(double nx, double ny, const ReadLimits& limits) {
  if (!(nx >= 1 && ny >= 1) || nx != std::floor(nx) || ny != std::floor(ny)) {
    damaged(fmt::format("it states a size of {} × {} points", nx, ny));
  }
  if (nx * ny > std::min(static_cast<double>(limits.max_points), 0x1p48)) {
    throw Refusal(fmt::format("states {} × {} points, more than the limit of {}; if that is right, raise `max_points`",
                              nx, ny, limits.max_points));
  }
  return {.nx = static_cast<std::size_t>(nx), .ny = static_cast<std::size_t>(ny)};
}

std::optional<double> stated_unit_um(std::string_view unit) {
  const std::string name = printable(unit);
  // Shift-JIS and the DOS code page, read as Windows-1252; and the sign that Japanese fonts have for µm.
  if (name == "ƒÊm" || name == "æm" || name == "㎛") return 1;
  // The workshop's short form, and what is left of µ after a save in ASCII.
  if (name == "µ" || name == "μ" || name == "mum" || name == "?m" || name == "\uFFFDm") return 1;
  if (name == "µ\"" || name == "u\"" || lower_case(name) == "micro inch") return um_per_inch / 1e6;
  if (name == "\"") return um_per_inch;
  return length_unit_um(name);
}

std::optional<double> stated_length_um(std::string_view text) {
  const auto [number, unit] = number_and_unit(text);
  const auto unit_um = stated_unit_um(unit);
  return number && unit_um ? std::optional(*number * *unit_um) : std::nullopt;
}

double height_unit_um(std::string_view stated, const ReadOptions& options) {
  if (const auto unit_um = stated_unit_um(stated)) return *unit_um;
  if (!trimmed(stated).empty()) {
    throw Refusal(
        fmt::format("holds values in '{}', which are not heights; export the topography instead", excerpt(stated)));
  }
  if (!options.z_unit_um) throw Refusal("does not state the unit of its heights; give it with `z_unit`");
  return *options.z_unit_um;
}

double lateral_unit_um(std::string_view stated, const ReadOptions& options) {
  return trimmed(stated).empty() ? options.xy_unit_um.value_or(0) : stated_unit_um(stated).value_or(0);
}

double checked_scale(double factor) {
  if (!std::isnormal(factor)) damaged(fmt::format("its height scale is {}", factor));
  return factor;
}

void scale(std::span<double> values, double factor, double offset) {
  if (checked_scale(factor) == 1 && offset == 0) return;
  parallel_for(values.size(), points_per_block, [&](std::size_t begin, std::size_t end) {
    for (double& value : values.subspan(begin, end - begin)) value = value * factor + offset;
  });
}

std::optional<std::filesystem::path> file_beside(const std::filesystem::path& path, std::string_view ending) {
  for (const std::filesystem::path& candidate : spellings_beside(path, ending)) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(candidate, ignored)) return candidate;
  }
  return std::nullopt;
}

std::optional<std::string> side_text(const std::filesystem::path& path, std::string_view ending, Scan& scan) {
  for (const std::filesystem::path& candidate : spellings_beside(path, ending)) scan.side_files.push_back(candidate);
  const auto found = file_beside(path, ending);
  return found ? std::optional(decode_text(read_file(*found, std::size_t{1} << 16U))) : std::nullopt;
}

std::size_t chosen_scan(std::span<const std::string> names, const ReadOptions& options) {
  constexpr std::size_t most_shown = 8;
  if (names.size() == 1) return 0;
  const std::string wanted = lower_case(options.sheet);
  std::vector<std::string> shown;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string name = lower_case(names[i]);
    const bool is_named = name == wanted || name.substr(0, name.rfind('.')) == wanted;
    if (!wanted.empty() && (is_named || wanted == std::to_string(i + 1))) return i;
    if (i <= most_shown) shown.push_back(i < most_shown ? excerpt(names[i]) : "…");
  }
  throw Refusal(fmt::format("holds {} scans ({}); choose one by name or number with `sheet`, or save each on its own",
                            names.size(), joined(shown, ", ")));
}

void flip_rows(Scan& scan) {
  const std::size_t ny = scan.surface.grid().ny;
  parallel_for(ny / 2, lines_per_block(scan.surface.grid().nx), [&](std::size_t begin, std::size_t end) {
    for (std::size_t iy = begin; iy < end; ++iy)
      std::ranges::swap_ranges(scan.surface.row(iy), scan.surface.row(ny - 1 - iy));
  });
  scan.rows_flipped = ny > 1 && !scan.rows_flipped;
}

void note(Scan& scan, std::string_view key, std::string_view value) {
  std::pair item{printable(key), printable(value)};
  if (item.first.empty() || item.second.empty()) return;
  const auto known = std::find_if(scan.metadata.begin(), scan.metadata.end(),
                                  [&](const auto& other) { return other.first == item.first; });
  if (known != scan.metadata.end()) {
    *known = std::move(item);
  } else if (scan.metadata.size() < most_notes) {
    scan.metadata.push_back(std::move(item));
  }
}

void note_result(Scan& scan, std::string_view name, std::string_view value_and_unit) {
  const auto [number, unit] = number_and_unit(value_and_unit);
  if (!number || printable(name).empty() || scan.instrument_results.size() >= most_notes) return;
  const auto unit_um = stated_unit_um(unit);
  scan.instrument_results.push_back({printable(name), *number * unit_um.value_or(1), unit_um ? "µm" : printable(unit)});
}

void remove_markers(std::span<double> values, std::size_t stride, const ReadOptions& options,
                    std::vector<std::string>& warnings) {
  const auto remove = [&](double marker) {
    const double as_float = std::abs(marker) < 3.5e38 ? static_cast<float>(marker) : marker;
    std::size_t count = 0;
    for (std::size_t i = 0; i < values.size(); i += stride) {
      if (values[i] != marker && values[i] != as_float) continue;
      values[i] = unmeasured;
      ++count;
    }
    return count;
  };
  if (options.missing_value) remove(*options.missing_value);
  // Suspects are peeled off both ends of the range, so that one marker does not hide the next.
  constexpr std::size_t most_markers = 8;
  std::vector<double> suspects;
  double below = -HUGE_VAL;
  double above = HUGE_VAL;
  double low = 0;
  double high = 0;
  for (bool peeled = true; peeled && suspects.size() <= most_markers;) {
    low = HUGE_VAL;
    high = -HUGE_VAL;
    for (std::size_t i = 0; i < values.size(); i += stride) {
      if (!(values[i] > below && values[i] < above)) continue;
      low = std::min(low, values[i]);
      high = std::max(high, values[i]);
    }
    if (is_usual_marker(low)) suspects.push_back(below = low);
    if (high > low && is_usual_marker(high)) suspects.push_back(above = high);
    peeled = low <= high && (below == low || above == high);
  }
  for (const double suspect : suspects) {
    if (!(low < high && std::max(low - suspect, suspect - high) > 3 * (high - low))) continue;
    warnings.push_back(
        fmt::format("{} points hold {}, far from all others, and were taken as unmeasured.", remove(suspect), suspect));
  }
}

void handle_zero_counts(std::span<double> counts, const ReadOptions& options, std::vector<std::string>& warnings) {
  const auto zeros = static_cast<std::size_t>(std::count(counts.begin(), counts.end(), 0.0));
  if (options.missing_value == 0.0) {
    std::replace(counts.begin(), counts.end(), 0.0, unmeasured);
    return;
  }
  double low = HUGE_VAL;
  double high = 0;
  for (std::size_t i = 0; zeros > 0 && i < counts.size(); ++i) {
    if (!(counts[i] > 0)) continue;
    low = std::min(low, counts[i]);
    high = std::max(high, counts[i]);
  }
  if (low < high && low > 3 * (high - low)) {
    std::replace(counts.begin(), counts.end(), 0.0, unmeasured);
    warnings.push_back(
        fmt::format("{} points hold the count 0, far from all others, and were taken as unmeasured.", zeros));
  } else if (zeros > 4) {
    warnings.push_back(worded(fmt::format(
        "{} points lie at the very bottom of the range; if they were not measured, give `missing` 0.", zeros)));
  }
}

}  // namespace asperity::io
