#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/forces.hpp"
#include "machining/forces/coefficient_fit.hpp"
#include "machining/forces/posture_map.hpp"
#include "report/document.hpp"

namespace asperity::forces {

struct ForceStudyOptions {
  std::vector<std::filesystem::path> records;  ///< to identify the coefficients from, in place of [material]
  std::vector<double> feeds_um;                ///< one per record; a single record may have the process's feed
  std::optional<machining::TimeWindow> window;
  std::optional<machining::Axes> axes;
  std::optional<machining::PostureOptions> posture_map;
};

struct RecordedCut {
  std::string file;
  double feed_um = 0;
  ForceRecord used;  ///< the part of the record that counts
  Force mean_n{};    ///< in the dynamometer's axes
};

struct ForceStudy {
  Process process;  ///< with the identified coefficients, if any
  CuttingForces forces;
  std::vector<RecordedCut> cuts;
  std::optional<machining::Identification> identification;
  std::optional<machining::PostureMap> posture_map;
  std::vector<std::string> warnings;  ///< of all steps
};

ForceStudy study_forces(Process process, const ForceStudyOptions& options);

/// A [material] table for a process file.
std::string material_toml(const ForceStudy& study);

nlohmann::ordered_json force_json(const ForceStudy& study);
std::string force_summary(const ForceStudy& study);
/// By the stems of their files.
std::vector<std::pair<std::string, report::Table>> force_tables(const ForceStudy& study);
report::Document force_report(const ForceStudy& study);

}  // namespace asperity::forces
