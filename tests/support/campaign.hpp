#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "asperity/surface.hpp"
#include "tests/support/rough_noise.hpp"

// Synthetic ball-milling campaigns: the simulator's kinematic surface plus pit noise that grows with a made-up force.
namespace asperity::test {

struct CuttingCondition {
  double speed_m_min = 40;
  double feed_mm = 0.07;
  double stepover_mm = 0.5;
  double depth_mm = 0.6;
};

/// The five levels of each factor in table 1 of Denkena et al. 2011, varied one at a time about the middle ones.
std::vector<CuttingCondition> denkena_matrix();

double made_up_force_n(const CuttingCondition& condition);

/// A floor and a part that grows with the force, added in quadrature: none of the laws that calibrate can fit.
PitNoise noise_at(double force_n);

struct CampaignDesign {
  std::vector<CuttingCondition> conditions;
  std::size_t repeats = 1;
  Grid grid;              ///< of each scan, with the feed along x
  std::string tool_keys;  ///< what the real tool has and the base process does not say, such as "runout_um = 1"
  double scatter = 0.02;  ///< of the measured force, and of the noise's size from cut to cut
  std::uint64_t seed = 1;
};

/// Writes runs.csv, base.toml and scans/ into `folder`.
void write_campaign(const std::filesystem::path& folder, const CampaignDesign& design);

/// 4.8 mm across grooves of a nose of 0.8 mm at 0.85 of their ideal depth, with pits that deepen at low speeds.
Surface turned_trace(double feed_um, double speed_m_min, std::uint64_t seed);

struct GaugeReading {
  double ra_um = 0;
  double rz_um = 0;
};

/// The mean of such traces, with λs 2.5 µm and λc 0.8 mm.
GaugeReading turned_reading(double feed_um, double speed_m_min, std::uint64_t seed, std::size_t traces = 1);

}  // namespace asperity::test
