#pragma once

#include <iosfwd>
#include <string>

#include "report/document.hpp"
#include "workflows/analyze/analyze.hpp"

// A batch in the forms in which it is handed over.
namespace asperity::batch {

/// Holds a few results at a time, however many there are.
void write_json(const Batch& batch, std::ostream& stream);

/// A row per file. Must not outlive `batch`.
report::LongTable results_table(const Batch& batch);

/// A row per group and parameter.
report::Table groups_table(const Summary& summary);

/// "Ra ≤ 0.8 µm: 0.93" for each limit that a result does not meet.
std::vector<std::string> violations(const nlohmann::ordered_json& result);

std::string terminal_text(const Batch& batch);

/// Must not outlive `batch`, from which it takes the pages of the scans as they are written.
report::Document report_of(const Batch& batch);

}  // namespace asperity::batch
