#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/program.hpp"

namespace asperity::nc {

inline constexpr std::string_view axis_names = "XYZABC";
inline constexpr std::size_t first_rotary = 3;

/// X, Y and Z in mm, then A, B and C in degrees.
using Joints = std::array<double, axis_names.size()>;

/// In mm or degrees, and seconds.
struct AxisLimits {
  double velocity = 0;
  double acceleration = 0;
  double jerk = 0;
};

struct RotaryAxis {
  std::size_t joint = first_rotary;
  bool carries_part = true;
  Vector direction;  ///< a positive angle turns the tool right-handed about it, relative to the part (ISO 841)
  Vector pivot_mm;   ///< with all angles 0: a point of the axis, from the program's origin (table) or tool tip (head)
  double min_deg = -std::numeric_limits<double>::infinity();
  double max_deg = std::numeric_limits<double>::infinity();
  bool shortest_way = false;  ///< C350 to C10 turns by 20°
};

struct ToolPose {
  Vector tip;
  Vector axis{0, 0, 1};
};

struct Machine {
  std::string name;
  std::array<std::optional<AxisLimits>, axis_names.size()> limits;
  std::vector<RotaryAxis> rotaries;   ///< at most two, in their order from the part to the tool
  double corner_tolerance_mm = 0.01;  ///< by which the control may round a corner

  /// The tool relative to the part.
  ToolPose forward(const Joints& joints) const;
  /// `joints` with X, Y and Z set so that the tool's tip is at `tip`.
  Joints reaching(const Vector& tip, Joints joints) const;
  /// Of the solutions within the axes' travel, the one nearest to `near`.
  std::optional<Joints> inverse(const ToolPose& pose, const Joints& near) const;
};

/// Throws Error with file, line and key.
Machine read_machine(const std::filesystem::path& file);
Machine parse_machine(std::string text, const std::string& source);

}  // namespace asperity::nc
