#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "core/units.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/run.hpp"

namespace asperity::test {

using Json = nlohmann::ordered_json;
using Arguments = std::vector<std::string>;

inline double sine(double position_um, double wavelength_um) { return std::sin(2 * pi * position_um / wavelength_um); }

/// A trace of 0.48 mm, for λc 0.08 mm. Its period of 16 µm passes that filter whole, so its Ra is `ra_um`.
inline std::string trace_csv(double ra_um) {
  std::string text = "x_um,z_um\n";
  for (int i = 0; i < 1920; ++i)
    text += fmt::format("{},{:.7f}\n", i * 0.25, ra_um * pi / 2 * sine(i * 0.25 + 0.1, 16));
  return text;
}

inline Arguments operator+(Arguments left, const Arguments& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

inline const Arguments plain_filter{"--lambda-s", "none", "--lambda-c", "0.08mm"};

struct Analysis {
  int exit_code = 0;
  Json document;

  const Json& operator[](std::size_t index) const { return document.at("results").at(index); }
  std::size_t size() const { return document.at("results").size(); }
  double value(std::size_t index, const std::string& symbol) const {
    return (*this)[index].at("parameters").at(symbol);
  }
};

inline Analysis analyze(const Arguments& arguments) {
  const Outcome outcome = run_asperity(Arguments{"analyze", "--json"} + arguments);
  if (outcome.out.empty()) throw std::runtime_error(outcome.err);
  return {outcome.exit_code, Json::parse(outcome.out)};
}

}  // namespace asperity::test
