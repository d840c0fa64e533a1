#pragma once

#include <string>
#include <variant>
#include <vector>

namespace asperity {

/// A table in memory, read like one in a file: a heading may carry a unit, as in "Ra [µm]".
struct DataTable {
  using Cell = std::variant<std::string, double>;  ///< an empty text or NaN where there is no value

  std::vector<std::string> headings;
  std::vector<std::vector<Cell>> rows;
  std::string name = "the table";  ///< for messages
};

}  // namespace asperity
