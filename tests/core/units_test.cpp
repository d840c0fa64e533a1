#include "core/units.hpp"

#include <catch2/catch.hpp>

#include "asperity/error.hpp"
#include "core/text.hpp"

namespace asperity {

TEST_CASE("lengths are read as people type them") {
  for (const char* text :
       {"0.8mm", "0,8 mm", "0,800mm", " 800um", "800 µm", "800μm", "8e2 microns", "0.8 Millimetres", "+.8MM"}) {
    CAPTURE(text);
    CHECK(parse_length_um(text, "--lambda-c") == Approx(800));
  }
  CHECK(parse_length_um("0.03in", "--lambda-c") == Approx(762));
  CHECK(parse_length_um("32 µin", "--limit") == Approx(0.8128));
  CHECK(parse_length_um("0", "--trim") == 0);
}

TEST_CASE("a length without a known unit is refused by its setting's name") {
  for (const char* text : {"0.8", "mm", "", "0.8 furlongs", "1.2.3mm", "1,2.3mm", "1,000nm", "nan mm"}) {
    CAPTURE(text);
    CHECK_THROWS_AS(parse_length_um(text, "--lambda-c"), UsageError);
    CHECK_THROWS_WITH(parse_length_um(text, "--lambda-c"), Catch::StartsWith("--lambda-c"));
  }
}

TEST_CASE("numbers are shown without needless exponents") {
  CHECK(format_number(0.012345) == "0.01235");
  CHECK(format_number(123456.7) == "123457");
  CHECK(format_number(-0.0) == "0");
  CHECK(format_length(2.5) == "2.5 µm");
  CHECK(format_length(800) == "0.8 mm");
}

TEST_CASE("the nearest word mends typos and missing units") {
  const std::vector<std::string> keys{"flutes", "depth_mm", "lead_deg", "stepover_mm"};
  CHECK(nearest_word("stepvoer_mm", keys) == "stepover_mm");
  CHECK(nearest_word("Lead", keys) == "lead_deg");
}

}  // namespace asperity
