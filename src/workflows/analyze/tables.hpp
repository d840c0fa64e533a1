#pragma once

#include <iosfwd>
#include <string>

#include "report/document.hpp"
#include "report/length_unit.hpp"
#include "workflows/analyze/analyze.hpp"

// A batch in the forms in which it is handed over.
namespace asperity::batch {

/// Holds a few results at a time, however many there are.
void write_json(const Batch& batch, std::ostream& stream);

/// A row per file. Must not outlive `batch`.
report::LongTable results_table(const Batch& batch);

/// A row per group and parameter.
report::Table groups_table(const Summary& summary);

/// A row per file, with its verdict and the few parameters that lead.
class Overview {
 public:
  explicit Overview(const Summary& summary);

  std::vector<report::Cell>& add(const Result& result);

  report::Table table;

 private:
  const Summary& summary_;
  std::vector<report::Column> headline_;
  bool judged_;
};

/// The overview, as the first sheet of the workbook. Must not outlive `batch`.
report::LongTable summary_sheet(const Batch& batch);

report::Table group_overview(const Summary& summary);
report::Table limit_overview(const Summary& summary);

/// "12 files in scans/: 11 evaluated, 1 not evaluated."
std::string counts_text(const Batch& batch);
/// With what it does not cover. Empty without limits.
std::string verdict_text(const Batch& batch);

std::string terminal_text(const Batch& batch, const report::LengthUnit& unit);

/// Must not outlive `batch`, from which it takes the pages of the scans as they are written.
report::Document report_of(const Batch& batch);

}  // namespace asperity::batch
