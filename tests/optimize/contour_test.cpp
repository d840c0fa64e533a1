#include <fmt/format.h>

#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <string>
#include <vector>

#include "asperity/error.hpp"
#include "core/random.hpp"
#include "core/text.hpp"
#include "optimize/feed.hpp"
#include "tests/support/paths.hpp"

// Which moves the feed optimiser takes for the finishing contour, and what it must leave alone.
using namespace asperity;
using Catch::Contains;
using optimize::FeedResult;

namespace {

/// With a model under which the feed is 0.1 mm on a cylinder, and 0.0005 mm less for each degree of climb.
FeedResult rewritten(const std::string& program, optimize::FeedOptions options = {}) {
  const test::TempFolder folder;
  options.feed_range_mm = {0.03, 0.3};
  options.request.program = folder.write("p.nc", program);
  options.request.forecast = {
      .models = {folder.write(
          "m.json", R"({"schema": 1, "kind": "empirical", "factors": [{"name": "f", "unit": "mm", "role": "feed"},
    {"name": "d", "role": "surface_angle"}], "responses": {"Ra": {"unit": "µm", "terms": {"f": 10, "d": 0.005}}}})")},
      .limits = {parse_limit("Ra<=1.00001um")}};
  return optimize_feed(options);
}

std::string chosen(const std::string& program, const optimize::FeedOptions& options = {}) {
  const FeedResult result = rewritten(program, options);
  return fmt::format("{},{}{}", result.pieces.front().line, result.pieces.back().line,
                     result.pieces[0].bore ? " bore" : "");
}

const std::string setup = "O1\nG21 G99 G97 S1000\nT0101\n";
const std::string turned = setup + "G0 X30. Z1.\nG1 Z-50. F0.08\nG0 X60. Z20.\n";
const std::string bored = "G0 X20. Z1.\nG1 Z-30. F0.08\nG0 X18.\nZ5.\n";
/// A quarter circle from X30. Z-10., along which the feed changes.
const std::string fillet = "G2 X40. Z-15. R5.";
const std::string to_fillet = setup + "G0 X30. Z1.\nG1 Z-10. F0.08\n";

}  // namespace

TEST_CASE("An approach through air is not the contour") {
  CHECK(chosen(setup + "G0 X60. Z300.\nG1 Z2. F0.8\nG0 X30.\nG1 Z-20. F0.08\nG0 X60. Z20.\n") == "7,7");
  CHECK(chosen(setup + "G0 X30. Z90.\nG1 Z1. F0.8\nZ-20. F0.08\nX60. F0.8\nG0 Z20.\n") == "6,6");
  CHECK_THROWS_WITH(chosen(setup + "G0 X60. Z300.\nG1 Z2. F0.2\nG0 X30.\nG1 Z-20. F0.08\nG0 X60. Z20.\n"),
                    Contains("`lines` 7,7"));
}

TEST_CASE("A way back through air is not the contour") {
  CHECK(chosen(setup + "G0 X30. Z1.\nG1 Z-50. F0.08\nX34.\nG0 X60.\nG1 Z200. F0.5\n") == "5,6");
  CHECK(chosen(setup + "G0 X30. Z1.\nG1 Z-50. F0.08\nX34.\nZ9.\nG0 X99.\n") == "5,6");
  CHECK(chosen(setup + "G0 X30. Z1.\nG1 Z-50. F0.08\nX28.\nZ9. F0.5\nG0 X99.\n") == "5,6 bore");
  CHECK_THROWS_WITH(chosen(setup + "G0 X30. Z1.\nG1 Z-50. F0.08\nX28.\nZ9.\nG0 X99.\n"),
                    Contains("`lines` 5,6") && Contains("`bore`"));
}

TEST_CASE("Grooving, threading, drilling and milling after the contour leave it the contour") {
  const std::string later = GENERATE("G0 X32. Z-20.\nG1 X24. F0.03\nZ-23.\nX32.", "G0 X32. Z-50.\nG75 X0. I2. F0.03",
                                     "G0 X32. Z3.\nG92 X29. Z-30. F1.5", "G0 X0. Z3.\nG83 Z-60. Q5000 F0.1",
                                     "G0 X0. Z3.\nG184 Z-9.", "G0 X34. Z-5.\nG12.1\nG1 X20. C5. F0.05\nZ-40.\nG13.1");
  CHECK(chosen(turned + "T0202\n" + later) == "5,5");
}

