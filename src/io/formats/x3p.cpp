// X3P, ISO 25178-72: a ZIP archive of main.xml and the heights, in metres.
#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "asperity/version.hpp"
#include "core/surface_ops.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/bytes.hpp"
#include "io/checksum.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/positions.hpp"
#include "io/stated.hpp"
#include "io/table/cells.hpp"
#include "io/text_fields.hpp"
#include "io/xml.hpp"

namespace asperity::io {
namespace {

struct Axis {
  bool absolute = false;
  std::string_view type;
  double increment_um = 0;
  double offset_um = 0;
  std::vector<double> values;  ///< as stored, for an absolute axis
};
using Axes = std::array<Axis, 3>;

Axis x3p_axis(pugi::xml_node node, bool is_height) {
  const auto number = [&](const char* name, double fallback) {
    return text_at(node, name).empty() ? fallback : required_number(text_at(node, name), name);
  };
  const bool absolute = is_height || text_at(node, "AxisType") == "A";
  return {absolute, text_at(node, "DataType"), number("Increment", absolute ? 1 : 0) * um_per_m,
          number("Offset", 0) * um_per_m};
}

NumberType x3p_number_type(std::string_view letter) {
  if (letter == "I") return NumberType::i16;
  if (letter == "L") return NumberType::i32;
  if (letter == "F") return NumberType::f32;
  if (letter != "D") damaged(fmt::format("its data type is '{}'", excerpt(letter)));
  return NumberType::f64;
}

std::string linked_member(const Source& source, const std::string& folder, std::string_view link) {
  if (link.starts_with("./")) link.remove_prefix(2);
  const std::string beside = folder + std::string(link);
  return source.has(beside) ? beside : std::string(link);
}

void x3p_binary_points(const Source& source, pugi::xml_node link, const std::string& folder, std::size_t count,
                       Axes& axes) {
  std::size_t record = 0;
  for (const Axis& axis : axes) record += axis.absolute ? size_of(x3p_number_type(axis.type)) : 0;
  const std::string member = linked_member(source, folder, text_at(link, "PointDataLink"));
  const std::string data = source.archive->read(member, count * record);
  const std::string stated = lower_case(text_at(link, "MD5ChecksumPointData"));
  const bool whole = source.archive->size_of(member) == data.size();
  const double layers = parse_number(text_at(link.parent(), "MatrixDimension/SizeZ")).value_or(1);
  if (!whole && layers <= 1) damaged("it holds more heights than it states");
  const bool is_checksum = stated.size() == 32 && stated.find_first_not_of('0') != std::string::npos;
  if (whole && is_checksum && stated != md5(data)) damaged("its heights fail their MD5 checksum");

  std::size_t start = 0;
  for (Axis& axis : axes) {
    if (!axis.absolute) continue;
    const std::size_t size = size_of(x3p_number_type(axis.type));
    std::string column;
    for (std::size_t i = 0; size < record && i < count; ++i) column.append(data, i * record + start, size);
    axis.values = numbers_of(Bytes(size < record ? column : data), x3p_number_type(axis.type), 0, count);
    start += size;
  }
  if (text_at(link, "ValidPointsLink").empty()) return;
  const std::string mask = linked_member(source, folder, text_at(link, "ValidPointsLink"));
  const std::string valid = source.archive->read(mask, (count + 7) / 8);
  for (std::size_t i = 0; i < count; ++i) {
    if ((static_cast<unsigned char>(valid[i / 8]) >> (i % 8) & 1) == 0) axes[2].values[i] = unmeasured;
  }
}

void read_list(pugi::xml_node list, std::size_t count, Axes& axes) {
  for (const pugi::xml_node datum : list.children("Datum")) {
    if (axes[2].values.size() == count) break;
    const auto parts = split(datum.child_value(), ';');
    const auto stored = static_cast<std::size_t>(1 + axes[0].absolute + axes[1].absolute);
    const bool is_empty = parts.size() == 1 && parts[0].empty();
    if (!is_empty && parts.size() != stored) damaged("a Datum has the wrong number of values");
    std::size_t next = 0;
    for (Axis& axis : axes) {
      if (!axis.absolute) continue;
      const std::string_view part = is_empty ? "" : parts[next++];
      axis.values.push_back(is_missing(part) ? unmeasured : required_number(part, "Datum"));
    }
  }
  if (axes[2].values.size() < count) truncated();
}

Scan from_positions(const Axes& axes, const Grid& grid, const ReadOptions& options) {
  std::vector<double> points;
  for (std::size_t i = 0; i < grid.size(); ++i) {
    const double x = axes[0].absolute ? axes[0].values[i]
                                      : axes[0].offset_um + static_cast<double>(i % grid.nx) * axes[0].increment_um;
    const std::size_t row = i / grid.nx;
    const double y =
        axes[1].absolute ? axes[1].values[i] : axes[1].offset_um + static_cast<double>(row) * axes[1].increment_um;
    if (std::isfinite(x) && std::isfinite(y)) points.insert(points.end(), {x, y, axes[2].values[i]});
  }
  if (points.empty()) throw Refusal("has no measured point; measure or export it again");
  const std::span<const double> all(points);
  return surface_from({all, 3}, {all.subspan(1), 3}, {all.subspan(2), 3}, options);
}

void read_description(pugi::xml_node record, Scan& scan) {
  for (const auto& [key, path] : {std::pair{"Date", "Date"},
                                  {"Operator", "Creator"},
                                  {"Manufacturer", "Instrument/Manufacturer"},
                                  {"Instrument", "Instrument/Model"},
                                  {"Serial number", "Instrument/Serial"},
                                  {"Version", "Instrument/Version"},
                                  {"Calibration date", "CalibrationDate"},
                                  {"Probe type", "ProbingSystem/Type"},
                                  {"Probe", "ProbingSystem/Identification"}}) {
    if (text_at(record, path) != "not available") note(scan, key, text_at(record, path));
  }
  read_comment(scan, text_at(record, "Comment"));
}

std::string rotation_element(std::size_t index) {
  return fmt::format("Record1/Axes/Rotation/r{}{}", index / 3 + 1, index % 3 + 1);
}

void read_rotation(pugi::xml_node root, Scan& scan) {
  std::array<double, 9> matrix{};
  bool turns = false;
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    const double unturned = i % 4 == 0 ? 1 : 0;
    matrix.at(i) = parse_number(text_at(root, rotation_element(i).c_str())).value_or(unturned);
    turns = turns || std::abs(matrix.at(i) - unturned) > 1e-9;
  }
  if (!turns) return;
  scan.rotation = matrix;
  scan.warnings.emplace_back("The file's rotation into a global frame was not applied.");
}

void warn_of_oddities(pugi::xml_node root, const Axis& z, Scan& scan) {
  if (parse_number(text_at(root, "Record3/MatrixDimension/SizeZ")) > 1.0) {
    scan.warnings.emplace_back("The file has several layers, of which the first was read.");
  }
  if (z.increment_um == um_per_m || (z.type != "F" && z.type != "D")) return;
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  if (heights.max_um - heights.min_um < 1e-4 || (heights.max_um - heights.min_um < 1e-3 && z.increment_um == 1)) {
    scan.warnings.emplace_back(
        "The heights span less than 1 nm: the file may hold metres and yet declare a scale for them.");
  }
}

/// ISO 8601, which the schema demands. Where the scan has no such date, a fixed one keeps the file reproducible.
std::string iso_date(const std::optional<Date>& date, std::string_view as_given) {
  std::string text = date.value_or(Date{}).text('T');
  if (!as_given.starts_with(text)) return text;
  // The fraction of a second and the time zone of another X3P file.
  std::string_view zone = as_given.substr(text.size());
  if (zone.starts_with('.') && zone.find_first_of("0123456789") == 1)
    zone.remove_prefix(std::min(zone.find_first_not_of("0123456789", 1), zone.size()));
  const bool is_offset = zone.size() == 6 && zone.find_first_of("+-") == 0 && zone[3] == ':' &&
                         zone.find_first_not_of("0123456789:", 1) == std::string_view::npos;
  return zone.empty() || zone == "Z" || is_offset ? std::string(as_given) : text;
}

std::string main_xml(const Scan& scan, std::string_view data) {
  pugi::xml_document document;
  pugi::xml_node declaration = document.append_child(pugi::node_declaration);
  declaration.append_attribute("version") = "1.0";
  declaration.append_attribute("encoding") = "UTF-8";
  pugi::xml_node root = document.append_child("p:ISO5436_2");
  root.append_attribute("xmlns:p") = "http://www.opengps.eu/2008/ISO5436_2";
  const auto set = [&](const std::string& path, const auto& value) {
    pugi::xml_node node = root;
    for (const std::string_view part : split(path, '/')) {
      const std::string name(part);
      node = node.child(name.c_str()) ? node.child(name.c_str()) : node.append_child(name.c_str());
    }
    node.text() = fmt::format("{}", value).c_str();
  };
  const auto known = [&](std::string_view key, const std::string& fallback) {
    return metadata_value(scan, key).empty() ? fallback : metadata_value(scan, key);
  };
  const Grid& grid = scan.surface.grid();
  set("Record1/Revision", "ISO5436 - 2000");
  set("Record1/FeatureType", grid.is_profile() ? "PRF" : "SUR");
  for (const auto& [name, step_um, offset_um] : {std::tuple{"CX", grid.dx_um, grid.x0_um},
                                                 {"CY", grid.is_profile() ? grid.dx_um : grid.dy_um, grid.y0_um},
                                                 {"CZ", um_per_m, 0.0}}) {
    const std::string axis = fmt::format("Record1/Axes/{}/", name);
    set(axis + "AxisType", name[1] == 'Z' ? "A" : "I");
    set(axis + "DataType", "D");
    set(axis + "Increment", step_um / um_per_m);
    set(axis + "Offset", offset_um / um_per_m);
  }
  for (std::size_t i = 0; scan.rotation && i < scan.rotation->size(); ++i)
    set(rotation_element(i), scan.rotation->at(i));
  const Probe probe = probe_named(metadata_value(scan, "Probe type"));
  const std::string calibrated = metadata_value(scan, "Calibration date");
  set("Record2/Date", iso_date(date_of(scan), metadata_value(scan, "Date")));
  set("Record2/Creator", known("Operator", "not available"));
  set("Record2/Instrument/Manufacturer", known("Manufacturer", "not available"));
  set("Record2/Instrument/Model", known("Instrument", "Asperity"));
  set("Record2/Instrument/Serial", known("Serial number", "not available"));
  set("Record2/Instrument/Version", known("Version", std::string(version())));
  set("Record2/CalibrationDate", iso_date(date_in(calibrated), calibrated));
  set("Record2/ProbingSystem/Type", probe == Probe::unknown  ? "Software"
                                    : probe == Probe::stylus ? "Contacting"
                                                             : "NonContacting");
  set("Record2/ProbingSystem/Identification", known("Probe", "not available"));
  set("Record2/Comment", written_notes(scan));
  set("Record3/MatrixDimension/SizeX", grid.nx);
  set("Record3/MatrixDimension/SizeY", grid.ny);
  set("Record3/MatrixDimension/SizeZ", 1);
  set("Record3/DataLink/PointDataLink", "bindata/data.bin");
  set("Record3/DataLink/MD5ChecksumPointData", md5(data));
  set("Record4/ChecksumFile", "md5checksum.hex");
  std::ostringstream text;
  document.save(text, "  ");
  return text.str();
}

}  // namespace

