#include <fmt/format.h>
#include <hdf5.h>
#include <zlib.h>
#include <zstd.h>

#include <cmath>

#include "io/bytes.hpp"
#include "tests/io/specimens.hpp"

namespace asperity::test {
namespace {

using namespace std::string_literals;
using io::store;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using i16 = std::int16_t;
using i32 = std::int32_t;

template <class... Numbers>
std::string pack(Numbers... numbers) {
  std::string bytes;
  ((bytes.resize(bytes.size() + sizeof numbers), store(bytes, bytes.size() - sizeof numbers, numbers)), ...);
  return bytes;
}

template <class Number>
std::string big(Number number) {
  const std::string bytes = pack(number);
  return {bytes.rbegin(), bytes.rend()};
}

/// The gap keeps its value; all else is multiplied by `factor`.
template <class Number>
std::string data(const Pattern& pattern, double factor = 1) {
  std::string bytes;
  for (const double count : pattern.counts())
    bytes += pack(static_cast<Number>(count == pattern.gap ? count : count * factor));
  return bytes;
}

std::string padded(std::string text, std::size_t size, char filler = '\0') {
  text.resize(size, filler);
  return text;
}

std::string block(std::size_t size, const std::vector<std::pair<std::size_t, std::string>>& fields) {
  std::string bytes(size, '\0');
  for (const auto& [at, content] : fields) bytes.replace(at, content.size(), content);
  return bytes;
}

std::string sized(const std::string& content) { return pack(static_cast<u32>(content.size())) + content; }

Specimen x3p() {
  const Pattern pattern{.lowest = 2e9, .gap = 7};
  const Members members{
      {"scan/main.xml",
       "<ISO5436_2><Record1><Axes><CX><AxisType>I</AxisType><Increment>5E-0007</Increment></CX><CY><AxisType>I"
       "</AxisType><Increment>7.5e-7</Increment></CY><CZ><DataType>L</DataType><Increment>2.5e-7</Increment></CZ></"
       "Axes>"
       "</Record1><Record3><MatrixDimension><SizeX>7</SizeX><SizeY>5</SizeY></MatrixDimension><DataLink><PointDataLink>"
       "d.bin</PointDataLink><ValidPointsLink>v.bin</ValidPointsLink></DataLink></Record3></ISO5436_2>"},
      {"scan/d.bin", data<i32>(pattern)},
      {"scan/v.bin", "\xFF\xFD\xFF\xFF\xFF"}};
  return {"x3p", "a.x3p", archive_of(members), pattern.surface(), {}, members};
}

Specimen sdf(const std::string& signature, double gap) {
  const Pattern pattern{.lowest = -32000, .gap = gap};
  const std::string size = signature == "bISO-2.0" ? pack(u32{7}, u32{5}) : pack(u16{7}, u16{5});
  return {"sdf", signature + ".sdf",
          padded(signature, 42) + size + pack(5e-7, 7.5e-7, 2.5e-7, -1.0) + "\0\5\0"s + data<i16>(pattern),
          pattern.surface()};
}

Specimen sur(bool compressed) {
  const Pattern pattern{.lowest = 2e9, .gap = 2e9 - 2};
  std::string heights = data<i32>(pattern);
  if (compressed) {
    std::string packed(1000, '\0');
    uLongf size = packed.size();
    compress(reinterpret_cast<Bytef*>(packed.data()), &size, reinterpret_cast<const Bytef*>(heights.data()),
             heights.size());
    heights = pack(u32{1}, static_cast<u32>(heights.size()), static_cast<u32>(size)) + packed.substr(0, size);
  }
  const std::string header =
      block(512, {{0, compressed ? "DSCOMPRESSED" : "DIGITAL SURF"},
                  {18, pack(i16{2})},
                  {86, pack(i16{1})},
                  {98, pack(i16{32}, i32{2'000'000'000}, i32{2'100'000'000}, 7, 5, 35, 0.0005F, 750.0F, 0.25F)},
                  {180, "mm"},
                  {196, "nm"},
                  {212, "\xB5m"}});
  return {"sur", compressed ? "packed.sur" : "a.sur", header + heights, pattern.surface()};
}

Specimen nms() {
  const Pattern pattern{.lowest = 65000, .top_first = true};
  const std::string header =
      block(3468, {{16, pack(0.0, 65535 * 0.25)}, {32, "OM_MS_2.0"}, {1368, pack(7, 5, 500.0, 750.0)}});
  return {"nms", "a.nms", header + data<u16>(pattern), pattern.surface()};
}

Specimen gsf() {
  const Pattern pattern{.gap = unmeasured, .top_first = true};
  const std::string header =
      "Gwyddion Simple Field 1.0\nXRes=7\nYRes=5\nXReal=3.5e-6\nYReal=3.75e-6\nXYUnits=m\nZUnits=m\n";
  return {"gsf", "a.gsf", padded(header, header.size() / 4 * 4 + 4) + data<float>(pattern, 0.25e-6), pattern.surface()};
}

/// One page of one strip or one tile, and a description.
std::string tiff_page(std::size_t at, u16 bits, u16 kind, const std::string& samples, const std::string& text,
                      bool last, bool tiled = false, const std::string& first_tag = "",
                      const std::string& last_tag = "") {
  const auto entry = [](u16 tag, u16 type, std::size_t count, std::size_t value) {
    return pack(tag, type, static_cast<u32>(count), static_cast<u32>(value));
  };
  const std::size_t count = (tiled ? 10 : 8) + (first_tag.size() + last_tag.size()) / 12;
  const std::size_t start = at + 6 + 12 * count;
  const std::size_t end = start + samples.size();
  std::string page = pack(static_cast<u16>(count)) + first_tag + entry(256, 4, 1, 7) + entry(257, 4, 1, 5) +
                     entry(258, 3, 1, bits) + entry(262, 3, 1, 1) + entry(270, 2, text.size() + 1, end);
  page += tiled
              ? entry(322, 4, 1, 16) + entry(323, 4, 1, 16) + entry(324, 4, 1, start) + entry(325, 4, 1, samples.size())
              : entry(273, 4, 1, start) + entry(279, 4, 1, samples.size());
  return page + entry(339, 3, 1, kind) + last_tag + pack(static_cast<u32>(last ? 0 : end + text.size() + 1)) + samples +
         text + '\0';
}

Specimen tiff(bool tiled) {
  const Pattern pattern{.lowest = tiled ? 4e9 : -32000, .gap = 9, .top_first = true};
  std::string samples = tiled ? "" : data<i16>(pattern);
  for (std::size_t row = 0; tiled && row < 16; ++row)
    samples += padded(row < 5 ? data<u32>(pattern).substr(row * 28, 28) : "", 64);
  return {"tiff",
          tiled ? "tiled.tif" : "a.tif",
          "II*\0\x08\0\0\0"s + tiff_page(8, tiled ? 32 : 16, tiled ? 1 : 2, samples, "heights", true, tiled),
          pattern.surface(),
          {.z_unit_um = 0.25, .dx_um = 0.5, .dy_um = 0.75, .missing_value = 9}};
}

/// A page that is marked as a preview comes first, and the second names its value for no data.
Specimen tiff_with_preview() {
  const Pattern pattern{.gap = 9, .top_first = true};
  std::string bytes = "II*\0\x08\0\0\0"s +
                      tiff_page(8, 16, 1, std::string(70, 'x'), "preview", false, false, pack(u16{254}, u16{4}, 1, 1));
  bytes += tiff_page(bytes.size(), 16, 1, data<u16>(pattern), "heights", true, false, "",
                     pack(u16{42113}, u16{2}, 2) + "9\0\0\0"s);
  return {"tiff", "preview.tif", bytes, pattern.surface(), {.z_unit_um = 0.25, .dx_um = 0.5, .dy_um = 0.75}};
}

Specimen lext() {
  const Pattern pattern{.lowest = 65000, .top_first = true};
  std::string bytes =
      "II*\0\x08\0\0\0"s +
      tiff_page(
          8, 8, 1, std::string(35, 'x'),
          "<TiffTagDescData><HeightInfo><HeightDataPerPixelX>500000</HeightDataPerPixelX><HeightDataPerPixelY>750000"
          "</HeightDataPerPixelY><HeightDataPerPixelZ>250000</HeightDataPerPixelZ></HeightInfo></TiffTagDescData>",
          false);
  bytes += tiff_page(bytes.size(), 16, 1, data<u16>(pattern), "HEIGHT", true);
  return {"lext", "a.lext", bytes, pattern.surface()};
}

Specimen plu() {
  const Pattern pattern{.gap = 1000001, .top_first = true};
  const std::string header = block(508, {{0, "Fri Mar 10 16:35:59 2023"},
                                         {388, pack(5, 7)},
                                         {404, pack(0.5F, 0.75F)},
                                         {428, pack(3)},
                                         {500, pack(5, 7)}});
  return {"plu", "a.plu", header + data<float>(pattern, 0.25), pattern.surface()};
}

Specimen plux() {
  const Pattern pattern{.gap = unmeasured, .top_first = true};
  const Members members{
      {"./index.xml",
       "<xml><GENERAL><FOV_X>0.5</FOV_X><FOV_Y>0.75</FOV_Y><IMAGE_SIZE_X>7</IMAGE_SIZE_X>"
       "<IMAGE_SIZE_Y>5</IMAGE_SIZE_Y></GENERAL><LAYER_0><FILENAME_Z>z.raw</FILENAME_Z></LAYER_0></xml>"},
      {"./z.raw", data<float>(pattern, 0.25)}};
  return {"plux", "a.plux", archive_of(members), pattern.surface(), {}, members};
}

Specimen vk4() {
  const Pattern pattern{.lowest = 4e9, .top_first = true};
  const std::string header = block(300 + 796, {{0, "VK4_"},
                                               {12, pack(84)},
                                               {36, pack(300)},
                                               {84 + 168, pack(500'000, 750'000, 250'000)},
                                               {300, pack(7, 5, 32, 1, 140)}});
  return {"vk4", "a.vk4", header + data<u32>(pattern), pattern.surface()};
}

Specimen vk6(const std::string& magic) {
  return {"vk6", "a." + magic, magic + sized("BM..") + archive_of({{"Vk4File", vk4().bytes}}), vk4().expected};
}

Specimen al3d(bool padding) {
  const Pattern pattern{.gap = 3.000000028e15};
  std::string bytes = "AliconaImaging\0\r\n"s;
  for (const auto& [key, value] : Members{{"Version", "1"},
                                          {"TagCount", "6"},
                                          {"Cols", "7"},
                                          {"Rows", "5"},
                                          {"PixelSizeXMeter", "5e-07"},
                                          {"PixelSizeYMeter", "7.5e-07"},
                                          {"InvalidPixelValue", "3.000000028e+15"},
                                          {"DepthImageOffset", "433"}}) {
    bytes += padded(key, 20) + padded(value, 30) + "\r\n";
  }
  for (std::size_t row = 0; row < 5; ++row)
    bytes += padded(data<float>(pattern, 0.25e-6).substr(28 * row, 28), padding ? 32 : 28);
  return {"al3d", padding ? "a.al3d" : "packed.al3d", bytes, pattern.surface()};
}

Specimen zygo_dat() {
  const Pattern pattern{.lowest = 2e9, .gap = 2147483640, .top_first = true, .dy_um = 0.5};
  std::string bytes = block(840, {{0, "\x88\x1B\x03\x6F"},
                                  {6, big(834)},
                                  {60, big(6)},
                                  {68, big(u16{7}) + big(u16{5}) + big(140)},
                                  {164, big(0.5F) + big(0.008192F)},
                                  {176, big(2.0F)},
                                  {184, big(5e-7F)},
                                  {218, big(u16{1})}});
  for (const double count : pattern.counts()) bytes += big(static_cast<i32>(count));
  return {"zygo_dat", "a.dat", bytes, pattern.surface()};
}

/// Chunked and deflated, with a second surface that /MetaData does not name.
Specimen datx() {
  const Pattern pattern{.gap = 1.7e308, .top_first = true};
  std::vector<hid_t> opened;
  const auto keep = [&](hid_t id) { return opened.emplace_back(id); };
  const hid_t access = keep(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_core(access, 1024, false);
  const hid_t file = keep(H5Fcreate("specimen", H5F_ACC_TRUNC, H5P_DEFAULT, access));
  const std::array<hsize_t, 3> size{5, 7, 3};
  const hid_t layout = keep(H5Pcreate(H5P_DATASET_CREATE));
  H5Pset_chunk(layout, 2, size.data());
  H5Pset_deflate(layout, 6);
  H5Pset_obj_track_times(layout, false);
  for (const char* group : {"/Data", "/Data/Surface"})
    keep(H5Gcreate2(file, group, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
  hid_t heights = -1;
  for (const char* name : {"/Data/Surface/a", "/Data/Surface/b"}) {
    heights = keep(H5Dcreate2(file, name, H5T_NATIVE_DOUBLE, keep(H5Screate_simple(2, size.data(), nullptr)),
                              H5P_DEFAULT, layout, H5P_DEFAULT));
  }
  H5Dwrite(heights, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, data<double>(pattern, 250).data());
  const auto attach = [&](const char* name, hid_t type, const void* value) {
    H5Awrite(keep(H5Acreate2(heights, name, type, keep(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT)), type, value);
  };
  const hid_t text = keep(H5Tcopy(H5T_C_S1));
  H5Tset_size(text, H5T_VARIABLE);
  const char* const unit = "NanoMeters";
  attach("Unit", text, &unit);
  attach("No Data", H5T_NATIVE_DOUBLE, &pattern.gap);
  const hid_t converter = keep(H5Tcreate(H5T_COMPOUND, sizeof(hvl_t)));
  H5Tinsert(converter, "Parameters", 0, keep(H5Tvlen_create(H5T_NATIVE_DOUBLE)));
  for (const auto& [name, spacing_m] : {std::pair{"X Converter", 5e-7}, {"Y Converter", 7.5e-7}}) {
    std::array parameters{0.0, spacing_m};
    const hvl_t list{parameters.size(), parameters.data()};
    attach(name, converter, &list);
  }
  const hid_t row = keep(H5Tcreate(H5T_COMPOUND, 3 * sizeof(char*)));
  for (std::size_t i = 0; i < 3; ++i)
    H5Tinsert(row, std::array{"Source", "Link", "Destination"}.at(i), i * sizeof(char*), text);
  const std::array links{"Root", "Measurement", "m", "m", "Surface", "s", "s", "Path", "/Data/Surface/b"};
  H5Dwrite(keep(H5Dcreate2(file, "/MetaData", row, keep(H5Screate_simple(1, &size[2], nullptr)), H5P_DEFAULT,
                           H5P_DEFAULT, H5P_DEFAULT)),
           row, H5S_ALL, H5S_ALL, H5P_DEFAULT, links.data());
  H5Fflush(file, H5F_SCOPE_GLOBAL);
  std::string bytes(static_cast<std::size_t>(H5Fget_file_image(file, nullptr, 0)), '\0');
  H5Fget_file_image(file, bytes.data(), bytes.size());
  std::for_each(opened.rbegin(), opened.rend(), H5Idec_ref);
  return {"datx", "a.datx", bytes, pattern.surface()};
}

Specimen opd() {
  const Pattern pattern{.lowest = 32000, .gap = 32766};
  std::string heights = pack(u16{7}, u16{5}, u16{2});
  for (std::size_t i = 0; i < 35; ++i) heights += pack(static_cast<i16>(pattern.counts()[i % 5 * 7 + i / 5]));
  const auto entry = [](const char* name, i16 type, i32 size) { return padded(name, 16) + pack(type, size, u16{0}); };
  return {"opd", "a.opd",
          "\1\0"s + entry("Directory", 1, 120) + entry("RAW_DATA", 3, 76) + entry("Wavelength", 7, 4) +
              entry("Pixel_size", 7, 4) + entry("Aspect", 7, 4) + heights + pack(250.0F, 0.0005F, 1.5F),
          pattern.surface()};
}

Specimen frt(bool as_channel) {
  const Pattern pattern{.lowest = 65000, .gap = 1};
  const auto part = [](u16 id, const std::string& content) { return pack(id) + sized(content); };
  return {"frt", as_channel ? "channel.frt" : "a.frt",
          "FRTM_GLIDERV1.00" + pack(u16{5}) + part(0x66, pack(7, 5, 16)) + part(0x67, pack(3.5e-6, 3.75e-6)) +
              part(0x6C, pack(0, 2.5e-7)) + part(0x70, pack(5, 65529)) +
              (as_channel ? part(0x7D, pack(0, 0, 4, 7, 5, 16) + data<u16>(pattern)) : part(0x0B, data<u16>(pattern))),
          pattern.surface()};
}

Specimen bcr(bool is_float) {
  const Pattern pattern{.lowest = 32000, .gap = is_float ? 3.4e38 : 32767, .top_first = true};
  std::string bytes = padded(
      fmt::format(
          "fileformat = {}\nxpixels = 7\nypixels = 5\nxlength = 3500\nylength = 3.75\nyunit = um\nbit2nm = 250\n{}",
          is_float ? "bcrf" : "bcrstm", is_float ? "" : "intelmode = 0\n"),
      2048, ' ');
  for (const double count : pattern.counts())
    bytes += is_float ? pack(static_cast<float>(count)) : big(static_cast<i16>(count));
  return {"bcr", is_float ? "a.bcrf" : "a.bcr", bytes, pattern.surface()};
}

Specimen gwy() {
  const Pattern pattern{.gap = 1, .top_first = true};
  const auto object = [](const std::string& name, const std::string& content) {
    return name + "\0oType\0"s + sized(content);
  };
  const auto unit = [&](const char* name, const std::string& symbol) {
    return object(name, "unitstr\0s"s + symbol + '\0');
  };
  const auto field = [&](const char* name, const std::string& z_unit, const std::string& values) {
    return object(name, "xres\0i"s + pack(7) + "yres\0i"s + pack(5) + "xreal\0d"s + pack(3.5e-6) + "yreal\0d"s +
                            pack(3.75e-6) + unit("si_unit_xy", "m") + unit("si_unit_z", z_unit) + "data\0D"s +
                            pack(35) + values);
  };
  return {
      "gwy", "a.gwy",
      "GWYPGwyContainer\0"s +
          sized(field("/1/data", "V", data<double>(pattern)) + field("/10/data", "m", data<double>(pattern)) +
                field("/2/data", "m", data<double>(pattern, 0.25e-6)) + field("/2/mask", "", data<double>(pattern, 0))),
      pattern.surface()};
}

Specimen tmd() {
  const Pattern pattern{.gap = -1e10, .top_first = true};
  return {"tmd", "a.tmd",
          "Binary TrueMap Data File v2.0\r\n\0\0"s + pack(7, 5, 0.0035F, 0.00375F, 0.0F, 0.0F) +
              data<float>(pattern, 0.25e-3),
          pattern.surface()};
}

Specimen opdx(bool is_map, bool is_stylus = false) {
  const Pattern pattern{.ny = is_map ? 5U : 1U, .gap = unmeasured};
  const auto item = [](const char* name, const std::string& type, const std::string& content) {
    return sized(name) + type + '\4' + sized(content);
  };
  const auto length = [&](const char* name, double value, const char* unit) {
    return item(name, "\x13", pack(value) + sized(unit) + sized("?"));
  };
  const std::string channel =
      length("DataScale", 250, "Nanometer") +
      (is_map
           ? length("Dimension1Extent", 3, "Micrometer") + length("Dimension2Extent", 0.003, "Millimeter") +
                 item("Matrix", is_stylus ? "E" + sized("M") : '\0' + sized("M") + pack(0) + sized("M"),
                      pack(5, 7) + data<float>(pattern))
           : length("Extent", 3, "Micrometer") + item("Array", '\x40' + sized("A"), "....." + data<double>(pattern)));
  return {"opdx",
          is_stylus ? "stylus.opdx"
          : is_map  ? "map.opdx"
                    : "a.opdx",
          "VCA DATA\1\0\0\x55"s + item(is_map ? "2D_Data" : "1D_Data", "}", item("Raw", "F", channel)),
          pattern.surface()};
}

/// KPK1 packs each member. The rows of flags are padded, and the ZIP archive follows 8 further bytes.
Specimen zon(const std::string& magic) {
  const Pattern pattern{.lowest = -2e9, .gap = 7, .top_first = true, .dy_um = 0.5};
  std::string flags(40, '\0');
  flags[3 * 8 + 2] = 2;
  Members members{{"4cdb0c75-5706-48cc-a9a1-adf395d609ae", pack(7, 5, 4, 28) + data<i32>(pattern)},
                  {"9e7ca6dd-0e6a-4d7b-8986-f0a7b773c916", pack(7, 5, 1, 8) + flags},
                  {"686613b8-27b5-4a29-8ffc-438c2780873e",
                   "<Calibration><XYCalibration><MeterPerPixel>5E-07</MeterPerPixel></XYCalibration><ZCalibration>"
                   "<MeterPerUnit>2.5E-07</MeterPerUnit></ZCalibration></Calibration>"}};
  for (auto& member : members) {
    std::string packed(1000, '\0');
    packed.resize(ZSTD_compress(packed.data(), packed.size(), member.second.data(), member.second.size(), 1));
    if (magic == "KPK1") member.second = packed;
  }
  const std::string start = magic + sized("BM..") + pack(4, 2);
  return {"zon", magic + ".zon", start + archive_of(members), pattern.surface(), {}, members, start};
}

Specimen cag() {
  const Members members{{"m/index", "<I><Path>A1</Path><OriginalFileName>C:\\left.vk4</OriginalFileName></I>"},
                        {"m/A1/data", vk4().bytes}};
  return {"cag", "a.cag", archive_of(members), vk4().expected, {}, members};
}

Specimen mahr(bool in_archive) {
  const Pattern pattern{.ny = 1, .gap = 9};
  std::string positions;
  for (int i = 0; i < 7; ++i) positions += pack(0.0005 * i);
  const std::string bytes = block(196, {{0, "[p3dlin]"}, {20, pack(7)}}) + pack(1) + sized(">MachineName=MarSurf") +
                            "[sellsg]...." + padded("[Trajec]", 49) + positions + std::string(56, '\0') +
                            data<double>(pattern, 0.25e-3) + block(28, {{8, pack(1.0F)}});
  if (!in_archive) return {"mahr_p3d", "binary.prf", bytes, pattern.surface()};
  const Members members{{"qe_contour_reference_profil_001.tmp", "[p3dlin]"}, {"Kontur1.prf", bytes}};
  return {"qep", "a.qep", archive_of(members), pattern.surface(), {}, members};
}

Specimen os3d() {
  const Pattern pattern{.gap = -3.4028234e38};
  return {"os3d", "a.os3d",
          "OmniSurf3D" + pack(1, 0) + sized("part") + sized("2024-05-01 12:00") + pack(7, 5, 0.5, 0.75, 0.0, 0.0) +
              data<float>(pattern, 0.25),
          pattern.surface()};
}

Specimen zmg() {
  const Pattern pattern{.lowest = -32000, .top_first = true};
  const std::string header =
      block(208, {{0, "Zeta-Instruments"}, {85, pack(7, 5, 0, 0.5F, 0.75F, 0.25F)}, {117, pack(3)}});
  return {"zmg", "a.zmg", header + data<i16>(pattern), pattern.surface()};
}

/// Floats by rows, or 64-bit integers by columns and with their high bytes first.
Specimen npy(bool by_columns) {
  const Pattern pattern{.gap = by_columns ? -9999 : unmeasured};
  const std::vector<double> counts = pattern.counts();
  std::string columns;
  for (std::size_t i = 0; by_columns && i < counts.size(); ++i)
    columns += big(static_cast<std::int64_t>(counts[i % 5 * 7 + i / 5]));
  const std::string header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': (5, 7), }}\n",
                                         by_columns ? ">i8" : "<f4", by_columns ? "True" : "False");
  return {
      "npy",
      by_columns ? "columns.npy" : "a.npy",
      "\x93NUMPY\1\0"s + pack(static_cast<u16>(header.size())) + header + (by_columns ? columns : data<float>(pattern)),
      pattern.surface(),
      {.z_unit_um = 0.25, .dx_um = 0.5, .dy_um = 0.75}};
}

Specimen ply() {
  const Pattern pattern{.gap = unmeasured};
  std::string bytes =
      "ply\nformat binary_big_endian 1.0\nelement camera 1\nproperty list uchar short k\nelement vertex 35\n"
      "property float x\nproperty uchar red\nproperty short y\nproperty double z\nend_header\n\1..";
  const std::vector<double> counts = pattern.counts();
  for (std::size_t i = 0; i < counts.size(); ++i)
    bytes += big(static_cast<float>(i % 7 * 2)) + "r" + big(static_cast<i16>(i / 7 * 3)) + big(counts[i]);
  return {"ply", "a.ply", bytes, pattern.surface(), {.xy_unit_um = 0.25, .z_unit_um = 0.25}};
}

Specimen stl() {
  const Surface surface = Pattern{}.surface();
  return {"stl", "a.stl", stl_of(facets_of(surface)), surface, {.xy_unit_um = 1, .z_unit_um = 1}};
}

/// BIFF8 records in a compound file of one FAT sector, one directory sector and a stream of eight sectors.
Specimen xls() {
  const Pattern pattern{.ny = 1};
  const auto record = [](u16 type, const std::string& content) {
    return pack(type, static_cast<u16>(content.size())) + content;
  };
  const auto start = [&](u16 kind) { return record(0x809, padded(pack(u16{0x600}, kind), 16)); };
  const auto globals = [&](std::size_t sheet_at) {
    return start(5) + record(0x42, pack(u16{1200})) + record(0x85, pack(static_cast<u32>(sheet_at)) + "\0\0\4\0DATA"s) +
           record(0xFC, pack(1, 1) + "\5\0\0CUV P"s) + record(0x0A, "");
  };
  std::string stream = globals(globals(0).size()) + start(0x10) + record(0x200, pack(0, 7, u16{0}, u16{6}, u16{0})) +
                       record(0xFD, pack(u16{0}, u16{1}, u16{0}, 0));
  for (u16 row = 0; row < 7; ++row) {
    stream += record(0x203, pack(row, u16{4}, u16{0}, 0.0005 * row)) +
              record(0x203, pack(row, u16{5}, u16{0}, pattern.surface()(row)));
  }
  const auto entry = [](std::string_view name, char type, i32 child, i32 sector, u32 size) {
    std::string wide;
    for (const char letter : name) wide += {letter, '\0'};
    return block(128, {{0, wide},
                       {64, pack(static_cast<u16>(wide.size() + 2), type, '\1', -1, -1, child)},
                       {116, pack(sector, size)}});
  };
  const std::string header = block(76, {{0, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"},
                                        {24, pack(u16{0x3E}, u16{3}, u16{0xFFFE}, u16{9}, u16{6})},
                                        {44, pack(1, 1, 0, 4096, -2, 0, -2, 0)}});
  return {"mitutoyo_xls", "a.xls",
          padded(header + pack(0), 512, '\xFF') + padded(pack(-3, -2, 3, 4, 5, 6, 7, 8, 9, -2), 512, '\xFF') +
              padded(entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096), 512) +
              padded(stream + record(0x0A, ""), 4096),
          pattern.surface()};
}

}  // namespace

std::vector<Facet> facets_of(const Surface& surface) {
  const Grid& grid = surface.grid();
  const auto at = [&](std::size_t ix, std::size_t iy) { return Point{grid.x_um(ix), grid.y_um(iy), surface(ix, iy)}; };
  std::vector<Facet> facets;
  for (std::size_t iy = 0; iy + 1 < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix + 1 < grid.nx; ++ix) {
      facets.push_back({at(ix, iy), at(ix + 1, iy), at(ix + 1, iy + 1)});
      facets.push_back({at(ix, iy), at(ix + 1, iy + 1), at(ix, iy + 1)});
    }
  }
  return facets;
}

std::string stl_of(const std::vector<Facet>& facets) {
  std::string bytes = padded("solid, and yet binary", 80) + pack(static_cast<u32>(facets.size()));
  for (const Facet& facet : facets) {
    bytes += std::string(12, '\0');
    for (const Point& at : facet)
      bytes += pack(static_cast<float>(at.x_um), static_cast<float>(at.y_um), static_cast<float>(at.z_um));
    bytes += pack(u16{0});
  }
  return bytes;
}

std::vector<Specimen> binary_specimens() {
  return {x3p(),
          sdf("bISO-1.0", -32768),
          sdf("bISO-2.0", -32768),
          sdf("bBCR-1.0", 32767),
          sur(false),
          sur(true),
          nms(),
          gsf(),
          tiff(false),
          tiff(true),
          lext(),
          plu(),
          plux(),
          vk4(),
          vk6("VK6"),
          vk6("VK7"),
          al3d(true),
          al3d(false),
          zygo_dat(),
          datx(),
          opd(),
          frt(false),
          frt(true),
          bcr(false),
          bcr(true),
          gwy(),
          tmd(),
          opdx(false),
          opdx(true),
          opdx(true, true),
          tiff_with_preview(),
          zon("KPK0"),
          zon("KPK1"),
          cag(),
          mahr(false),
          mahr(true),
          os3d(),
          zmg(),
          npy(false),
          npy(true),
          ply(),
          stl(),
          xls()};
}

}  // namespace asperity::test
