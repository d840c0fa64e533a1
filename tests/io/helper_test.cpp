#include "system/helper_program.hpp"

#include <catch2/catch.hpp>
#include <random>

#include "io/scan_files.hpp"
#include "tests/io/specimens.hpp"

namespace asperity::io {
namespace {

TEST_CASE("A helper's answer arrives whole, and its death or absence does no harm") {
  const std::string longer_than_a_buffer = std::string(1 << 22, '\0') + "end";
  CHECK(run_helper(find_helper("wc").value(), {"two words", longer_than_a_buffer}).value().ends_with(" 4194316\n"));
  CHECK(run_helper(find_helper("false").value(), {longer_than_a_buffer}) == "");
  CHECK_FALSE(run_helper("/no/such/program", {"text"}));
  CHECK_FALSE(find_helper("asperity-no-such-helper"));
}

TEST_CASE("A corrupt DATX or xls file is refused or read, whatever its library does with it") {
  const std::string format = GENERATE("datx", "mitutoyo_xls");
  const auto specimens = test::all_specimens();
  const std::string sound = std::ranges::find(specimens, format, &test::Specimen::format)->bytes;
  std::mt19937 random(6);
  int refused = 0;
  for (int trial = 0; trial < 40; ++trial) {
    std::string bytes = sound;
    for (int change = 0; change < 20; ++change) bytes[8 + random() % (bytes.size() - 8)] = static_cast<char>(random());
    try {
      decode_scan(bytes, "a.datx");
    } catch (const Error& error) {
      CHECK_THAT(error.what(), Catch::StartsWith("a.datx "));
      ++refused;
    }
  }
  CHECK(refused > 4);
}

}  // namespace
}  // namespace asperity::io
