#pragma once

#include <nlohmann/json_fwd.hpp>

#include "asperity/wear.hpp"
#include "asperity/wear_scans.hpp"
#include "report/document.hpp"
#include "report/length_unit.hpp"

// `asperity compare --against`: files and folders of scans against one earlier scan.
namespace asperity::wearing {

/// Once a scan is done, its surfaces are dropped and only numbers and figures remain.
struct ScanWear {
  std::string file;
  ScanStatus status = ScanStatus::failed;
  std::string error;
  bool is_profile = false;
  Wear wear;
  std::vector<std::string> written;  ///< relative to the output folder
  report::Section section;
};

struct Series {
  std::string earlier;
  std::vector<ScanWear> scans;
  std::vector<std::string> warnings;
};

nlohmann::ordered_json to_json(const Series& series);

/// A row per scan.
report::Table results_table(const Series& series);
std::string terminal_text(const Series& series, const report::LengthUnit& unit);
report::Document report_of(const Series& series);

/// The page of one aligned scan, while it still has its surfaces.
report::Section section_of(const ScanWear& scan);

}  // namespace asperity::wearing
