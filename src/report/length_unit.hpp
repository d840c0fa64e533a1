#pragma once

#include <string>

#include "report/document.hpp"

// Results are made in µm, and may be shown in another unit.
namespace asperity::report {

struct LengthUnit {
  std::string name = "µm";
  double size_um = 1;
};

/// Converts the columns in µm, and the numbers of each row whose column "Unit" says µm.
Table in_unit(Table table, const LengthUnit& unit);
LongTable in_unit(const LongTable& table, const LengthUnit& unit);
/// Also the heights of its figures.
Document in_unit(Document document, const LengthUnit& unit);

}  // namespace asperity::report
