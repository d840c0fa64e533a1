#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "prediction/predict.hpp"
#include "report/document.hpp"
#include "workflows/simulate/intervals.hpp"

namespace asperity {

/// The resulting surface, with the process as its metadata.
Scan simulated_scan(const SimulationResult& result);

nlohmann::ordered_json simulation_json(const SimulationResult& result);
std::string simulation_summary(const SimulationResult& result);
report::Table simulation_table(const SimulationResult& result);
report::Document simulation_report(const SimulationResult& result);

}  // namespace asperity
