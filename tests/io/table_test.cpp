#include "io/table/table.hpp"

#include <fmt/format.h>

#include <catch2/catch.hpp>
#include <cmath>

#include "io/encoding.hpp"
#include "io/json_file.hpp"
#include "io/toml_file.hpp"
#include "io/zip.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/written.hpp"

#include <nlohmann/json.hpp>

namespace asperity::io {
namespace {

using Catch::Contains;
using Values = std::vector<double>;

Table table_of(const std::string& bytes, const TableOptions& options = {}) {
  return parse_table(decode_text(bytes), "t.csv", options);
}

TEST_CASE("Every encoding and line end gives the same text") {
  using namespace std::string_literals;
  const std::string bytes = GENERATE("µ€\nb\n"s, "\xEF\xBB\xBFµ€\r\nb\r\n"s, "\xB5\x80\rb\r"s, "\xB5€\r\r\nb\n\x1A"s,
                                     "\xFF\xFE\xB5\0\xAC\x20\r\0\n\0b\0\n\0"s, "\xFE\xFF\0\xB5\x20\xAC\0\n\0b\0\n"s,
                                     "\xB5\0\xAC\x20\n\0b\0\n\0"s);
  CHECK(decode_text(bytes) == "µ€\nb\n");
}

TEST_CASE("Japanese and Chinese text is told from Western text") {
  CHECK(decode_text("\x8D\x82\x82\xB3,1\n") == "高さ,1\n");
  CHECK(decode_text("z [\x83\xCAm]") == "z [μm]");
  CHECK(decode_text("\xB8\xDF\xB6\xC8,1\n") == "高度,1\n");
  CHECK(decode_text("z [\xA6\xCCm]") == "z [μm]");
  CHECK(decode_text("Gr\xF6\xDF"
                    "e \xB5m \x93Pr\xFC"
                    "fer\x92s\x94 medi\xE7\xE3o") == "Größe µm “Prüfer’s” medição");
  CHECK(decode_text(std::string("高さ測定日時").substr(0, 16)).starts_with("高さ測定日"));
}

TEST_CASE("An experiment table reads the same however it was saved") {
  const std::string text =
      GENERATE("tool,f [mm],Ra [µm]\nA 1,0.1,1.5\nB,0.2,\nC,0.3,1234.5\n",
               "tool;f (mm);Ra (µm)\nA 1;0,1;1,5\nB;0,2;n/a\nC;0,3;1.234,5\n",
               "sep=;\nTrial 7, May;;\n;;\ntool;f;Ra\n;mm;µm\nA 1;0,1;1,5\n;;\nB;0,2;-\nC;0,3;1234,5\nMean;0,2;618\n",
               "tool\tf/mm\tRa in µm\t\nA 1\t0.1\t1.5\t\nB\t0.2\t\t\nC\t0.3\t1,234.5\t\n\nExported by someone\n",
               "\"tool\",\"f\n[mm]\",\"Ra µm\"\n\"A 1\",\"0,1\",\"1,5\"\nB,\"0,2\",\"\"\nC,\"0,3\",\"1 234,5\"",
               "# tool f [mm] Ra [µm]\n\"A 1\"  0.1  1.5\n# a remark\nB  0.2  NaN\nC  3E-001  +1234.5\n",
               ",tool,f [mm],Ra [µm]\n,A 1 , 0.1 ,\u00A01.5\n,B,.2,#N/A\n,C,0.3,1234.5\n");
  const std::string known = GENERATE("", "Ra");
  CAPTURE(text, known);
  const Table table = table_of(text, {.known_heading = known});
  REQUIRE(table.rows() == 3);
  REQUIRE(table.columns.size() == 3);
  CHECK(table.text(0, table.column("tool")) == "A 1");
  CHECK(table.column("f_mm") == 1);
  CHECK(table.columns[1].length_unit_um() == 1000);
  CHECK(table.columns[table.column("ra")].unit == "µm");
  CHECK(Values{table.value(0, 1), table.value(1, 1), table.value(2, 1)} == Values{0.1, 0.2, 0.3});
  CHECK(table.number(0, 2) == 1.5);
  CHECK(!table.number(1, 2));
  CHECK(table.number(2, 2) == 1234.5);
}

TEST_CASE("A table of text is found by its known heading") {
  const std::string text =
      GENERATE("scan\nrun 1.x3p\nb, c.sur\n", "Campaign with one scan each\nScan;note\nrun 1.x3p;x\nb, c.sur\nEnd\n",
               "scan,strategy\nrun 1.x3p,zigzag\n\"b, c.sur\",one-way\n");
  CAPTURE(text);
  const Table table = table_of(text, {.known_heading = "scan"});
  REQUIRE(table.rows() == 2);
  CHECK(table.text(0, table.column("scan")) == "run 1.x3p");
  CHECK(table.text(1, 0) == "b, c.sur");
}

TEST_CASE("A dash in a row of units leaves the heading its own") {
  CHECK(table_of("feed_mm,Ra\n-,µm\n0.1,0.5\n0.2,0.6\n").columns[0].length_unit_um() == 1000);
}

TEST_CASE("Factors with the names of units stay factors") {
  const Table table = table_of("n,v,Ra\n100,2,0.5\n200,3,0.6\n");
  CHECK(table.column("n") == 0);
  CHECK(table.column("Ra") == 2);
}

TEST_CASE("A mark that may group thousands is never guessed") {
  const std::string text = "a;b\n1;1,234\n2;2,345\n";
  CHECK_THROWS_WITH(table_of(text), Contains("1,234") && Contains("`decimal`"));
  CHECK(table_of(text, {.decimal_mark = DecimalMark::comma}).value(0, 1) == 1.234);
  CHECK(table_of(text, {.decimal_mark = DecimalMark::point}).value(0, 1) == 1234);
  CHECK(table_of(text + "3;0,5\n").value(0, 1) == 1.234);
  CHECK(table_of(text + "3;2,345.5\n").value(0, 1) == 1234);
  CHECK_THROWS_WITH(table_of("f;n\n0,1;1.200\n0,2;800\n"), Contains("1.200") && Contains("`decimal`"));
  CHECK(table_of("f;n\n0,1;1.200\n0,2;800\n", {.decimal_mark = DecimalMark::comma}).value(0, 1) == 1200);
  CHECK_THROWS_WITH(table_of("x;z\n0;250\n1;900\n2;1.250\n"), Contains("1.250") && Contains("`decimal`"));
  CHECK(table_of("x;z\n0;250\n1;900\n2;1.250\n3;0.5\n").value(2, 1) == 1.25);
  CHECK(table_of("x;z\n100;7.125\n101;1.250\n").value(1, 1) == 1.25);
}

TEST_CASE("Commas between whole numbers are never guessed") {
  const std::string text = "1,5\n1,7\n2,25\n1,5\n";
  CHECK_THROWS_WITH(table_of(text), Contains("`decimal`"));
  CHECK(table_of(text, {.decimal_mark = DecimalMark::comma}).values == Values{1.5, 1.7, 2.25, 1.5});
  CHECK(table_of(text, {.decimal_mark = DecimalMark::point}).columns.size() == 2);
  CHECK(table_of("x,z\n" + text).columns.size() == 2);
  CHECK(table_of(text + "1,05\n").columns.size() == 1);
  CHECK(table_of("x,z\n0,5,-1,25\n1,0,2,5\n").values == Values{0.5, -1.25, 1, 2.5});
}

TEST_CASE("Runs stay in a table and summaries leave it, never without a word") {
  const test::TempFolder folder;
  const auto read = [&](const std::string& more) {
    const std::string runs = "run;f;Ra\n1;0,1;0,4\n2;0,2;0,9\n3;0,3;1,1\n4;0,4;1,6\n5;0,5;2\n";
    return read_table(folder.write("t.csv", runs + more), {.known_heading = "Ra"});
  };
  for (const char* summary :
       {";0,3;1,2\n;0,158;0,62\n", ";1,5;6\n", "Mittelwert;0,3;1,2\nStandardabweichung;0,158;0,62\n"}) {
    CAPTURE(summary);
    CHECK(read(summary).rows() == 5);
    CHECK(read(summary).warnings.size() == 1);
  }
  CHECK(read(";0,3;1,3\n").rows() == 6);
  CHECK(read("CP;0,3;1,3\nRef;0,3;1,4\n").rows() == 7);
  CHECK(read("Mean of all;0,3;1,2\nLimit;;1,6\n").rows() == 5);
  CHECK(read("max;0,3;1,3\nmax;0,3;1,4\n").rows() == 7);
  CHECK_THAT(read("max;0,3;1,3\nmax;0,3;1,4\n").warnings.at(0), Contains("line 7") && Contains("summary"));
  CHECK(table_of("condition,scan\nnominal,a.x3p\nmax,b.x3p\n", {.known_heading = "scan"}).rows() == 2);
  CHECK(read("W6;0,3;1,3\nW7;0,3;1,4\n").rows() == 7);
  CHECK_THAT(read("#6;0,3;1,3\n7;0,3;1,4\n").warnings.at(0), Contains("#6") && Contains("comment"));
}

TEST_CASE("A workbook's dates are no numbers, and its hidden sheets come last") {
  const auto sheet = [](const char* cell) {
    return fmt::format(
        "<worksheet><sheetData><row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3</v></c>{}</row></sheetData></"
        "worksheet>",
        cell);
  };
  const std::string hidden = sheet("<c><v>4</v></c>");
  const std::string style = GENERATE("1", "2", "3");
  const std::string visible = sheet(("<c s='" + style + "'><v>45413</v></c>").c_str());
  const test::TempFolder folder;
  const Table table = read_table(folder.write(
      "t.xlsx", zipped({{"xl/workbook.xml",
                         "<workbook><sheets><sheet name='a' state='hidden' r:id='a'/><sheet name='b' "
                         "r:id='b'/></sheets></workbook>"},
                        {"xl/_rels/workbook.xml.rels", "<r><r Id='a' Target='a.xml'/><r Id='b' Target='b.xml'/></r>"},
                        {"xl/styles.xml",
                         "<s><numFmts><f numFmtId='164' formatCode='dd/\\ mmm'/><f numFmtId='165' "
                         "formatCode='[Red]0.0\"mm\"'/></numFmts>"
                         "<cellXfs><xf/><xf numFmtId='16'/><xf numFmtId='164'/><xf numFmtId='165'/></cellXfs></s>"},
                        {"xl/a.xml", hidden},
                        {"xl/b.xml", visible}},
                       true)));
  CHECK(table.text(1, 1) == (style == "3" ? "45413" : "2024-05-01"));
}

TEST_CASE("Faults in a table are named with their place") {
  const Table table = table_of("f,Ra\n0.1,1\n\n0.2,1.2.3\n0.3,2\n");
  CHECK_THROWS_WITH(table.number(1, 1), Contains("t.csv, line 4") && Contains("1.2.3"));
  CHECK_THROWS_WITH(table.column("Rq"), Contains("did you mean 'Ra'"));
  CHECK_THROWS_WITH(table_of("Ra,Ra\n0.1,1\n").column("Ra"), Contains("several columns"));
  CHECK_THROWS_AS(table_of("Only words\nhere\n"), NoTable);
  std::string rows;
  for (int i = 0; i < 20; ++i) rows += "0.5,1\n";
  CHECK_THROWS_WITH(table_of(rows + "0.5,1,7\n" + rows), Contains("line 21"));
}

TEST_CASE("A workbook gives the table of its first sheet with numbers") {
  const report::Table cover{.title = "Cover", .columns = {{"Note"}}, .rows = {{"nothing"}}};
  const report::Table runs{.title = "Runs",
                           .columns = {{"tool"}, {"f", "mm"}},
                           .rows = {{"a\t\"b\"", 1.234}, {"c", report::Cell()}, {"d", "0,5"}}};
  const test::TempFolder folder;
  const std::string path = folder.write("runs.XLSX", test::xlsx_of({cover, runs}));
  const Table table = read_table(path, {.known_heading = "tool"});
  REQUIRE(table.rows() == 3);
  CHECK(table.text(0, 0) == "a \"b\"");
  CHECK(table.number(0, table.column("f")) == 1.234);
  CHECK(!table.number(1, 1));
  CHECK(table.number(2, 1) == 0.5);
  CHECK_THROWS_WITH(read_table(path, {.sheet = "Other"}), Contains("`sheet`"));
}

TEST_CASE("TOML from a Windows editor opens, and its faults name the line") {
  std::string utf16 = "\xFF\xFE";
  for (const char letter : std::string("# \xB5m\r\n[tool]\r\nflutes = 2\r\nsize = [1, 2.5]\r\n"))
    utf16 += {letter, '\0'};
  const TomlValue top = parse_toml(utf16, "p.toml");
  const TomlValue& tool = top.at("tool");
  CHECK(tool.at("flutes").integer() == 2);
  CHECK(tool.at("size").numbers() == Values{1, 2.5});
  CHECK(top.version(1) == 1);
  CHECK_THROWS_WITH(tool.allow_only({"flute", "size"}), Contains("p.toml, line 3") && Contains("'flute'"));
  CHECK_THROWS_WITH(tool.at("flutes").text(), Contains("tool.flutes"));
  CHECK_THROWS_WITH(parse_toml("version = 2", "p.toml").version(1), Contains("newer"));
  CHECK_THROWS_WITH(parse_toml("a = 1\nb = 0,5\n", "p.toml"), Contains("line 2") && Contains("decimal point"));
  CHECK_THROWS_WITH(parse_toml("a = \"C:\\scans\"", "p.toml"), Contains("single quotes"));
}

TEST_CASE("Deep nesting in TOML and JSON is refused") {
  const auto nested = [](std::size_t depth) { return std::string(depth, '[') + std::string(depth, ']'); };
  std::string dotted = "a";
  for (int i = 0; i < 100'000; ++i) dotted += ".a";
  CHECK_THROWS_WITH(parse_toml(dotted + " = 1", "p.toml"), Contains("`max_nesting`"));
  CHECK_THROWS_WITH(parse_toml("a = " + nested(65), "p.toml"), Contains("`max_nesting`"));
  CHECK(parse_toml("a = " + nested(65), "p.toml", {.max_nesting = 70}).items.size() == 1);
  CHECK(parse_json(nested(64), "m.json").is_array());
  CHECK_THROWS_WITH(parse_json(nested(65), "m.json"), Contains("`max_nesting`"));
  CHECK_THROWS_WITH(parse_json("{\n\"a\": ", "m.json"), Contains("m.json, line 2"));
  CHECK_THROWS_WITH(json_schema(parse_json("{\"schema\": 2}", "m.json"), "m.json", 1), Contains("newer"));
}

TEST_CASE("Real force records and experiment tables open", "[shared]") {
  if (test::skip_without_shared()) return;
  const Table forces = read_table(test::shared_path("machining/forces/dynoware_slot_fz0.125.csv"));
  CHECK(forces.rows() == 10001);
  CHECK(forces.columns[forces.column("Fx")].unit == "N");
  const Table turning = read_table(test::shared_path("machining/experiments/turning_h13_factorial_forces.csv"));
  CHECK(turning.rows() == 324);
  CHECK(turning.column("Run_ID") == 0);
}

}  // namespace
}  // namespace asperity::io