TEST_CASE("Where the last pass may not be a finishing one, the candidates are listed") {
  const auto [later, sign] = GENERATE(table<std::string, std::string>({
      {"T0303\nG0 X31. Z-1.\nG1 X29.4 F0.03\nZ-50. F0.05\nX31.", "plunges"},
      {"T0303\nG0 X29.6 Z1.\nG1 Z-50. F0.4\nG0 X60.", "feeds faster"},
      {"T0303 S150\nG0 X29.6 Z1.\nG1 Z-50. F0.05\nG0 X60.", "slower"},
      {"(KNURL)\nT0303\nG0 X29.6 Z1.\nG1 Z-50. F0.05\nG0 X60.", "comment"},
      {"G0 X30. Z1.\nG1 Z-50.\nG0 X60.", "repeats"},
      {"M0\nT0303\nG0 X36. Z1.\nG1 Z-20. F0.05\nG0 X60.", "has been moved"},
      {"T0303\nG0 X29.8 Z1.\nG1 Z-4. F0.05\nG0 X60.", "several"},
      {"T0303\n" + bored, "in a bore"},
  }));
  CHECK_THROWS_WITH(chosen(turned + later), Contains("`lines` 5,5") && Contains(sign));
  CHECK(chosen(turned + later, {.request = {.lines = {{5, 5}}}}) == "5,5");
}

TEST_CASE("A bore is known by the tool's way out or by its compensation") {
  CHECK(chosen(setup + bored) == "5,5 bore");
  CHECK(chosen(setup + "G0 G41 X20. Z1.\nG1 Z-30. F0.08\n") == "5,5 bore");
  CHECK(chosen(turned + "T0202\n" + bored, {.bore = true}) == "9,9 bore");
  CHECK(chosen(turned + "T0202\n" + bored, {.outside = true}) == "5,5");
  // The radius shrinks by 45°, which in a bore is a climb.
  CHECK(rewritten(setup + "G0 X30. Z0.\nG1 X20. Z-5. F0.08\nG0 X18.\nZ5.").pieces[0].feed_mm == Approx(0.0775));
  const std::string unclear = setup + "G0 X0. Z1.\nG1 Z-40. F0.1\nG0 Z1.\nT0202\nG0 X20.\nG1 Z-30.\nG0 Z1.\n";
  CHECK_THROWS_WITH(chosen(unclear), Contains("`bore` or `outside`"));
  CHECK(chosen(unclear, {.bore = true}) == "9,9 bore");
}

TEST_CASE("A block that must stay whole gets its lowest feed") {
  CHECK(rewritten(to_fillet + fillet).changes[1].after.size() > 10);
  const auto [block, reason] = GENERATE(table<std::string, std::string>({{fillet + " T0111", "tool offset"},
                                                                         {"G61\n" + fillet, "exact stop"},
                                                                         {"G9 " + fillet, "exact stop"},
                                                                         {"G42\n" + fillet, "compensation"},
                                                                         {fillet + " M9", "M code"},
                                                                         {"#1=40.\nG2 X#1 Z-15. R5.", "variables"}}));
  const FeedResult result = rewritten(to_fillet + block + "\n");
  CHECK_THAT(joined(result.warnings, "\n"), Contains("not split") && Contains(reason));
  CHECK_THAT(result.bytes, Contains("Z-15. R5. F0.055"));
}

TEST_CASE("Under compensation no piece at a corner is shorter than a nose") {
  const FeedResult result = rewritten(setup + "G0 G42 X30. Z1.\nG1 Z-10. F0.08\nG3 X40. Z-15. R5.\nG0 G40 X60.\n");
  const nc::Program program = nc::parse_program(result.bytes, "p");
  const auto first = std::ranges::find(program.moves, 0, &nc::Move::arc);
  CHECK(program.path(static_cast<std::size_t>(first - program.moves.begin())).length_mm() >= 2.4);
  CHECK_THAT(result.bytes, Contains("G0 G40 X60. F0.08\n"));
}

TEST_CASE("A plunge within the contour is never sped up") {
  const FeedResult result = rewritten(setup + "G0 X30. Z1.\nG1 Z-20. F0.08\nX26. F0.02\nG0 X60.\nZ5.\n");
  CHECK(result.pieces.front().feed_mm == Approx(0.1));
  CHECK(result.pieces.back().feed_mm == Approx(0.02));
}

