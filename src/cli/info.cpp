#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <ostream>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/program_flags.hpp"
#include "cli/setting_flags.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "io/json_values.hpp"
#include "io/scan_files.hpp"
#include "workflows/shared/publish.hpp"

// `info` and `convert`, which describe a scan in the same way.
namespace asperity::cli {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;

Json described(const std::filesystem::path& file, const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  Json result{{"file", io::utf8(file)},
              {"format", scan.format},
              {"nx", grid.nx},
              {"ny", grid.ny},
              {"dx_um", grid.dx_um > 0 ? Json(grid.dx_um) : Json()},
              {"dy_um", grid.dy_um > 0 ? Json(grid.dy_um) : Json()},
              {"x0_um", grid.x0_um},
              {"y0_um", grid.y0_um},
              {"unmeasured", grid.size() - heights.measured},
              {"z_min_um", heights.min_um},
              {"z_max_um", heights.max_um},
              {"z_mean_um", heights.mean_um},
              {"z_std_um", heights.std_um},
              {"rows_flipped", scan.rows_flipped},
              {"filtered", nullptr},
              {"instrument_results", Json::array()},
              {"metadata", Json::object()},
              {"warnings", scan.warnings}};
  if (scan.filtered) {
    result["filtered"] = {{"lambda_s_um", or_null(scan.filtered->lambda_s_um)},
                          {"lambda_c_um", or_null(scan.filtered->lambda_c_um)}};
  }
  for (const auto& [name, value, unit] : scan.instrument_results) {
    result["instrument_results"].push_back({{"name", name}, {"value", value}, {"unit", unit}});
  }
  for (const auto& [key, value] : scan.metadata) result["metadata"][key] = value;
  return result;
}

std::string axis_text(double first_um, double last_um, double step_um) {
  if (!(step_um > 0)) return "no spacing";
  return fmt::format("{} to {}, every {}", format_length(first_um), format_length(last_um), format_length(step_um));
}

std::string scan_summary(const std::filesystem::path& file, const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  const std::size_t gaps = grid.size() - heights.measured;
  std::string text;
  const auto line = [&](std::string_view label, std::string value) {
    std::replace(value.begin(), value.end(), '\n', ' ');
    text += fmt::format("{:<18} {}\n", label, value);
  };
  line("File", io::utf8(file));
  line("Format", scan.format);
  line("Points", grid.is_profile() ? fmt::format("{} (a profile)", grid.nx) : fmt::format("{} × {}", grid.nx, grid.ny));
  line("Unmeasured", fmt::format("{} ({} %)", gaps,
                                 format_number(100 * static_cast<double>(gaps) / static_cast<double>(grid.size()), 3)));
  line("x", axis_text(grid.x0_um, grid.x_um(grid.nx - 1), grid.dx_um));
  if (!grid.is_profile()) line("y", axis_text(grid.y0_um, grid.y_um(grid.ny - 1), grid.dy_um));
  line("z",
       fmt::format("{} to {} µm, mean {} µm, standard deviation {} µm", format_number(heights.min_um, 7),
                   format_number(heights.max_um, 7), format_number(heights.mean_um, 7), format_number(heights.std_um)));
  if (scan.filtered) {
    const auto cut_off = [](std::optional<double> length_um) {
      return length_um ? format_length(*length_um) : "not stated";
    };
    line("Filtered", fmt::format("by the instrument: λs {}, λc {}", cut_off(scan.filtered->lambda_s_um),
                                 cut_off(scan.filtered->lambda_c_um)));
  }
  if (!scan.metadata.empty()) text += "\nMetadata\n";
  for (const auto& [key, value] : scan.metadata) line("  " + key, value);
  if (!scan.instrument_results.empty()) text += "\nResults of the instrument\n";
  for (const auto& [name, value, unit] : scan.instrument_results)
    line("  " + name, format_number(value, 6) + " " + unit);
  return text;
}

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
  console.out << (arguments.json ? json_document(described(arguments.input, scan))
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
    Json result = described(arguments.input, scan);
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
