#pragma once

#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

namespace asperity {

struct PrintedValue {
  InstrumentResult printed;
  std::optional<double> ours;  ///< absent if it was not computed, or means something else
  std::string explanation;     ///< of a difference: the setting that gives the printed value, or that none does
};

/// One for each result that the instrument printed. `options` are those that `evaluation` was asked with.
std::vector<PrintedValue> compare_printed(const Scan& scan, const EvaluationOptions& options,
                                          const Evaluation& evaluation);

}  // namespace asperity