TEST_CASE("Cycles keep their block numbers and their own feeds") {
  const std::string contour = "N1 G0 X30.\nG1 Z-10.\nN2 " + fillet + "\n";
  CHECK(rewritten(setup + "G0 X42. Z1. F0.3\nG71 P1 Q2 U0.4 D2.\n" + contour + "G70 P1 Q2 F0.08\nG1 X50.\n").bytes ==
        setup + "G0 X42. Z1. F0.3\nG71 P1 Q2 U0.4 D2. F0.3\nN1 G0 X30.\nG1 Z-10. F0.1\nN2 " + fillet +
            " F0.055\nG70 P1 Q2 F0.08\nF0.08\nG1 X50.\n");
  CHECK(rewritten(setup + "G0 X42. Z1.\nG90 X40. Z-20. F0.2\nX39.\nG0 X60.\n").bytes ==
        setup + "G0 X42. Z1.\nG90 X40. Z-20. F0.2\nX39. F0.055\nG0 X60. F0.2\n");
}

TEST_CASE("A Haas program with G71 and G70 goes through", "[shared]") {
  if (test::skip_without_shared()) return;
  CHECK(chosen(test::read_text(test::shared_path("machining/nc/lathe_g71_g70_inch.nc"))) == "26,38");
}

namespace {

/// A shaft or a bush, with tools before and after the one that finishes it. Its contour's lines end in a mark.
std::string generated(Random& random, bool bore) {
  const auto chance = [&] { return random.uniform() < 0.5; };
  const double out = bore ? -1 : 1;
  const bool incremental = chance();
  const bool by_cycle = chance();
  double diameter = std::round(random.uniform(60, 70));
  const double first = diameter;
  double z = -std::round(random.uniform(5, 15));
  std::string contour = fmt::format("G1 Z{:.1f} F0.07 (*)\n", z);
  for (std::size_t step = 0, steps = 1 + random.index(3); step < steps; ++step) {
    const double size = std::round(random.uniform(1, 4));
    const double length = std::round(random.uniform(3, 9));
    const bool arc = chance();
    const bool concave = chance();
    diameter += 2 * out * size;
    contour += arc ? (concave == bore ? "G3" : "G2") : "G1";
    contour += incremental ? fmt::format(" U{:.1f} W{:.1f}", 2 * out * size, -size)
                           : fmt::format(" X{:.1f} Z{:.1f}", diameter, z - size);
    if (arc)
      contour += chance() ? fmt::format(" R{:.1f}", size)
                          : (concave ? fmt::format(" I{:.1f}", out * size) : fmt::format(" K{:.1f}", -size));
    z -= size + length;
    contour += fmt::format(" (*)\nG1 Z{:.1f} (*)\n", z);
  }
  const double clear = diameter + 4 * out;
  const std::string compensation = chance() ? (bore ? " G41" : " G42") : "";
  const std::string pass =
      fmt::format("N10 G0{} X{:.1f}\n{}N20 G1 G40 X{:.1f} (*)\n", compensation, first, contour, clear);
  const std::string approach = fmt::format("G0 X{:.1f} Z2.\n", clear);
  std::string text = "%\nO1\nG21 G99\nT0101\nG50 S3000\nG96 S180 M3\nG0 X120. Z0.\nG1 X-1.6 F0.2\nG0 Z2.\n";
  if (bore || chance())
    text += "T0505\nG97 S800\nG0 X0. Z3.\nG83 Z-70. Q9000 F0.12\nG80\nG28 U0. W0.\nT0202\nG96 S180\n";
  if (by_cycle) {
    text += fmt::format("{}G71 U2. R0.5\nG71 P10 Q20 U{:.1f} W0.1 F0.25\n{}", approach, 0.4 * out, pass);
  } else {
    text += fmt::format("{}G90 X{:.1f} Z{:.1f} F0.25\n", approach, diameter + 0.5 * out, z);
  }
  text +=
      "G28 U0. W0.\nT0303\nG96 S220\n" + approach + (by_cycle ? "G70 P10 Q20\n" : pass + "G0 Z2.\n") + "G28 U0. W0.\n";
  // These tools set no feed, and so show whether the old one is in force again.
  if (chance()) text += fmt::format("T0404\n{}Z-3.\nM98 P2 L2\nG0 Z2.\nG28 U0. W0.\n", approach);
  if (chance()) text += fmt::format("T0606\n{}G92 X{:.1f} Z-4. F1.5\nG28 U0. W0.\n", approach, first - out);
  return text +
         fmt::format("T0707\nG0 X120. Z{:.1f}\nG1 X0.\nG0 X120.\nM30\nO2\nG1 X{:.1f}\nG0 X{:.1f}\nW-1.\nM99\n%\n",
                     z - 3, first - 2 * out, clear);
}

}  // namespace

