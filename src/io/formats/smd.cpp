// SMD, ISO 5436-2: a profile as four text records, each ended by a line with the byte 03.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

using Words = std::vector<std::string_view>;
constexpr std::uint64_t checksum_modulus = 65535;

std::uint64_t sum_of(std::string_view bytes) {
  std::uint64_t sum = 0;
  for (const char byte : bytes) sum += static_cast<unsigned char>(byte);
  return sum;
}

/// Name, kind, count, unit, scale, data type, and for an incremental axis the increment.
Words axis_of(std::string_view header, std::string_view name) {
  while (!header.empty()) {
    Words words = words_of(take_line(header));
    if (words.size() < 5 || words[0] != name) continue;
    words.resize(7);
    return words;
  }
  damaged(fmt::format("it describes no axis {}", name));
}

void describe_smd(Scan& scan, std::string_view record) {
  std::string comments;
  while (!record.empty()) {
    std::string line(take_line(record));
    std::replace(line.begin(), line.end(), '\0', ' ');
    const std::string_view key = std::string_view(line).substr(0, line.find_first_of(" :"));
    std::string_view value = trimmed(std::string_view(line).substr(key.size()));
    if (value.starts_with(':')) value = trimmed(value.substr(1));
    if (key == "PROBING_SYSTEM") note_instrument(scan, "", probe_named(value));
    if (key == "PROFILE_FILTER") scan.stated.filter = filter_named(value);
    if (key != "COMMENT") {
      note(scan, key == "DATE" ? "Date" : key, value);
    } else {
      if (value.starts_with("/*")) value.remove_prefix(2);
      if (value.ends_with("*/")) value.remove_suffix(2);
      comments.append(trimmed(value)) += '\n';
    }
    const Words words = words_of(value);
    const auto cut_off = std::find(words.begin(), words.end(), "Lc");
    if (key == "PROFILE_FILTER" && words.end() - cut_off > 1 && parse_number(cut_off[1]) > 0.0 &&
        lower_case(words[0]) != "none")
      scan.filtered.emplace();
  }
  read_comment(scan, comments);
}

}  // namespace

Scan read_smd(Source& source) {
  const std::string text = decode_text(source.bytes);
  const auto records = split(text, '\x03');
  if (records.size() < 4) truncated();
  const Words x = axis_of(records[0], "CX");
  const Words z = axis_of(records[0], "CZ");
  if (x[1] != "I" || records[0].find("\nCY") != std::string_view::npos) {
    throw Refusal(
        "is an SMD file with listed positions or a y axis, which cannot be read; export it as X3P or as text");
  }
  Grid grid = checked_grid(required_number(z[2], "number of points"), 1, source.options.limits);
  grid.dx_um =
      required_number(x[6], "increment") * required_number(x[4], "x scale") * lateral_unit_um(x[3], source.options);
  std::string_view data = records[2];
  Scan scan{.surface = Surface(grid, take_numbers(data, grid.nx))};
  if (!words_of(data).empty()) damaged("it holds more heights than it states");
  scale(scan.surface.heights(), required_number(z[4], "z scale") * height_unit_um(z[3], source.options));
  describe_smd(scan, records[1]);

  std::size_t end = 0;
  for (int record = 0; record < 3; ++record) end = source.bytes.find('\x03', end) + 1;
  const std::uint64_t sum = sum_of(std::string_view(source.bytes).substr(0, source.bytes.find('\n', end) + 1));
  const Words stated = words_of(records[3]);
  const auto is_stated = [&](std::uint64_t modulus) {
    return parse_number(stated[0]) == static_cast<double>(sum % modulus);
  };
  if (!stated.empty() && !is_stated(checksum_modulus) && !is_stated(checksum_modulus + 1)) {
    scan.warnings.emplace_back("The file fails its checksum, so it may have been edited.");
  }
  return scan;
}

EncodedScan write_smd(const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  const auto heights = scan.surface.heights();
  if (!grid.is_profile()) throw Refusal("cannot hold a map, since SMD is for profiles; write X3P instead");
  if (std::any_of(heights.begin(), heights.end(), [](double z) { return std::isnan(z); })) {
    throw Refusal("cannot hold unmeasured points, for which SMD has no mark; write X3P, or `crop` a part without them");
  }
  std::string text = fmt::format(
      "ISO 5436 - 2000{0}Asperity{0}\r\nPRF{0} 1 ISO5436{0}\r\nCX{0} I{0} {1} mm{0} 1.0e0 D{0} {2}\r\n"
      "CZ{0} A{0} {1} um{0} 1.0e0 D{0}\r\n\x03\r\nCREATED_BY Asperity{0}\r\n",
      '\0', grid.nx, grid.dx_um / um_per_mm);
  const std::string notes = written_notes(scan);
  for (std::string_view rest = notes; !rest.empty();)
    text += fmt::format("COMMENT /* {} */{}\r\n", take_line(rest), '\0');
  text += "\x03\r\n";
  for (const double z : heights) text += fmt::format("{}\r\n", z);
  text += "\x03\r\n";
  return {text + fmt::format("{}\r\n\x03\r\n\x1A", sum_of(text) % checksum_modulus)};
}

}  // namespace asperity::io
