// PLY and STL, as text or binary. Their vertices are a point cloud, and their facets tell a surface from a body.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "core/text.hpp"
#include "io/bytes.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/positions.hpp"
#include "io/text_fields.hpp"

namespace asperity::io {
namespace {

using Vertex = std::array<double, 3>;
using Facet = std::array<std::size_t, 3>;

struct Mesh {
  std::vector<Vertex> vertices;
  std::vector<Facet> facets;

  /// As seen from above, doubled, and negative for a facet that faces down.
  double area_of(const Facet& facet) const {
    const Vertex& a = vertices[facet[0]];
    const Vertex& b = vertices[facet[1]];
    const Vertex& c = vertices[facet[2]];
    const double area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1]);
    return std::isfinite(area) ? area : 0;
  }
};

/// The facets that face one way.
struct MeshSide {
  double area = 0;
  double largest = 0;
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  std::vector<bool> has_vertex;

  MeshSide(const Mesh& mesh, double direction) : has_vertex(mesh.vertices.size()) {
    for (const Facet& facet : mesh.facets) {
      const double seen = direction * mesh.area_of(facet);
      if (!(seen > 0)) continue;
      area += seen;
      largest = std::max(largest, seen);
      for (const std::size_t corner : facet) {
        has_vertex[corner] = true;
        lowest = std::min(lowest, mesh.vertices[corner][2]);
        highest = std::max(highest, mesh.vertices[corner][2]);
      }
    }
  }
};

/// A body has an underside, whose vertices would mix with those of its top. Returns whether a base was dropped.
bool keep_top(Mesh& mesh, const Source& source) {
  constexpr double stray_share = 0.05;   // of the area, which overhangs and noise may turn over in a scan
  constexpr double coarse_share = 0.05;  // of the area, which no single facet of a scan covers
  const MeshSide top(mesh, 1);
  const MeshSide underside(mesh, -1);
  if (std::min(top.area, underside.area) <= stray_share * std::max(top.area, underside.area)) return false;
  if (top.largest > coarse_share * top.area && underside.largest > coarse_share * underside.area)
    source.not_a_scan("the CAD model of a body");
  if (underside.highest - underside.lowest > 1e-6 * (top.highest - underside.lowest)) {
    throw Refusal("holds a mesh with several heights at one place; export the measured face alone, with z up");
  }
  std::size_t kept = 0;
  for (std::size_t i = 0; i < mesh.vertices.size(); ++i) {
    if (top.has_vertex[i]) mesh.vertices[kept++] = mesh.vertices[i];
  }
  mesh.vertices.resize(kept);
  return true;
}

Scan scan_of_mesh(Mesh mesh, const Source& source) {
  const ReadOptions& options = source.options;
  const bool had_base = keep_top(mesh, source);
  if (!options.xy_unit_um || !options.z_unit_um)
    throw Refusal("is a mesh or point cloud, which states no units; give them with `xy_unit` and `z_unit`");
  // Facets repeat their vertices. Row by row, those of a grid are also found fastest.
  std::vector<Vertex>& vertices = mesh.vertices;
  std::erase_if(vertices, [](const Vertex& at) { return !std::isfinite(at[0] + at[1]); });
  for (Vertex& at : vertices) at[2] = std::isfinite(at[2]) ? at[2] : HUGE_VAL;  // NaN cannot be sorted
  std::ranges::sort(vertices, {}, [](const Vertex& at) { return std::tie(at[1], at[0], at[2]); });
  vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
  if (vertices.empty()) throw Refusal("has no measured point; measure or export it again");
  checked_grid(static_cast<double>(vertices.size()), 1, options.limits);
  std::vector<double> values;
  values.reserve(3 * vertices.size());
  for (const Vertex& at : vertices) values.insert(values.end(), {at[0], at[1], at[2] == HUGE_VAL ? unmeasured : at[2]});
  mesh = {};
  std::vector<std::string> warnings;
  const std::span<double> all(values);
  remove_markers(all.subspan(2), 3, options, warnings);
  Scan scan = surface_from({all, 3, *options.xy_unit_um}, {all.subspan(1), 3, *options.xy_unit_um},
                           {all.subspan(2), 3, *options.z_unit_um}, options);
  scan.warnings.insert(scan.warnings.end(), warnings.begin(), warnings.end());
  if (had_base) scan.warnings.emplace_back("The mesh is a body on a flat base, of which the top was read.");
  return scan;
}

struct PlyProperty {
  std::string_view name;
  NumberType type;
  std::optional<NumberType> count_type;  ///< for a list
};

struct PlyElement {
  std::string_view name;
  double count;
  std::vector<PlyProperty> properties;
};

NumberType ply_type(std::string_view name) {
  // In the order of NumberType, twice.
  constexpr auto names =
      std::to_array<std::string_view>({"uchar", "char", "ushort", "short", "uint", "int", "float", "double", "uint8",
                                       "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"});
  const auto* const found = std::ranges::find(names, name);
  if (found == names.end()) unread_variant(fmt::format("a PLY file with numbers of the type '{}'", excerpt(name)));
  return static_cast<NumberType>((found - names.begin()) % 8);
}

/// The numbers after the header, one after another.
class PlyBody {
 public:
  PlyBody(std::string_view rest, std::string_view format)
      : rest_(rest),
        is_text_(format == "ascii"),
        order_(format == "binary_big_endian" ? std::endian::big : std::endian::little) {
    if (!is_text_ && !format.starts_with("binary_")) damaged("its header names no format");
  }

  double take(NumberType type) {
    if (is_text_) return take_numbers(rest_, 1)[0];
    const double value = number_at(Bytes(rest_, order_), type, 0);
    rest_.remove_prefix(size_of(type));
    return value;
  }

