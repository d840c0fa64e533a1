#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/forces.hpp"
#include "machining/forces/materials.hpp"

// Force coefficients from the mean forces of cuts that differ only in their feed.
namespace asperity::machining {

struct TimeWindow {
  double from_s = 0;
  double to_s = 0;
};

/// All of a record, or the steady middle of the cut if the record starts or ends idle.
TimeWindow cutting_window(const ForceRecord& record);

/// The samples within the window. Throws Error if there are fewer than two.
ForceRecord excerpt(const ForceRecord& record, const TimeWindow& window);

Force mean_force(const ForceRecord& record);

/// Which of a dynamometer's channels, with which sign, gives the force on the tool along x, y and z.
struct Axes {
  std::array<std::size_t, 3> channel{0, 1, 2};
  std::array<double, 3> sign{1, 1, 1};

  Force operator()(const Force& recorded) const {
    return {sign[0] * recorded[channel[0]], sign[1] * recorded[channel[1]], sign[2] * recorded[channel[2]]};
  }
};

/// Such as "y,-x,z". Throws UsageError.
Axes parse_axes(std::string_view text);
std::string format_axes(const Axes& axes);

struct MeanForce {
  double feed_um = 0;
  Force recorded_n{};
};

struct Identification {
  Coefficients coefficients{};
  std::array<std::optional<double>, 6> std_errors;
  Axes axes;
  std::vector<Force> fitted_n;  ///< per cut, in the model's axes
  double residual_rms_n = 0;
  std::vector<std::string> warnings;
};

/// Least squares over the process's own engagement, which for a slot gives the classic straight lines through the
/// means. One feed alone gives no edge coefficients. Without `axes` those are taken that give Ktc > Krc > 0.
Identification identify(const Process& process, std::span<const MeanForce> cuts, const std::optional<Axes>& axes);

}  // namespace asperity::machining
