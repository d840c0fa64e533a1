#pragma once

#include <iosfwd>
#include <string>

#include "report/document.hpp"
#include "workflows/batch/batch.hpp"

// A batch in the forms in which it is handed over.
namespace asperity::batch {

/// The two writers hold a few results at a time, however many there are.
void write_json(const Batch& batch, std::ostream& stream);
void write_csv(const Batch& batch, bool decimal_comma, std::ostream& stream);

/// What write_csv writes.
report::Table results_table(const Batch& batch);

/// A row per group and parameter.
report::Table groups_table(const Summary& summary);

/// "Ra ≤ 0.8 µm: 0.93" for each limit that a result does not meet.
std::vector<std::string> violations(const nlohmann::ordered_json& result);

std::string terminal_text(const Batch& batch);

report::Document report_of(const Batch& batch);

}  // namespace asperity::batch
