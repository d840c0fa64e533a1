#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/program_flags.hpp"
#include "cli/setting_flags.hpp"
#include "io/files.hpp"
#include "io/scan_files.hpp"
#include "workflows/info/scan.hpp"
#include "workflows/shared/publish.hpp"

// `info` and `convert`, which describe a scan in the same way.
namespace asperity::cli {
namespace {

void print_warnings(const Scan& scan, Console& console) {
  for (const std::string& warning : scan.warnings) console.err << "Warning: " << warning << '\n';
}

struct InfoFlags {
  std::filesystem::path input;
  std::filesystem::path output;
  SettingFlags settings;
  ProgramFlags program;
  std::filesystem::path machine;
  bool json = false;

  void add_flags_to(Command& command) {
    command.flag("--json", json, "The result as JSON on the standard output");
    settings.add_to(command, SettingFlags::Scope::table, SettingFlags::Scope::reading);
  }
};

ExitCode info(const InfoFlags& arguments, Console& console) {
  if (nc::is_program_file(arguments.input) || !arguments.program.dialect.empty() || !arguments.machine.empty())
    return program_info(arguments.input, arguments.program, arguments.machine, arguments.json, console);
  const Scan scan = read_scan(arguments.input, arguments.settings.options().read);
  console.out << (arguments.json ? json_document(scan_description(arguments.input, scan))
                                 : scan_summary(arguments.input, scan));
  if (!arguments.json) print_warnings(scan, console);
  return ExitCode::done;
}

ExitCode convert(const InfoFlags& arguments, Console& console) {
  io::check_scan_ending(arguments.output);
  // The folders of the output need not exist yet, so "new/../scan.x3p" must be resolved by its text too.
  std::error_code ignored;
  if (io::same_file(arguments.input, arguments.output) ||
      io::same_file(arguments.input, std::filesystem::weakly_canonical(arguments.output, ignored))) {
    throw UsageError(
        fmt::format("{} is the input, which is never overwritten; choose another name.", io::utf8(arguments.output)));
  }
  Scan scan = read_scan(arguments.input, arguments.settings.options().read);
  for (std::string& warning : write_scan(arguments.output, scan)) scan.warnings.push_back(std::move(warning));
  if (arguments.json) {
    nlohmann::ordered_json result = scan_description(arguments.input, scan);
    result["output"] = io::utf8(arguments.output);
    console.out << json_document(result);
  } else {
    const Grid& grid = scan.surface.grid();
    console.out << fmt::format("Wrote {} × {} points to {}.\n", grid.nx, grid.ny, io::utf8(arguments.output));
    print_warnings(scan, console);
  }
  return ExitCode::done;
}

void declare_info(Command& program) {
  const auto arguments = std::make_shared<InfoFlags>();
  Command command = program.subcommand("info", "Describe a scan, or an NC program with its length and time",
                                       "asperity info scan.x3p");
  command.required("FILE", "", arguments->input, "The scan or program");
  arguments->add_flags_to(command);
  arguments->program.add_to(command);
  command.option("--compensation-mm", "R", arguments->program.compensation_mm,
                 "The radius by which a mill's G41 and G42 offset the path");
  command.option("--machine", "M.toml", arguments->machine, "For the feed and time that a program really gets");
  command.on_run([arguments](Console& console) { return info(*arguments, console); });
}

void declare_convert(Command& program) {
  const auto arguments = std::make_shared<InfoFlags>();
  Command command = program.subcommand("convert", "Write a scan in another format",
                                       "asperity convert trace.txt trace.x3p --xy-unit mm --z-unit um");
  command.required("IN", "", arguments->input, "The scan");
  command.required("OUT", "", arguments->output, "The new file: .x3p, .sdf, .sur, .pro, .gsf, .tif, .csv or .smd");
  arguments->add_flags_to(command);
  command.on_run([arguments](Console& console) { return convert(*arguments, console); });
}

const Registration info_registration(10, declare_info);
const Registration convert_registration(20, declare_convert);

}  // namespace
}  // namespace asperity::cli