  /// A number of items, each of which takes at least a byte.
  std::size_t checked_count(double count) const {
    if (!(count >= 0 && count <= static_cast<double>(rest_.size()))) truncated();
    return static_cast<std::size_t>(count);
  }

 private:
  std::string_view rest_;
  bool is_text_;
  std::endian order_;
};

/// A polygon becomes a fan of triangles.
void add_polygon(const std::vector<double>& corners, Mesh& mesh) {
  const auto vertex = [&](std::size_t corner) {
    if (!(corners[corner] >= 0 && corners[corner] < static_cast<double>(mesh.vertices.size())))
      damaged("a facet names a vertex that it lacks");
    return static_cast<std::size_t>(corners[corner]);
  };
  for (std::size_t i = 2; i < corners.size(); ++i) mesh.facets.push_back({vertex(0), vertex(i - 1), vertex(i)});
}

void read_ply_element(const PlyElement& element, PlyBody& body, Mesh& mesh) {
  if (element.properties.empty()) return;
  const bool is_vertex = element.name == "vertex";
  const bool is_face = element.name == "face" && !mesh.vertices.empty();
  for (const std::string_view axis : {"x", "y", "z"}) {
    if (is_vertex && std::ranges::count(element.properties, axis, &PlyProperty::name) == 0)
      throw Refusal("is a PLY file whose vertices lack x, y or z; export it again with all three");
  }
  std::vector<double> list;
  for (std::size_t left = body.checked_count(element.count); left > 0; --left) {
    Vertex vertex{};
    for (const PlyProperty& property : element.properties) {
      if (property.count_type) {
        list.resize(body.checked_count(body.take(*property.count_type)));
        for (double& item : list) item = body.take(property.type);
        if (is_face && property.name.starts_with("vertex_ind")) add_polygon(list, mesh);
        continue;
      }
      const double value = body.take(property.type);
      const std::size_t axis = property.name.size() == 1 ? std::string_view("xyz").find(property.name) : 3;
      if (axis < 3) vertex.at(axis) = value;
    }
    if (is_vertex) mesh.vertices.push_back(vertex);
  }
}

constexpr std::size_t stl_header = 84;
constexpr std::size_t stl_facet = 50;

bool has_stl_size(std::string_view bytes) {
  return bytes.size() > stl_header &&
         bytes.size() == stl_header + stl_facet * Bytes(bytes).at<std::uint32_t>(stl_header - 4);
}

bool is_stl_text(const Source& source) {
  const std::string head = lower_case(trimmed(std::string_view(source.head).substr(0, 1024)));
  return head.starts_with("solid") && head.find("facet normal") != std::string::npos && looks_like_text(head);
}

std::vector<Vertex> stl_text_vertices(std::string_view text) {
  std::vector<Vertex> vertices;
  bool ended = false;
  while (!text.empty()) {
    std::string_view line = take_line(text);
    const std::string word = lower_case(line.substr(0, 6));
    if (!line.empty()) ended = word == "endsol" || word == "end so";
    if (word != "vertex") continue;
    line.remove_prefix(word.size());
    const std::vector<double> at = take_numbers(line, 3);
    vertices.push_back({at[0], at[1], at[2]});
  }
  if (!ended) truncated();
  return vertices;
}

std::vector<Vertex> stl_binary_vertices(const Bytes& file) {
  const Bytes facets(file.slice(stl_header, file.at<std::uint32_t>(stl_header - 4), stl_facet));
  std::vector<Vertex> vertices(facets.size() / stl_facet * 3);
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    const std::size_t at = i / 3 * stl_facet + 12 * (1 + i % 3);  // after the normal
    vertices[i] = {facets.at<float>(at), facets.at<float>(at + 4), facets.at<float>(at + 8)};
  }
  return vertices;
}

}  // namespace

Scan read_ply(Source& source) {
  std::string_view rest = source.bytes;
  std::string_view format;
  std::vector<PlyElement> elements;
  for (std::string_view line; line != "end_header";) {
    if (rest.empty()) truncated();
    line = take_line(rest);
    const auto words = words_of(line);
    if (words.size() < 3) continue;
    if (words[0] == "format") format = words[1];
    if (words[0] == "element") elements.push_back({words[1], required_number(words[2], "number of elements"), {}});
    if (words[0] != "property" || elements.empty()) continue;
    const bool is_list = words[1] == "list" && words.size() > 4;
    elements.back().properties.push_back(is_list ? PlyProperty{words[4], ply_type(words[3]), ply_type(words[2])}
                                                 : PlyProperty{words[2], ply_type(words[1]), std::nullopt});
  }
  PlyBody body(rest, format);
  Mesh mesh;
  for (const PlyElement& element : elements) read_ply_element(element, body, mesh);
  return scan_of_mesh(std::move(mesh), source);
}

/// The binary kind has no signature, and may start with "solid" too.
bool is_stl(const Source& source) {
  return has_stl_size(source.bytes) || is_stl_text(source) ||
         (ending_of(source.path) == ".stl" && !looks_like_text(source.head));
}

Scan read_stl(Source& source) {
  const bool is_text = !has_stl_size(source.bytes) && is_stl_text(source);
  Mesh mesh{is_text ? stl_text_vertices(source.take_text()) : stl_binary_vertices(Bytes(source.bytes)), {}};
  mesh.facets.resize(mesh.vertices.size() / 3);
  for (std::size_t i = 0; i < mesh.facets.size(); ++i) mesh.facets[i] = {3 * i, 3 * i + 1, 3 * i + 2};
  return scan_of_mesh(std::move(mesh), source);
}

}  // namespace asperity::io
