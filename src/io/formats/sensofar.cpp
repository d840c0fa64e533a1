// Sensofar and Leica PLU and PLUX, in µm.
#include <fmt/format.h>

#include "io/bytes.hpp"
#include "io/formats.hpp"
#include "io/stated.hpp"
#include "io/text_fields.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

Scan layer_of(const Bytes& data, std::size_t start, const Grid& grid) {
  constexpr float no_height = 1000001;
  Scan scan{.surface = Surface(grid, data.numbers<float>(start, grid.size(),
                                                         [](float z) { return z == no_height ? unmeasured : z; }))};
  flip_rows(scan);
  note_instrument(scan, "Sensofar", Probe::optical);
  return scan;
}

}  // namespace

/// The format has no signature, but starts with a date such as "Fri Mar 10 16:35:59 2023" in a field of 128 bytes.
bool is_plu(const Source& source) {
  const std::string_view bytes = source.bytes;
  const std::size_t date_size = bytes.substr(0, 128).find('\0');
  if (date_size < 8 || date_size > 40 || bytes.size() < 508) return false;
  const bool is_date = bytes[3] == ' ' && bytes[13] == ':' && bytes[16] == ':';
  const bool sizes_repeat = bytes.substr(388, 8) == bytes.substr(500, 8) && Bytes(bytes).at<std::uint32_t>(428) == 3;
  return is_date || sizes_repeat;
}

Scan read_plu(Source& source) {
  const Bytes file(source.bytes);
  if (file.at<std::uint32_t>(428) != 3)
    throw Refusal("is a PLU file without a topography; export it as X3P or as text");
  if (file.slice(388, 8) != file.slice(500, 8)) unread_variant("a PLU file of an unknown version");
  Grid grid = checked_grid(file.at<std::uint32_t>(392), file.at<std::uint32_t>(388), source.options.limits);
  grid.dx_um = file.at<float>(404);
  grid.dy_um = file.at<float>(408);
  Scan scan = layer_of(file, 508, grid);
  note(scan, "Date", file.text(0, 128));
  note(scan, "Comment", file.text(132, 256));
  if (file.at<std::uint8_t>(489) > 1)
    scan.warnings.emplace_back("The file has several layers, of which the first was read.");
  return scan;
}

Scan read_plux(Source& source) {
  const auto index = parse_xml(source.archive->read("index.xml"), source.options.limits);
  const pugi::xml_node root = index.document_element();
  if (!root.child("GENERAL")) unread_variant("an archive with an index.xml that is not Sensofar's");
  const auto number = [&](const char* name) { return required_number(text_at(root.child("GENERAL"), name), name); };
  Grid grid = checked_grid(number("IMAGE_SIZE_X"), number("IMAGE_SIZE_Y"), source.options.limits);
  grid.dx_um = number("FOV_X");  // per point, in spite of its name
  grid.dy_um = number("FOV_Y");
  const std::string_view member = text_at(root, "LAYER_0/FILENAME_Z");
  if (member.empty()) throw Refusal("is a PLUX file without heights; export it again with its topography");
  const std::size_t size = grid.size() * sizeof(float);
  if (source.archive->size_of(member) > size) damaged("it holds more heights than it states");
  Scan scan = layer_of(Bytes(source.archive->read(member, size)), 0, grid);
  note(scan, "Operator", text_at(root, "GENERAL/AUTHOR"));
  note(scan, "Date", text_at(root, "GENERAL/DATE"));
  for (const pugi::xml_node item : root.child("INFO")) {
    if (text_at(item, "VALUE") != "-") note(scan, text_at(item, "NAME"), text_at(item, "VALUE"));
  }
  if (root.child("LAYER_1")) scan.warnings.emplace_back("The file has several layers, of which the first was read.");
  return scan;
}

}  // namespace asperity::io
