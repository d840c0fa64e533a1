// The reports as the programs of their readers see them: Chromium, Poppler and LibreOffice.
#include <unistd.h>

#include <algorithm>
#include <catch2/catch.hpp>

#include "core/text.hpp"
#include "io/zip.hpp"
#include "tests/report/example.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/shell.hpp"
#include "tests/support/written.hpp"

namespace asperity::report {
namespace {
using Catch::Contains;

/// Opens the page, runs `script` on it, and returns what that returns.
std::string in_browser(const std::string& page, const std::string& script) {
  const test::TempFolder folder;
  const std::string probe =
      "<script>onload = () => { document.body.textContent = '[[' + (() => {" + script + "})() + ']]'; }</script>";
  const std::string dom = test::output_of(
      std::string("chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
                  "--disable-component-update --disable-sync --no-proxy-server --host-resolver-rules='MAP * ~NOTFOUND' "
                  "--window-size=1200,900 --dump-dom ") +
      (geteuid() == 0 ? "--no-sandbox " : "") + "--user-data-dir=" + folder / "profile" + " file://" +
      folder.write("report.html", page + probe));
  const std::size_t start = dom.find("<body>[[");
  REQUIRE(start != std::string::npos);
  return dom.substr(start + 8, dom.find("]]", start) - start - 8);
}

}  // namespace

TEST_CASE("in Chromium the overview sorts and filters, a profile zooms and is read off, and late sections unpack") {
  Document document = example_report(64);
  document.sections.front().blocks = {overview(5)};
  const std::string answer = in_browser(test::html_of(document), R"js(
      const table = document.querySelector(".searchable"), input = document.querySelector("input");
      const values = () => [...table.querySelectorAll("tbody tr")].filter(row => !row.hidden).map(row => row.cells[1].textContent);
      table.querySelectorAll("th")[1].click();
      const sorted = values();
      input.value = "FAIL";
      input.dispatchEvent(new Event("input"));

      const svg = document.querySelector("svg[data-plot]"), [left, , width] = svg.dataset.plot.split(" ").map(Number);
      const point = (type, share) => svg.dispatchEvent(new PointerEvent(type, {clientX: svg.getBoundingClientRect().left + left + share * width}));
      point("pointerdown", 0.25);
      point("pointerup", 0.3);
      point("pointermove", 0.25);

      const figures = () => document.querySelectorAll("#scan-63 div > svg").length, before = figures();
      dispatchEvent(new Event("beforeprint"));
      return [sorted, values(), svg.querySelector(".x-ticks text:nth-last-of-type(2)").textContent, svg.querySelector(".readout").textContent,
              before, figures(), document.images.length, document.title.slice(0, 7)].join("|");)js");
  // Zoomed to 1.0 … 1.2 mm, a quarter of the way along is the crest of the sine at 1.05 mm.
  CHECK_THAT(answer, Catch::Matches(R"(8\.5,9,9\.5,10\.5,\|9\.5\|1\.1\d*\|1\.000 at 1\.0500\|0\|3\|0\|Example)"));
}

TEST_CASE("the PDF starts each scan on a new page, with its text, its pictures and clear margins") {
  const test::TempFolder folder;
  const std::string pdf = folder.write("report.pdf", test::pdf_of(example_report(4)));
  const std::string text = test::output_of("pdftotext -layout " + pdf + " -");
  const auto pages = split(text, '\f');
  REQUIRE(pages.size() == 1 + 2 * 4 + 1);
  CHECK_THAT(std::string(pages[0]), Contains("Inspected by") && Contains("Signature"));
  CHECK_THAT(std::string(pages[7]), Catch::StartsWith("Scan 3"));
  for (const char* expected : {"Scan 3", "<img src=x", "P44", "0.8 mm", "Material ratio", "Page 9 of 9"}) {
    CHECK_THAT(std::string(pages[7]).append(pages[8]), Contains(expected));
  }

  constexpr std::size_t width = 420;
  constexpr std::size_t height = 594;
  const std::string ppm = test::output_of("pdftoppm -f 2 -l 2 -scale-to-x 420 -scale-to-y 594 " + pdf);
  REQUIRE(ppm.size() > 3 * width * height);
  const std::string_view pixels = std::string_view(ppm).substr(ppm.size() - 3 * width * height);
  std::size_t in_margin = 0;
  std::size_t of_the_map = 0;
  for (std::size_t i = 0; i < width * height; ++i) {
    const auto channel = [&](std::size_t offset) { return static_cast<unsigned char>(pixels[3 * i + offset]); };
    const std::size_t to_edge = std::min({i % width, width - 1 - i % width, i / width, height - 1 - i / width});
    in_margin += to_edge < 15 && channel(0) < 250 ? 1 : 0;
    of_the_map += i % width < width / 2 && channel(1) > channel(0) + 40 && channel(2) < 160 ? 1 : 0;
  }
  CHECK(in_margin == 0);
  CHECK(of_the_map > 2000);
}

TEST_CASE("a long table runs on over PDF pages under its heading, and a wide one loses no column") {
  Table table{"Wide", {{"File"}}};
  for (int column = 0; column < 40; ++column) table.columns.push_back({"Column" + std::to_string(column)});
  table.rows.assign(90, std::vector<Cell>(41, 1.5));
  table.rows.back().back() = 777.0;
  const test::TempFolder folder;
  const std::string text =
      test::output_of("pdftotext -layout " + folder.write("wide.pdf", test::pdf_of({"Title", {{"", {table}}}})) + " -");
  CHECK_THAT(text, Contains("Column39") && Contains("777"));
  const auto pages = split(text, '\f');
  REQUIRE(pages.size() > 3);
  CHECK_THAT(std::string(pages[1]), Catch::StartsWith("File"));
}

TEST_CASE("in LibreOffice the workbook has real numbers, and hostile names are text") {
  const test::TempFolder folder;
  Table table = overview(hostile_names.size());
  table.title = "a/b: a title that is longer than a sheet's name may be";
  const std::string workbook = folder.write("results.xlsx", test::xlsx_of({table, table}));
  // This filter setting quotes text cells and no others.
  test::output_of("soffice -env:UserInstallation=file://" + folder / "profile" +
                  " --headless --convert-to 'csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true' --outdir " +
                  folder.path().string() + " " + workbook);
  CHECK_THAT(
      test::read_text(folder / "results.csv"),
      Catch::StartsWith(
          "\"File\",\"Ra [µm]\",\"Verdict\"\n\"=1+1\",10.5,\"pass\"\n\"@SUM(A1)\",,\"pass\"\n\"-2+3\",9.5,\"fail\"\n"));
}

TEST_CASE("the PDF carries the lab's name and logo, sets any script, and has no small print") {
  Document document = example_report(1);
  document.letterhead = {"計量室 テスト", to_png(Chart{})};
  const test::TempFolder folder;
  const std::string pdf = folder.write("report.pdf", test::pdf_of(document));
  CHECK_THAT(test::output_of("pdftotext " + pdf + " -"), Contains("計量室") && Contains("テスト"));
  CHECK_THAT(test::output_of("pdfimages -list -l 1 " + pdf), Contains(" 1200 "));
  const std::string fonts = test::output_of("pdftohtml -xml -zoom 1 -i -stdout " + pdf + " | grep fontspec");
  CHECK_THAT(fonts, Contains("size=\"8\"") && !Contains("size=\"6\"") && !Contains("size=\"5\""));
  CHECK_THAT(test::html_of(document), Contains("計量室") && Contains("<img alt"));
}

TEST_CASE("sections and rows that are made as they are written give the same files") {
  const Document whole = example_report(11);
  const Document piecemeal{whole.title, {whole.sections.front()}, whole.sections.size() - 1, [&](std::size_t index) {
                             return whole.sections[index + 1];
                           }};
  CHECK(test::html_of(piecemeal) == test::html_of(whole));
  const test::TempFolder folder;
  const auto text_of = [&](const Document& document) {
    return test::output_of("pdftotext -layout " + folder.write("a.pdf", test::pdf_of(document)) + " -");
  };
  CHECK_THAT(text_of(piecemeal), Catch::Contains("Page 23 of 23") && Catch::Equals(text_of(whole)));

  const Table table = overview(19);
  const LongTable in_parts{table.rows.size(), [&](std::size_t row) {
                             return Table{table.title, table.columns, {table.rows[row]}};
                           }};
  std::ostringstream csv;
  write_csv(in_parts, true, csv);
  CHECK(csv.str() == to_csv(table, true));
  const auto first_sheet = [](const std::string& workbook) {
    return io::ZipArchive(workbook, {}).read("xl/worksheets/sheet1.xml");
  };
  CHECK(first_sheet(test::written(write_xlsx, std::vector{in_parts})) == first_sheet(test::xlsx_of({table})));
}

}  // namespace asperity::report
