#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "machining/nc/program.hpp"
#include "report/document.hpp"

namespace asperity::cli {

struct ProgramFlags {
  /// Adds --dialect, --x-mode, --units, --arc-centres, --arc-sense and --max-blocks.
  void add_to(Command& command);
  nc::ReadOptions options() const;

  std::string dialect;
  std::string x_mode;
  std::string units;
  std::string arc_centres;
  std::string arc_sense;
  std::optional<double> compensation_mm;  ///< only `info` has a flag for it
  std::uint64_t max_blocks = nc::ReadOptions{}.max_blocks;
};

/// Names and values in two columns, for the terminal.
std::string aligned(const report::Facts& facts);

/// `asperity info` for an NC program: what it does, or each line that is refused.
ExitCode program_info(const std::filesystem::path& file, const ProgramFlags& flags,
                      const std::filesystem::path& machine, bool json, Console& console);

}  // namespace asperity::cli
