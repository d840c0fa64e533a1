#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "machining/nc/machine.hpp"
#include "optimize/outcome.hpp"

// Writing cutter-location files.
namespace asperity::optimize {

struct ContourFile {
  std::string apt;                 ///< with the contour's points as coordinates, and an upright tool
  std::vector<std::size_t> lines;  ///< of the table, by line of `apt`
};

/// From a table with the columns x and z, and perhaps y. Throws Error.
ContourFile contour_as_apt(const std::filesystem::path& file, const nc::Cutter& cutter,
                           std::vector<std::string>& warnings);

struct Relocated {
  std::string bytes;
  nc::Program program;  ///< as read back from `bytes`, with the same moves
  std::vector<Change> changes;
};

/// The program with new poses at the ends of some moves. Throws Error unless all else reads back as it was.
Relocated relocate(const nc::Program& program, const nc::ReadOptions& options,
                   const std::map<std::size_t, nc::ToolPose>& poses);

}  // namespace asperity::optimize
