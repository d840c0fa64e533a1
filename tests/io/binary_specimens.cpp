#include <fmt/format.h>
#include <hdf5.h>
#include <zlib.h>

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
                      bool last, bool tiled = false) {
  const auto entry = [](u16 tag, u16 type, std::size_t count, std::size_t value) {
    return pack(tag, type, static_cast<u32>(count), static_cast<u32>(value));
  };
  const std::size_t count = tiled ? 10 : 8;
  const std::size_t start = at + 6 + 12 * count;
  const std::size_t end = start + samples.size();
  std::string page = pack(static_cast<u16>(count)) + entry(256, 4, 1, 7) + entry(257, 4, 1, 5) +
                     entry(258, 3, 1, bits) + entry(262, 3, 1, 1) + entry(270, 2, text.size() + 1, end);
  page += tiled
              ? entry(322, 4, 1, 16) + entry(323, 4, 1, 16) + entry(324, 4, 1, start) + entry(325, 4, 1, samples.size())
              : entry(273, 4, 1, start) + entry(279, 4, 1, samples.size());
  return page + entry(339, 3, 1, kind) + pack(static_cast<u32>(last ? 0 : end + text.size() + 1)) + samples + text +
         '\0';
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

Specimen opdx(bool is_map) {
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
           ? length("Dimension1Extent", 3.75, "Micrometer") + length("Dimension2Extent", 0.0035, "Millimeter") +
                 item("Matrix", '\0' + sized("M") + pack(0) + sized("M"), pack(5, 7) + data<float>(pattern))
           : length("Extent", 3, "Micrometer") + item("Array", '\x40' + sized("A"), "....." + data<double>(pattern)));
  return {"opdx", is_map ? "map.opdx" : "a.opdx",
          "VCA DATA\1\0\0\x55"s + item(is_map ? "2D_Data" : "1D_Data", "}", item("Raw", "F", channel)),
          pattern.surface()};
}

}  // namespace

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
          opdx(true)};
}

}  // namespace asperity::test
