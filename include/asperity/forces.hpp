#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "asperity/process.hpp"

namespace asperity {

/// Along x, y and z, in N.
using Force = std::array<double, 3>;

/// Forces on the tool in a steady pass towards +x over a plane, with the stock on the +y side.
struct CuttingForces {
  std::vector<Force> waveform_n;  ///< at the middles of equal steps over one revolution; one value in turning
  std::vector<double> torque_nm;  ///< likewise; empty for a turned part without a diameter
  Force mean_n{};
  double max_resultant_n = 0;
  std::optional<double> mean_torque_nm;
  std::optional<double> max_torque_nm;
  std::optional<double> mean_power_w;       ///< needs a speed
  std::optional<double> max_deflection_um;  ///< of a cantilever's free end
  Material coefficients;                    ///< as used, all six
  std::vector<std::string> warnings;
};

/// The mechanistic model over the real engagement. Throws Error if the process lacks a material or a depth.
CuttingForces cutting_forces(const Process& process);

struct ForceRecord {
  std::vector<double> time_s;
  std::vector<Force> force_n;  ///< in the dynamometer's axes
  std::vector<std::string> warnings;
};

/// A DynoWare or LabVIEW export, or a table with columns for time, Fx, Fy and Fz. Throws Error.
ForceRecord read_force_record(const std::filesystem::path& file);

double max_resultant_n(const ForceRecord& record);

}  // namespace asperity
