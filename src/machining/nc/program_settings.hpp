#pragma once

#include <array>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "asperity/process.hpp"

namespace asperity {

/// The [program] table of a process file: an NC program in place of straight passes. The patch is a window on its part.
struct ProgramSettings {
  std::filesystem::path file;
  std::string dialect;            ///< such as "fanuc-lathe"; recognised from the text if empty
  std::string x_mode;             ///< "diameter" or "radius", for a lathe program that does not say
  std::string units;              ///< "mm" or "inch", likewise
  std::filesystem::path machine;  ///< without one, the programmed feed is taken as reached
  std::size_t max_blocks = 20'000'000;
  std::optional<int> tool;                          ///< only the moves of this tool cut
  std::optional<std::array<std::size_t, 2>> lines;  ///< only the moves from the first to the second line cut
  /// The origin of the patch's coordinates and heights, in the program's coordinates.
  std::array<double, 3> origin_mm{};
  /// The direction of the heights: by default +Z on a mill, and +X on a lathe.
  std::optional<std::array<double, 3>> normal;
  bool continuous_spindle = false;        ///< the spindle's angle follows the program's time instead of `pass_phase`
  std::string arc_centres;                ///< such as "reversed", for a control with its own meaning of I, J and K
  std::string arc_sense;                  ///< "normal" or "swapped"
  std::optional<double> compensation_mm;  ///< the radius for G41 and G42; by default the tool's
};

/// The settings of `process`, to be changed: a copy that no other process shares, or new ones.
inline ProgramSettings& edit_program(Process& process) {
  const auto copy = std::make_shared<ProgramSettings>(process.program ? *process.program : ProgramSettings{});
  process.program = copy;
  return *copy;
}

}  // namespace asperity
