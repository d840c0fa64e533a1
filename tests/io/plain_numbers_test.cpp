#include "io/table/plain_numbers.hpp"

#include <bit>
#include <catch2/catch.hpp>
#include <cstdlib>
#include <random>

#include "io/table/table.hpp"

namespace asperity::io {
namespace {

std::string random_decimal(std::mt19937& random) {
  const auto digits = [&](std::size_t count) {
    std::string text(count, '0');
    for (char& digit : text) digit = static_cast<char>('0' + random() % 10);
    return text;
  };
  std::string text = random() % 2 == 0 ? "-" : "";
  text += digits(1 + random() % 9);
  if (random() % 8 != 0) text += '.' + digits(random() % 12);
  return text;
}

TEST_CASE("A short decimal has the very bits that strtod gives, and a longer one is left") {
  std::mt19937 random(10);
  for (int trial = 0; trial < 50'000; ++trial) {
    const std::string text = random_decimal(random);
    const bool is_short = std::ranges::count_if(text, [](char letter) { return letter >= '0'; }) <= 15;
    double value = 0;
    const char* const end = read_short_decimal(text.c_str(), '.', value);
    const bool same =
        std::bit_cast<std::uint64_t>(value) == std::bit_cast<std::uint64_t>(std::strtod(text.c_str(), nullptr));
    if (is_short ? end != text.c_str() + text.size() || !same : end != nullptr) FAIL(text);
  }
}

TEST_CASE("Rows that start plain and go on otherwise are read whole") {
  std::mt19937 random(11);
  const std::array<std::string, 6> endings{"", "", "", "e-3", "E2", " "};
  std::string text = "a,b,c\n";
  std::vector<double> expected;
  for (int cell = 0; cell < 3000; ++cell) {
    const std::string number = random_decimal(random) + endings.at(random() % endings.size());
    expected.push_back(std::strtod(number.c_str(), nullptr));
    text += number + (cell % 3 == 2 ? '\n' : ',');
  }
  CHECK(parse_table(text, "t.csv").values == expected);
}

}  // namespace
}  // namespace asperity::io
