#include <algorithm>
#include <catch2/catch.hpp>

#include "core/random.hpp"
#include "report/colour_map.hpp"
#include "report/detail.hpp"
#include "report/escape.hpp"
#include "report/plot.hpp"
#include "report/svg_canvas.hpp"
#include "tests/report/example.hpp"
#include "tests/support/written.hpp"

namespace asperity::report {
using Catch::Contains;

TEST_CASE("CSV keeps all digits, and text stays text") {
  const Table table{
      "", {{"file"}, {"Ra", "µm"}}, {{"=1+1", -0.1}, {" @x", 1.0 / 3}, {"a,\"b\"\n=c", unmeasured}, {"x;=1"}}};
  CHECK(to_csv(table) == "file,Ra [µm]\n'=1+1,-0.1\n' @x,0.3333333333333333\n\"a,\"\"b\"\" =c\",\n\"x;=1\",\n");
  CHECK_THAT(to_csv(table, true), Catch::StartsWith("\xEF\xBB\xBF"
                                                    "file;Ra [µm]\n'=1+1;-0,1\n"));
}

TEST_CASE("a terminal table is aligned by characters and carries no control codes") {
  const Table table{"", {{"file"}, {"Ra", "µm"}}, {{"ä\x1b", 0.123456}, {"longer", 12.0}}};
  CHECK(to_text(table) == "file    Ra [µm]\nä\uFFFD       0.1235\nlonger       12\n");
}

TEST_CASE("malformed UTF-8 is replaced, and sound text kept") {
  CHECK(printable("µ λ 表 😀") == "µ λ 表 😀");
  CHECK(printable("\xB5m") == "\uFFFDm");
  CHECK(printable("\xED\xA0\x80") == "\uFFFD\uFFFD\uFFFD");
  CHECK(printable("a\xE2\x82") == "a\uFFFD\uFFFD");
}

TEST_CASE("HTML escapes every text and loads nothing from outside") {
  const std::string page = test::html_of(example_report(hostile_names.size()));
  for (const char* forbidden :
       {"<img", "<report>", "</noscript></script>", "\xFF", "href=\"http", "<link", " src=\""}) {
    CHECK_THAT(page, !Contains(forbidden));
  }
  CHECK_THAT(page, Contains("&lt;img src=x onerror=&quot;"));
}

TEST_CASE("a height map has y up and true aspect") {
  Surface map(test::uneven_grid, 0.0);
  map(0, 30) = 1;
  map(46, 0) = unmeasured;
  const Image image = coloured(map, {0, 1}, false);
  CHECK(image.palette[image.pixels.front()] == 0xfde725);
  CHECK(image.palette[image.pixels.back()] == unmeasured_colour);

  SvgCanvas canvas;
  const PlotArea area = draw(canvas, height_map("", map), figure_size(ColourMap{}));
  CHECK(area.box.width / area.box.height == Approx(47 * 0.8 / (31 * 1.3)));
  CHECK(area.at(12 - 0.4, -5 - 0.65).x == Approx(area.box.left));
  CHECK(area.at(12 - 0.4, -5 - 0.65).y == Approx(area.box.bottom()));
}

TEST_CASE("thinning keeps the extremes and wide gaps of a profile") {
  const auto seed = GENERATE(1U, 2U, 3U);
  Random random(seed);
  Series line;
  for (int i = 0; i < 5003; ++i) {
    line.x.push_back(i);
    line.y.push_back(i > 1000 && i < 1100 ? unmeasured : random.uniform());
  }
  line.y[2000 + random.index(1000)] = 7;
  line.y[3000 + random.index(1000)] = -9;
  thin(line, 400);
  CHECK(line.x.size() <= 402);
  CHECK(std::ranges::is_sorted(line.x));
  CHECK(std::ranges::count(line.y, 7.0) == 1);
  CHECK(std::ranges::count(line.y, -9.0) == 1);
  CHECK(std::ranges::any_of(line.y, [](double y) { return std::isnan(y); }));
}

TEST_CASE("a shrunk plane is the same plane") {
  const auto plane = [](double x, double y) { return 2 * x - 3 * y; };
  const Surface small = shrunk(test::sampled({60, 40, 0.8, 1.3, 12, -5}, plane), 20);
  REQUIRE(small.grid().size() == 400);
  CHECK(test::largest_difference(small, test::sampled(small.grid(), plane)) < 1e-12);
}

TEST_CASE("the contour of a cone is a circle") {
  const Series line = contour_line(
      test::sampled(test::uneven_grid, [](double x, double y) { return std::hypot(x - 30, y - 14); }), {10});
  REQUIRE(line.x.size() > 100);
  for (std::size_t i = 0; i < line.x.size(); ++i) {
    if (!std::isnan(line.x[i])) CHECK(std::hypot(line.x[i] - 30, line.y[i] - 14) == Approx(10).margin(0.03));
  }
}

TEST_CASE("the Abbott curve of a sine is a cosine, also from a sample of a large map") {
  const Surface map =
      test::sampled({500, 300, 1, 2}, [](double x, double) { return std::sin(x * 2 * std::numbers::pi / 500); });
  const Series curve = abbott_chart("", {{"", map}}).series.front();
  REQUIRE(curve.x.size() > 100);
  for (std::size_t i = 0; i < curve.x.size(); ++i)
    CHECK(curve.y[i] == Approx(std::cos(curve.x[i] * std::numbers::pi / 100)).margin(0.015));
}

TEST_CASE("ticks are round and tell close values apart") {
  const auto labels = [](const Axis& axis, const Extent& data) {
    std::vector<std::string> texts;
    for (const Tick& tick : Scale(axis, data, 0).ticks(4)) texts.push_back(tick.label);
    return texts;
  };
  CHECK(labels({}, {-0.25, 0.45}) == std::vector<std::string>{"-0.2", "0.0", "0.2", "0.4"});
  CHECK(labels({}, {106606.81, 106607.19}) == std::vector<std::string>{"106606.9", "106607.0", "106607.1"});
  CHECK(labels({.logarithmic = true}, {0.5, 2000}) == std::vector<std::string>{"1", "10", "100", "1000"});
}

TEST_CASE("empty, constant and unmeasured data are drawn without invalid numbers") {
  const Surface flat({.nx = 5, .dx_um = 1}, 84229.9);
  const Surface blank(test::uneven_grid);
  const std::vector<Figure> figures{Chart{},
                                    ColourMap{},
                                    profile_chart("flat", {{"", flat}}),
                                    height_map("blank", blank),
                                    height_map("no spacing", Surface({4, 3}, 1.0), {}, true),
                                    abbott_chart("blank", {{"", blank}}),
                                    Chart{.y = {.logarithmic = true}, .series = {{"", {1, 2}, {0, -1}}}}};
  for (const Figure& figure : figures) {
    CHECK_THAT(to_svg(figure), Catch::EndsWith("</svg>\n") && !Contains("nan") && !Contains("\"inf"));
    CHECK_THAT(to_png(figure), Catch::StartsWith("\x89PNG"));
  }
}

}  // namespace asperity::report