Scan read_x3p(Source& source) {
  const std::string main = source.archive->find("main.xml").value();
  const std::string folder = main.substr(0, main.rfind('/') + 1);
  const std::string xml = source.archive->read(main);
  const pugi::xml_document document = parse_xml(xml, source.options.limits);
  const pugi::xml_node root = document.document_element();
  const pugi::xml_node stated = root.first_element_by_path("Record1/Axes");
  const pugi::xml_node record = root.child("Record3");
  if (!stated || !record) damaged("its main.xml describes no surface");
  Axes axes{x3p_axis(stated.child("CX"), false), x3p_axis(stated.child("CY"), false),
            x3p_axis(stated.child("CZ"), true)};

  const bool is_list = !record.child("ListDimension").empty();
  Grid grid = checked_grid(
      required_number(text_at(record, is_list ? "ListDimension" : "MatrixDimension/SizeX"), "SizeX"),
      is_list ? 1 : required_number(text_at(record, "MatrixDimension/SizeY"), "SizeY"), source.options.limits);
  if (const pugi::xml_node link = record.child("DataLink")) {
    x3p_binary_points(source, link, folder, grid.size(), axes);
  } else {
    read_list(record.child("DataList"), grid.size(), axes);
  }
  for (Axis& axis : axes) {
    if (axis.absolute) scale(axis.values, axis.increment_um, axis.offset_um);
  }
  Scan scan;
  if (axes[0].absolute || axes[1].absolute) {
    scan = from_positions(axes, grid, source.options);
  } else {
    grid = {grid.nx, grid.ny, axes[0].increment_um, axes[1].increment_um, axes[0].offset_um, axes[1].offset_um};
    scan.surface = Surface(grid, std::move(axes[2].values));
  }
  read_rotation(root, scan);
  read_description(root.child("Record2"), scan);
  warn_of_oddities(root, axes[2], scan);
  const std::string checksum = folder + "md5checksum.hex";
  if (source.has(checksum) &&
      lower_case(decode_text(source.archive->read(checksum))).find(md5(xml)) == std::string::npos) {
    scan.warnings.emplace_back("The description in main.xml fails its checksum, so it may have been edited.");
  }
  return scan;
}

EncodedScan write_x3p(const Scan& scan) {
  std::string data;
  append_numbers(data, scan.surface.heights(), [](double z_um) { return z_um / um_per_m; });
  const std::string xml = main_xml(scan, data);
  const std::string checksum = md5(xml) + " *main.xml\n";
  // Measured doubles hardly shrink, and deflating them would take many times as long as writing them.
  return {zipped({{"main.xml", xml}, {"bindata/data.bin", data}, {"md5checksum.hex", checksum}}, false)};
}

}  // namespace asperity::io
