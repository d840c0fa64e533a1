#include "tests/io/specimens.hpp"

#include <fmt/format.h>

#include <cmath>

#include "io/zip.hpp"

namespace asperity::test {
namespace {

using namespace std::string_literals;

bool is_gap(const Pattern& pattern, std::size_t ix, std::size_t iy) {
  return pattern.gap != 0 && ix == 2 && iy == (pattern.ny > 1 ? 1 : 0);
}

/// Curved, so that no row or column looks like positions.
double count_at(const Pattern& pattern, std::size_t ix, std::size_t iy) {
  return pattern.lowest + static_cast<double>(ix * ix + 20 * iy * iy + ix * iy);
}

/// `row` is a format of x and y in µm, the value, and the point's number.
std::string listed(const Pattern& pattern, double factor, std::string_view row, const std::string& gap = "") {
  std::string text;
  std::size_t index = 0;
  for (const double count : pattern.counts()) {
    const std::size_t iy = index / Pattern::nx;
    const std::string value =
        std::isnan(count) ? gap : fmt::format("{}", count == pattern.gap ? count : count * factor);
    text += fmt::format(fmt::runtime(row), 0.5 * static_cast<double>(index % Pattern::nx),
                        0.75 * static_cast<double>(iy), value, index);
    if (++index % Pattern::nx == 0 && !text.ends_with('\n')) text.back() = '\n';
  }
  return text;
}

Specimen workbook(const std::string& format, const Members& sheets, const Surface& expected) {
  std::string book;
  std::string links;
  Members members;
  for (const auto& [name, rows] : sheets) {
    book += fmt::format(R"(<sheet name="{0}" r:id="{0}"/>)", name);
    links += fmt::format(R"(<Relationship Id="{0}" Target="{0}.xml"/>)", name);
    members.emplace_back("xl/" + name + ".xml", "<x:worksheet><x:sheetData>" + rows + "</x:sheetData></x:worksheet>");
  }
  members.emplace_back("xl/workbook.xml", "<workbook><sheets>" + book + "</sheets></workbook>");
  members.emplace_back("xl/_rels/workbook.xml.rels", "<Relationships>" + links + "</Relationships>");
  members.emplace_back("xl/styles.xml",
                       "<s><numFmts><f numFmtId='164' formatCode='[Red]d\\.m'/></numFmts>"
                       "<cellXfs><xf/><xf numFmtId='164'/></cellXfs></s>");
  members.emplace_back("xl/sharedStrings.xml",
                       "<sst><si><t>Profile</t></si><si><r><t>x [</t></r><r><t>µm]</t></r></si></sst>");
  return {format, format + ".xlsx", archive_of(members), expected, {}, members};
}

std::vector<Specimen> workbooks() {
  const Pattern trace{.ny = 1};
  const std::string text = R"(<c t="inlineStr"><is><t>{}</t></is></c>)";
  const auto cell = [&](const char* content) { return fmt::format(fmt::runtime(text), content); };
  return {workbook("mitutoyo_xlsx",
                   {{"Certificate",
                     R"(<row><c t="s"><v>0</v></c>)" + cell("R") + cell("Cut-Off") + cell("0.8mm") + "</row>"},
                    {"DATA", listed(trace, 0.25, "<row><c r=\"E1\"><v>{0}e-3</v></c><c><v>{2}</v></c></row>\n")}},
                   trace.surface()),
          workbook("xz",
                   {{"A", R"(<row r="3"><c r="B3" t="s"><v>1</v></c>)" + cell("z (nm)") + "</row>" +
                              listed(trace, 250, "<row><c r=\"B1\"><v>{0}</v></c><c><v>{2}</v></c></row>\n")}},
                   trace.surface())};
}

Specimen listed_x3p() {
  const Pattern map{.gap = unmeasured};
  const std::string absolute = "<AxisType>A</AxisType><Increment>1e-6</Increment>";
  const Members members{
      {"main.xml",
       fmt::format("<r><Record1><Axes><CX>{0}</CX><CY>{0}</CY><CZ/></Axes></Record1><Record3><ListDimension>35"
                   "</ListDimension><DataList>{1}</DataList></Record3></r>",
                   absolute, listed(map, 0.25e-6, "<Datum>{0};{1};{2}</Datum>\n"))}};
  return {"x3p", "list.x3p", archive_of(members), map.surface(), {}, members};
}

/// A line for each x, in waves of 250 nm, and a second block that holds no heights.
Specimen wyko_array() {
  const Pattern map{.gap = unmeasured};
  std::string text =
      "Wyko ASCII Data File Format 0\t0\t1\nX Size\t7\nY Size\t5\nBlock Name\tType\tLength\tValue\n"
      "Pixel_size\t7\t4\t0.0005\nAspect\t7\t4\t1.5\nWavelength\t7\t4\t250\nRAW_DATA\t3\t140\t\n";
  for (std::size_t i = 0; i < 35; ++i) {
    const double count = map.counts()[i % 5 * 7 + i / 5];
    text += (std::isnan(count) ? "" : fmt::format("{}", count)) + (i % 5 == 4 ? "\t\r\n" : "\t");
  }
  return {"wyko_asc", "wyko.asc", text + "Intensity\t3\t35\t\n1\t2\t3\t4\t5\t\n", map.surface()};
}

/// The window of the heights starts at pixel 10, 20 of the camera.
Specimen zygo_xyz() {
  const Pattern square{.gap = unmeasured, .top_first = true, .dy_um = 0.5};
  std::string text =
      "Zygo XYZ Data File - Format 1\n\n\n10 20 7 5\n\n\n\n0 0.5 6e-7 0 1 0 5e-7 1714564800\n\n\n\n\n\n\n#\n";
  for (std::size_t i = 0; i < 35; ++i) {
    const double count = square.counts()[i];
    text += fmt::format("{} {} {} \n", 10 + i % 7, 20 + i / 7,
                        std::isnan(count) ? "No Data" : fmt::format("{}", count / 4));
  }
  return {"zygo_xyz", "zygo.xyz", text + "#\n", square.surface()};
}

Specimen tencor_map() {
  const Pattern map;
  std::string rows;
  for (std::size_t i = 0; i < 35; ++i)
    rows += fmt::format("{}\t{:10}{}", i % 7 == 0 ? std::to_string(i / 7 + 1) : "", map.counts()[i],
                        i % 7 == 6 ? "\n" : "");
  return {"tencor_txt",
          "tencor_map.txt",
          "Data\ta\nNumber of Points\t7\nNumber of Traces\t5\nX-Resolution\t0.5\nY-Resolution\t0.75\n\nTrace\tData\n" +
              rows + "Raw\tData\n1\t0\n",
          map.surface(),
          {.z_unit_um = 0.25}};
}

Specimen npl_text() {
  std::string text = "0.500\r\n";
  Surface expected({.nx = 20, .dx_um = 0.5});
  for (std::size_t i = 0; i < 20; ++i) {
    expected(i) = 0.125 * static_cast<double>(i * i % 11);
    text += fmt::format("{:.6f}\r\n", expected(i));
  }
  return {"npl_txt", "npl.txt", text, expected};
}

Specimen stl_text() {
  const Surface surface = Pattern{}.surface();
  std::string text = "solid scan\n";
  for (const Facet& facet : facets_of(surface)) {
    text += "facet normal 0 0 1\n outer loop\n";
    for (const Point& at : facet) text += fmt::format("  vertex {} {} {}\n", at.x_um, at.y_um, at.z_um);
    text += " endloop\nendfacet\n";
  }
  return {"stl", "text.stl", text + "endsolid scan\n", surface, {.xy_unit_um = 1, .z_unit_um = 1}};
}

std::vector<Specimen> exports() {
  const Pattern map{.gap = unmeasured};
  const Pattern picture{.gap = unmeasured, .top_first = true};
  const Pattern square{.gap = unmeasured, .top_first = true, .dy_um = 0.5};
  const Pattern trace{.ny = 1};
  return {
      wyko_array(),
      zygo_xyz(),
      tencor_map(),
      npl_text(),
      stl_text(),
      {"wyko_asc", "triplets.asc",
       "Wyko ASCII Data File Format 2,1,1\nX Size,7\nY Size,5\nRAW_DATA,3,140,\n" +
           listed(map, 250, "{0}e-3,{1}e-3,{2}\n", "Bad"),
       map.surface()},
      {"tencor_txt",
       "tencor.txt",
       "Data\ta\nPoints\t7\nX-Resolution\t0.5\n\t  Raw\t  RawLevel\n" + listed(trace, 2500, "{3}\t  {2}\t  0\n"),
       trace.surface(),
       {.z_unit_um = 1e-4}},
      {"keyence_csv", "japanese.csv",
       "\"XYキャリブレーション\",\"0.5\",\"μm\"\n\"出力画像データ\",\"高さ\"\n\"横\",\"7\"\n\"縦\",\"5\"\n\"単位\","
       "\"nm\"\n\n\"高さ\"\n" +
           listed(square, 250, "\"{2}\","),
       square.surface()},
      {"spip_asc", "spip.asc",
       "# File Format = ASCII\n# x-pixels = 7\n# y-pixels = 5\n# x-length = 3500\n# y-length = 3750\n# Bit2nm = 250\n"
       "# Start of Data:\n" +
           listed(picture, 1, "{2}\t", "nan"),
       picture.surface()},
      {"nist_xml", "nist.xml",
       "<DATA><DATAFILE><UNITS>um</UNITS><NUMPOINTS>7</NUMPOINTS><SPACING>0.5</SPACING><DATA_POINT_VALUES>" +
           listed(trace, 0.25, "{2}\n") +
           "</DATA_POINT_VALUES></DATAFILE><ANALYSIS><FILTER><LONG_CUTOFF>0.8</LONG_CUTOFF><UNITS>mm</UNITS><ROUGHNESS>"
           "<ROUGHNESS_SURFACE_PARAMETERS><RA>1</RA></ROUGHNESS_SURFACE_PARAMETERS></ROUGHNESS></FILTER></ANALYSIS></"
           "DATA>",
       trace.surface()},
      {"ptb_pr", "a.pr",
       "Profil a\r\nX-Ma\xDF = 0.003 X-Aufl\xF6sung 2000 Punkte/Zeile : 7\r\n" + listed(trace, 0.25, "{2}\r\n"),
       trace.surface()},
      {"sigmasurf", "a.sig",
       "SigmaSurf_Data 1.0\nDATE: 01 May 2024 - 12:00\nSPACING_UM: 0.5\nNUMBER_OF_POINTS: 7\nPROFILE_UM:\n" +
           listed(trace, 0.25, "{2}\n"),
       trace.surface()},
      {"mitutoyo_sj301",
       "CARD.CSV",
       "7\r\n" + listed(trace, 0.25, "{2}\r\n"),
       trace.surface(),
       {.z_unit_um = 1, .dx_um = 0.5}},
      {"ply",
       "text.ply",
       "ply\r\nformat ascii 1.0\nelement vertex 35\nproperty float x\nproperty float y\nproperty float z\nelement face "
       "1\n"
       "property list uchar int vertex_indices\nend_header\n" +
           listed(map, 1, "{0} {1} {2}\n", "nan") + "4 0 1 8 7\n",
       map.surface(),
       {.xy_unit_um = 1, .z_unit_um = 0.25}}};
}

}  // namespace

std::vector<double> Pattern::counts() const {
  std::vector<double> values;
  for (std::size_t row = 0; row < ny; ++row) {
    const std::size_t iy = top_first ? ny - 1 - row : row;
    for (std::size_t ix = 0; ix < nx; ++ix) values.push_back(is_gap(*this, ix, iy) ? gap : count_at(*this, ix, iy));
  }
  return values;
}

Surface Pattern::surface() const {
  Surface heights({.nx = nx, .ny = ny, .dx_um = 0.5, .dy_um = ny > 1 ? dy_um : 0});
  for (std::size_t iy = 0; iy < ny; ++iy) {
    for (std::size_t ix = 0; ix < nx; ++ix)
      heights(ix, iy) = is_gap(*this, ix, iy) ? unmeasured : count_at(*this, ix, iy) * step_um;
  }
  return heights;
}

std::string archive_of(const Members& members) { return io::zipped({members.begin(), members.end()}, false); }

std::vector<Specimen> text_specimens() {
  const Pattern map{.gap = unmeasured};
  const Pattern picture{.gap = unmeasured, .top_first = true};
  const Pattern square{.gap = unmeasured, .top_first = true, .dy_um = 0.5};
  const Pattern phase{.lowest = 2e9, .gap = 2147483640, .top_first = true, .dy_um = 0.5};
  const Pattern trace{.ny = 1};
  const Pattern broken{.ny = 1, .gap = unmeasured};
  std::vector<Specimen> specimens{
      {"sdf", "text.sdf",
       "aISO-1.0\nnumpoints=7\nNumProfiles = 5\nXscale = 5e-7\nYscale = 7.5e-7\nZscale = 2.5e-7\n*\n" +
           listed(map, 1, "{2} ", "BAD") + "*\n",
       map.surface()},
      {"smd", "a.smd",
       "ISO5436\0a\0\r\nCX\0 I\0 7 mm\0 1e-3 D\0 0.5\r\nCZ\0 A\0 7 nm\0 250 D\0\r\n\3\r\n\3\r\n"s +
           listed(trace, 1, "{2}\r\n") + "\3\r\n",
       trace.surface()},
      {"zygo_asc", "a.asc",
       "Zygo ASCII Data File - Format 2\n\n\n0 0 7 5\n\n\n\n0 0.5 0.001024 0 2 0 5e-7\n\n\n0\n\n\n\n#\n1 2\n#\n" +
           listed(phase, 1, "{2} ") + "#\n",
       phase.surface()},
      {"th_prf", "hobson.prf",
       "1 2\nSG 0 PRF\nCX M 7.0e0 MM 1 D\nCZ M 7.0e0 UM 0.25 L\nEOR\nSPACING CX 5e-4\nEOR\n" +
           listed(trace, 1, "{2}\n") + "EOR\nEOF\n",
       trace.surface()},
      {"mahr_prf", "mahr.prf",
       "[PROFILE_HEADER]\nNO_POINTS=7\nINTERVAL_LIN=0.0005\n[PROFILE_VALUES]\n// X,Y,Z,C,Lock\n" +
           listed(trace, 0.25e-3, "{3}={0}e-3 {3} {2} 0 0\n"),
       trace.surface()},
      {"mahr_prf", "mahr.txt", "[PROFILE_HEADER]\n[PROFILE_VALUES]\n" + listed(trace, 0.25e-3, "{3}={0}e-3 {2} 0\n"),
       trace.surface()},
      {"hfm", "a.hfm",
       "X;Y;valid\n[µm];[mm];[1/"
       "0]\n0;0.025;1\n0.5;0.02525;1\n1;9;0\n1.5;0.02725;1\n2;0.029;1\n2.5;0.03125;1\n3;0.034;1\n",
       broken.surface()},
      {"dektak_csv", "dektak.csv",
       "Scan Parameters\r\r\nLength,3.5 um\r\nScan Data\r\nLateral um,Raw Angstrom,\r\n" +
           listed(trace, 2500, "{0:.1f},{2},,\r\n"),
       trace.surface()},
      {"keyence_csv", "keyence.csv",
       "\"XY-Justierung\";\"500,000\";\"nm\"\n\"Horizont.\";\"7\"\n\"Vertikal\";\"5\"\n\"Einheit\";"
       "\"\x83\xCAm\"\n\"H\xF6he\"\n" +
           listed(square, 0.25, "\"{2}\";"),
       square.surface()},
      {"gwy_txt", "gwyddion.txt",
       "# Kanal: Z\n# Breite: 3,50 µm\n# Höhe: 3750 nm\n# Einheiten: m\n" + listed(picture, 0.25e-6, "{2}\t", "nan"),
       picture.surface()},
      {"surfcom_tx", "a.tx1", "0.003\n7\n" + listed(trace, 0.25, "{2}\n"), trace.surface()},
      {"z", "z.txt", "Spacing: 0.5 um\nHeight [nm]\n" + listed(broken, 250, "{2}\n", "NaN"), broken.surface()},
      {"xz", "xz.csv", "Trace 1\nx;z\nµm;nm\n" + listed(broken, 250, "{0};{2}\n"), broken.surface()},
      {"xyz", "xyz.csv", "x [mm],y [µm],z [nm]\n" + listed(map, 250, "{0}e-3,{1},{2}\n"), map.surface()},
      {"matrix", "matrix.txt", "# unit: um\n# dx = 0.5 um\n# dy = 750 nm\n" + listed(picture, 0.25, "{2} ", "NaN"),
       picture.surface()},
      listed_x3p()};
  for (Specimen& book : workbooks()) specimens.push_back(std::move(book));
  for (Specimen& text : exports()) specimens.push_back(std::move(text));
  return specimens;
}

std::vector<Specimen> all_specimens() {
  std::vector<Specimen> specimens = binary_specimens();
  for (Specimen& text : text_specimens()) specimens.push_back(std::move(text));
  return specimens;
}

}  // namespace asperity::test
