#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "asperity/report.hpp"
#include "cli/command.hpp"

namespace asperity::cli {

struct OutputFlags {
  /// Adds --json, --out, --pdf, --xlsx, --plots, --decimal-comma and --tables-only.
  void add_to(Command& command, const std::string& command_name);

  /// --out, or asperity-COMMAND; none with --json alone.
  std::optional<std::filesystem::path> folder() const;
  /// Whether anything will show the figures, which are otherwise not worth making.
  bool wants_report() const { return folder() && !options.tables_only; }
  /// Throws for flags that contradict each other and for a folder that cannot be written: call it before long work.
  void check() const;

  bool json = false;
  OutputOptions options;
  std::filesystem::path default_folder;  ///< empty for none
};

/// Prints the JSON or the summary, and then writes the files.
void hand_over(const Report& report, const OutputFlags& flags, Console& console);

/// A bar on a terminal, and nothing elsewhere.
Progress progress_on(Console& console);

}  // namespace asperity::cli
