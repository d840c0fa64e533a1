#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/table/table.hpp"

namespace asperity::io {

/// What lines such as "Z unit: nm" or "Spacing;0,5;µm" above a table of heights state.
struct Titles {
  explicit Titles(const Table& table);

  std::optional<double> x_unit_um, y_unit_um, z_unit_um, dx_um, dy_um;
  std::optional<double> missing_value;
  std::vector<std::pair<std::string, std::string>> items;
  std::vector<std::string> doubts;  ///< titles that may bear on the heights, but were not applied

 private:
  void take(std::string_view key, std::string_view value);
};

}  // namespace asperity::io
