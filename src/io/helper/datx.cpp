// The surface of a DATX file, through HDF5.
#include <fmt/format.h>
#include <hdf5.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <memory>

#include "core/text.hpp"
#include "core/units.hpp"
#include "io/formats/helper.hpp"
#include "io/reader.hpp"

namespace asperity::io {
namespace {

/// Any kind of HDF5 object, which may be absent.
class Handle {
 public:
  Handle(hid_t id) : id_(id) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  operator hid_t() const { return id_; }
  bool exists() const { return id_ >= 0; }

 private:
  hid_t id_;
};

/// Reads an attribute that has one element.
bool read_attribute(hid_t object, const char* name, hid_t type, void* target) {
  const Handle attribute = H5Aopen(object, name, H5P_DEFAULT);
  return attribute.exists() && H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) == 1 &&
         H5Aread(attribute, type, target) >= 0;
}

std::optional<double> number_attribute(hid_t object, const char* name) {
  double value = 0;
  return read_attribute(object, name, H5T_NATIVE_DOUBLE, &value) ? std::optional(value) : std::nullopt;
}

std::string taken_text(char* text) {
  const std::unique_ptr<char, herr_t (*)(void*)> guard(text, H5free_memory);
  return text == nullptr ? "" : text;
}

std::string text_attribute(hid_t object, const char* name) {
  const Handle type = H5Aget_type(Handle(H5Aopen(object, name, H5P_DEFAULT)));
  if (H5Tget_class(type) != H5T_STRING) return {};
  if (H5Tis_variable_str(type) > 0) {
    char* text = nullptr;
    return read_attribute(object, name, type, static_cast<void*>(&text)) ? taken_text(text) : "";
  }
  std::array<char, 256> text{};
  return H5Tget_size(type) < text.size() && read_attribute(object, name, type, text.data()) ? text.data() : "";
}

double spacing_um(hid_t dataset, const char* converter) {
  const Handle type = H5Tcreate(H5T_COMPOUND, sizeof(hvl_t));
  H5Tinsert(type, "Parameters", 0, Handle(H5Tvlen_create(H5T_NATIVE_DOUBLE)));
  hvl_t parameters{};
  if (!read_attribute(dataset, converter, type, &parameters)) return 0;
  const double spacing_m = parameters.len > 1 ? static_cast<const double*>(parameters.p)[1] : 0;
  H5free_memory(parameters.p);
  return spacing_m * um_per_m;
}

/// The path that /MetaData gives for the measurement's surface; empty if it gives none.
std::string linked_surface(hid_t file, hid_t access) {
  const Handle table = H5Dopen2(file, "/MetaData", access);
  const Handle stored = H5Dget_type(table);
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Dget_space(table)));
  if (count < 1 || count > 100'000 || H5Tget_nmembers(stored) != 3) return {};
  using Row = std::array<char*, 3>;  // source, link, destination
  const Handle type = H5Tcreate(H5T_COMPOUND, sizeof(Row));
  for (unsigned i = 0; i < 3; ++i) {
    const Handle member = H5Tget_member_type(stored, i);
    if (H5Tis_variable_str(member) <= 0) return {};
    H5Tinsert(type, taken_text(H5Tget_member_name(stored, i)).c_str(), i * sizeof(char*), member);
  }
  std::vector<Row> rows(static_cast<std::size_t>(count));
  if (H5Dread(table, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows.data()) < 0) return {};
  std::map<std::pair<std::string, std::string>, std::string> links;
  for (const Row& row : rows) links[{taken_text(row[0]), taken_text(row[1])}] = taken_text(row[2]);
  std::string node = "Root";
  for (const char* link : {"Measurement", "Surface", "Path"}) node = links[{node, link}];
  return node;
}

std::string surface_path(hid_t file, hid_t access) {
  std::array<char, 256> name{};
  const auto has_entry = [&](hsize_t index) {
    return H5Lget_name_by_idx(file, "/Data/Surface", H5_INDEX_NAME, H5_ITER_INC, index, name.data(), name.size(),
                              access) > 0;
  };
  if (has_entry(1)) {
    std::string path = linked_surface(file, access);
    if (path.empty())
      throw Refusal("holds several surfaces and does not say which was measured; export that one alone");
    return path;
  }
  if (!has_entry(0)) throw Refusal("is an HDF5 file without a Zygo surface; export the heights as DATX or X3P");
  return fmt::format("/Data/Surface/{}", name.data());
}

Grid grid_of(hid_t dataset, const Source& source) {
  const Handle space = H5Dget_space(dataset);
  const Handle layout = H5Dget_create_plist(dataset);
  std::array<hsize_t, 2> size{};
  if (H5Sget_simple_extent_ndims(space) != 2 || H5Sget_simple_extent_dims(space, size.data(), nullptr) < 0) {
    damaged("its surface is no grid");
  }
  if (H5Pget_external_count(layout) != 0 || H5Pget_layout(layout) == H5D_VIRTUAL)
    damaged("its heights lie in other files");
  Grid grid = checked_grid(static_cast<double>(size[1]), static_cast<double>(size[0]), source.options.limits);
  const std::uint64_t stored = std::min<std::uint64_t>(H5Dget_storage_size(dataset), source.bytes.size());
  const std::uint64_t needed = grid.size() * std::min<std::size_t>(H5Tget_size(Handle(H5Dget_type(dataset))), 16);
  check_unpacked_size(needed, stored, source.options.limits);
  if (H5Pget_nfilters(layout) == 0 && stored < needed) truncated();
  grid.dx_um = spacing_um(dataset, "X Converter");
  grid.dy_um = spacing_um(dataset, "Y Converter");
  return grid;
}

double fringe_um(hid_t dataset) {
  const auto wavelength_m = number_attribute(dataset, "Wavelength");
  const auto factor = number_attribute(dataset, "Interferometric Scale Factor");
  if (!wavelength_m || !factor) damaged("it holds fringes without their wavelength or scale factor");
  return *wavelength_m * um_per_m * *factor * number_attribute(dataset, "Obliquity Factor").value_or(1);
}

}  // namespace

std::string helper::unpack_datx(Source& source) {
  const Handle in_memory = H5Pcreate(H5P_FILE_ACCESS);
  H5Pset_fapl_core(in_memory, 1 << 16, false);
  H5Pset_file_image(in_memory, source.bytes.data(), source.bytes.size());
  const Handle file = H5Fopen("asperity-datx-in-memory", H5F_ACC_RDONLY, in_memory);
  if (!file.exists()) throw Refusal("is a truncated or damaged HDF5 file; copy or export it again");
  const Handle access = H5Pcreate(H5P_DATASET_ACCESS);
  const auto stay_in_file = [](const char*, const char*, const char*, const char*, unsigned*, hid_t, void*) {
    return -1;
  };
  H5Pset_elink_cb(access, stay_in_file, nullptr);

  const Handle dataset = H5Dopen2(file, surface_path(file, access).c_str(), access);
  const std::string unit = text_attribute(dataset, "Unit");
  DatxHead head{grid_of(dataset, source), number_attribute(dataset, "No Data").value_or(1e300)};
  if (lower_case(unit) == "fringes") head.fringe_um = fringe_um(dataset);
  std::string content(sizeof head + head.grid.size() * sizeof(double) + unit.size(), '\0');
  std::memcpy(content.data(), &head, sizeof head);
  if (H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, &content[sizeof head]) < 0)
    damaged("its heights cannot be read");
  unit.copy(&content[content.size() - unit.size()], unit.size());
  return content;
}

}  // namespace asperity::io
