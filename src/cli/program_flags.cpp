#include "cli/program_flags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ostream>

#include "workflows/info/program.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {

void ProgramFlags::add_to(Command& command) {
  command.option("--dialect", "NAME", dialect,
                 "Of an NC program: apt, or fanuc, linuxcnc or sinumerik with -mill or -lathe");
  command.option("--x-mode", "diameter|radius", x_mode, "For a lathe program that does not say");
  command.option("--units", "mm|inch", units, "For a program that does not say");
  command.option(
      "--arc-centres", "NAME", arc_centres,
      "What I, J and K are: relative (default), reversed, absolute, diameter, absolute-diameter or unsigned");
  command.option("--arc-sense", "normal|swapped", arc_sense, "For a machine on which G2 and G3 run the other way");
  command.option("--max-blocks", "N", max_blocks,
                 "The most blocks that are run, with loops and calls (default 20 million)");
}

nc::ReadOptions ProgramFlags::options() const {
  return {.dialect = dialect,
          .x_mode = x_mode,
          .units = units,
          .max_blocks = max_blocks,
          .arc_centres = arc_centres,
          .arc_sense = arc_sense,
          .compensation_mm = compensation_mm};
}

std::string aligned(const report::Facts& facts) {
  std::size_t width = 0;
  for (const auto& [name, value] : facts.items) width = std::max(width, name.size());
  std::string text;
  for (const auto& [name, value] : facts.items) text += fmt::format("{:{}}  {}\n", name, width, value);
  return text;
}

ExitCode program_info(const std::filesystem::path& file, const ProgramFlags& flags,
                      const std::filesystem::path& machine, bool json, Console& console) {
  const nc::ProgramRun run = nc::run_program(nc::read_program(file, flags.options()), machine);
  if (json) {
    console.out << json_document(nc::run_json(run));
  } else {
    console.out << aligned(nc::run_facts(run)) << nc::operations_text(run.program);
    for (const std::string& warning : run.warnings()) console.out << "Warning: " << warning << '\n';
  }
  for (const nc::Remark& refusal : run.program.refusals)
    console.err << run.program.name << (refusal.line > 0 ? ", " : ": ") << refusal.text() << ".\n";
  return run.program.is_refused() ? ExitCode::input_failed : ExitCode::done;
}

}  // namespace asperity::cli
