#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <tuple>
#include <utility>

#include "asperity/io.hpp"
#include "asperity/table.hpp"
#include "system/memory.hpp"

// The library's types cross to Python as plain tuples, lists and dicts, which pickle by themselves.
namespace asperity::python {

namespace nb = nanobind;

/// The heights, dx, dy, x0 and y0.
using SurfaceParts =
    std::tuple<nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>, double, double, double, double>;

inline Surface to_surface(const SurfaceParts& parts) {
  const auto& [array, dx, dy, x0, y0] = parts;
  std::vector<double> heights;
  heights.reserve(array.size());
  prefer_huge_pages(heights.data(), array.nbytes());
  heights.assign(array.data(), array.data() + array.size());
  return {{array.shape(1), array.shape(0), dx, dy, x0, y0}, std::move(heights)};
}

/// None if it is empty. The array shares the heights, and keeps `owner` alive.
template <class Height, class AnySurface>
nb::object surface_view(AnySurface& surface, std::shared_ptr<const void> owner) {
  const Grid& grid = surface.grid();
  if (grid.size() == 0) return nb::none();
  using Owner = std::shared_ptr<const void>;
  const nb::capsule keeper(new Owner(std::move(owner)), [](void* kept) noexcept { delete static_cast<Owner*>(kept); });
  const nb::ndarray<nb::numpy, Height> array(surface.heights().data(), {grid.ny, grid.nx}, keeper);
  return nb::make_tuple(array, grid.dx_um, grid.dy_um, grid.x0_um, grid.y0_um);
}

inline nb::object from_surface(Surface surface) {
  const auto owner = std::make_shared<Surface>(std::move(surface));
  return surface_view<double>(*owner, owner);
}

/// A file's name or metadata may hold bytes that are no UTF-8.
inline nb::str text(std::string_view bytes) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(bytes.data(), static_cast<Py_ssize_t>(bytes.size()), "replace"));
}

inline nb::list texts(const std::vector<std::string>& all) {
  nb::list list;
  for (const std::string& one : all) list.append(text(one));
  return list;
}

/// Calls `visit(key, member)` for the members that cross as they are.
template <class Visit>
void plain_members(Scan& scan, const Visit& visit) {
  visit("format", scan.format);
  visit("metadata", scan.metadata);
  visit("rows_flipped", scan.rows_flipped);
  visit("rotation", scan.rotation);
  visit("filled_pct", scan.filled_pct);
  StatedSettings& stated = scan.stated;
  visit("lambda_s_um", stated.lambda_s_um);
  visit("lambda_c_um", stated.lambda_c_um);
  visit("lambda_f_um", stated.lambda_f_um);
  visit("sections", stated.sections);
  visit("filter", stated.filter);
  visit("standard", stated.standard);
  visit("conventions", stated.conventions);
  visit("measuring_range_um", stated.measuring_range_um);
  visit("over_range", stated.over_range);
}

using Printed = std::vector<std::tuple<std::string, double, std::string>>;
using Cutoffs = std::optional<std::pair<std::optional<double>, std::optional<double>>>;
/// The surface, and all else by name.
using ScanParts = std::pair<SurfaceParts, nb::dict>;

inline nb::tuple from_scan(Scan scan) {
  nb::dict facts;
  plain_members(scan, [&](const char* key, const auto& member) { facts[key] = nb::cast(member); });
  Printed printed;
  for (const InstrumentResult& result : scan.instrument_results)
    printed.emplace_back(result.name, result.value, result.unit);
  facts["instrument_results"] = printed;
  facts["filtered"] = scan.filtered ? Cutoffs({scan.filtered->lambda_s_um, scan.filtered->lambda_c_um}) : Cutoffs();
  facts["warnings"] = texts(scan.warnings);
  return nb::make_tuple(from_surface(std::move(scan.surface)), facts);
}

/// Sets `member` if `values` has something for it.
template <class Member>
void take(const nb::dict& values, const char* key, Member& member) {
  if (values.contains(key) && !values[key].is_none()) member = nb::cast<Member>(values[key]);
}

inline Scan to_scan(const ScanParts& parts) {
  const nb::dict& facts = parts.second;
  Scan scan{to_surface(parts.first)};
  plain_members(scan, [&](const char* key, auto& member) { take(facts, key, member); });
  take(facts, "warnings", scan.warnings);
  Cutoffs filtered;
  take(facts, "filtered", filtered);
  if (filtered) scan.filtered = {filtered->first, filtered->second};
  Printed printed;
  take(facts, "instrument_results", printed);
  for (const auto& [name, value, unit] : printed) scan.instrument_results.push_back({name, value, unit});
  return scan;
}

/// A file, or the headings and the rows.
inline std::variant<std::filesystem::path, DataTable> to_table(nb::handle table) {
  if (!nb::isinstance<nb::tuple>(table)) return nb::cast<std::filesystem::path>(table);
  return DataTable{nb::cast<std::vector<std::string>>(table[0]), nb::cast<decltype(DataTable::rows)>(table[1])};
}

}  // namespace asperity::python