TEST_CASE("In generated programs with several tools only the contour's feeds change") {
  const auto seed = GENERATE(range(0U, 80U));
  Random random(seed);
  const bool bore = seed % 3 == 0;
  const std::string text = generated(random, bore);
  CAPTURE(seed, text);
  const FeedResult result = rewritten(text);
  CAPTURE(result.bytes);
  CHECK(result.pieces[0].bore == bore);

  // Unmarked lines come back in their order, and between them stand only pieces of the contour or a lone F.
  const nc::Program before = nc::parse_program(text, "p");
  const nc::Program after = nc::parse_program(result.bytes, "p");
  const auto marked = [&](std::size_t line) { return before.source.line(line).ends_with("(*)"); };
  std::size_t copy = 1;
  for (std::size_t line = 1; line <= before.source.line_count(); ++line) {
    if (marked(line)) continue;
    const std::string_view old = before.source.line(line);
    while (after.source.line(copy) != old && after.source.line(copy) != fmt::format("{} F0.07", old)) {
      REQUIRE((marked(line - 1) || after.source.line(copy) == "F0.07"));
      REQUIRE(++copy <= after.source.line_count());
    }
    ++copy;
  }

  // The moves agree, but that the contour's are in pieces with the model's feed.
  std::size_t made = 1;
  const auto skip_roughing = [&] {
    for (; after.moves[made].origin == nc::Origin::roughing; ++made)
      CHECK((after.moves[made].motion == nc::Motion::rapid || after.moves[made].feed == 0.25));
  };
  for (std::size_t i = 1; i < before.moves.size(); ++i, ++made) {
    for (; before.moves[i].origin == nc::Origin::roughing; ++i) skip_roughing();
    const nc::Move& move = before.moves[i];
    REQUIRE(made < after.moves.size());
    if (!marked(move.line)) {
      REQUIRE(optimize::same_course(before, move, after, after.moves[made]));
      REQUIRE(after.moves[made].feed == move.feed);
      continue;
    }
    for (double length = 0;; ++made) {
      REQUIRE(made < after.moves.size());
      const nc::Path path = after.path(made);
      length += path.length_mm();
      CHECK(norm(path.position(1) - before.path(i).position(std::min(length / before.path(i).length_mm(), 1.0))) <
            0.003);
      for (const double share : {0.0, 1.0}) {
        const double climb_deg =
            std::atan2(std::abs(path.tangent(share).x), std::abs(path.tangent(share).z)) * 57.29578;
        CHECK(after.moves[made].feed <= 0.1001 - 0.0005 * climb_deg);
      }
      if (move.arc < 0 && move.end.position.x == before.moves[i - 1].end.position.x)
        CHECK(after.moves[made].feed == Approx(0.1));
      if (norm(path.position(1) - move.end.position) < 1e-9) break;
    }
  }
  CHECK(made == after.moves.size());
}

TEST_CASE("A damaged program is refused, or rewritten on the same path") {
  const auto seed = GENERATE(range(0U, 300U));
  Random random(seed, 1);
  const std::string whole = generated(random, seed % 3 == 0);
  std::vector<std::string> lines;
  for (const std::string_view line : split(whole, '\n')) lines.emplace_back(line);
  const std::vector<std::string> words{"G91", "G20",    "G98",   "G61", "G42", "G40",  "G90",  "G4",      "G70 P10 Q20",
                                       "M99", "M98 P2", "T0313", "F0.", "R1.", ",C1.", "A30.", "G50 W1.", "G55",
                                       "G28", "#1=",    "N20",   "W0.", "G2",  "G999", "C5."};
  for (int fault = 0; fault < 3; ++fault) {
    std::string& line = lines[random.index(lines.size())];
    const std::size_t kind = random.index(4);
    if (kind == 0) line = lines[random.index(lines.size())];
    if (kind == 1 && !line.empty()) line.erase(random.index(line.size()), 1);
    if (kind >= 2) line += (kind == 2 ? " " : "\n") + words[random.index(words.size())];
  }
  const std::string text = joined(lines, "\n");
  CAPTURE(seed, text);
  const auto cut_mm = [](const std::string& bytes) {
    const nc::Program program = nc::parse_program(bytes, "p", {.expect_lathe = true});
    double length = 0;
    for (std::size_t i = 1; i < program.moves.size(); ++i) {
      if (program.moves[i].motion == nc::Motion::feed) length += program.path(i).length_mm();
    }
    return length;
  };
  try {
    const std::string bytes = rewritten(text).bytes;
    CHECK(cut_mm(bytes) == Approx(cut_mm(text)).epsilon(1e-3));
  } catch (const Error& error) {
    CHECK_THAT(error.what(), Contains("p.nc"));
  }
}
