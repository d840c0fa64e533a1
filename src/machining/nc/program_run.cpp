#include "machining/nc/program_run.hpp"

#include <utility>

namespace asperity::nc {

std::vector<std::string> ProgramRun::warnings() const {
  std::vector<std::string> texts;
  texts.reserve(program.warnings.size());
  for (const Remark& remark : program.warnings) texts.push_back(remark.text());
  if (!plan) return texts;
  for (const Remark& remark : plan->warnings()) texts.push_back(remark.text());
  if (const auto& reason = plan->totals().unknown_because; reason && program.refusals.empty())
    texts.push_back(reason->text() + ", so the time is unknown");
  return texts;
}

ProgramRun run_program(Program program, const std::filesystem::path& machine) {
  ProgramRun run{std::move(program)};
  if (!machine.empty()) {
    run.machine = read_machine(machine);
    unwind_rotaries(run.program, *run.machine);
  }
  if (!run.program.moves.empty()) run.plan.emplace(run.program, run.machine);
  return run;
}

}  // namespace asperity::nc
