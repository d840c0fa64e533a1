#include "system/isolation.hpp"

#include <catch2/catch.hpp>
#include <csignal>
#include <random>

#include "io/refusal.hpp"
#include "io/scan_files.hpp"
#include "tests/io/specimens.hpp"

namespace asperity::io {
namespace {

TEST_CASE("An isolated parser's answer, refusal and death all reach the caller") {
  const std::string longer_than_a_pipe = std::string(1 << 20, '\0') + "end";
  CHECK((run_isolated([&] { return std::string(longer_than_a_pipe); }, 5) == longer_than_a_pipe));
  CHECK_THROWS_WITH(run_isolated([]() -> std::string { truncated(); }, 5), Catch::StartsWith("is truncated"));
  CHECK_THROWS_AS(run_isolated([]() -> std::string { throw std::bad_alloc(); }, 5), std::bad_alloc);
  CHECK_FALSE(run_isolated([] { return std::to_string(std::raise(SIGSEGV)); }, 5));
  const auto endless = [] {
    const volatile bool again = true;
    while (again) {
    }
    return std::string();
  };
  CHECK_FALSE(run_isolated(endless, 1));
}

TEST_CASE("A corrupt DATX file is refused or read, whatever HDF5 does with it") {
  const auto specimens = test::all_specimens();
  const std::string sound = std::ranges::find(specimens, "datx", &test::Specimen::format)->bytes;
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
