#include "cli/output.hpp"

#include <fmt/format.h>
#include <ostream>
#include <sstream>

#include "core/text.hpp"
#include "io/files.hpp"
#include "report/terminal.hpp"

namespace asperity::cli {
namespace {

/// A bar on one line of a terminal, which is cleared when all files are done.
void show_progress(std::ostream& terminal, std::size_t done, std::size_t all) {
  constexpr std::size_t width = 40;
  constexpr std::size_t steps = 500;
  if (done == all) {
    terminal << '\r' << std::string(2 * width - 10, ' ') << '\r' << std::flush;
  } else if (done * steps / all != (done - 1) * steps / all) {
    terminal << fmt::format("\r[{:<{}}] {} of {} files", std::string(done * width / all, '#'), width, done, all)
             << std::flush;
  }
}

OutputOptions with_folder(const OutputFlags& flags) {
  OutputOptions options = flags.options;
  options.out = flags.folder();
  return options;
}

}  // namespace

void OutputFlags::add_to(Command& command, const std::string& command_name) {
  default_folder = "asperity-" + command_name;
  command.group("Output");
  command.flag("--json", json, "Print the result as JSON; write no folder unless --out is given");
  command.option("--out", "DIR", options.out,
                 "Folder for the report and tables; " + default_folder.string() + " by default");
  command.flag("--pdf", options.pdf, "Also write the report as PDF");
  command.flag("--xlsx", options.xlsx, "Also write the tables as a workbook");
  command.group("Output", false);
  command.option("--plots", "svg|png", options.plots, "Also write each plot as a file");
  command.flag("--decimal-comma", options.decimal_comma, "Write CSV with semicolons and decimal commas");
  command.flag("--tables-only", options.tables_only, "Write no report");
  command.group("Options");
}

std::optional<std::filesystem::path> OutputFlags::folder() const {
  return options.out || json || default_folder.empty() ? options.out : default_folder;
}

void OutputFlags::check() const {
  validate(with_folder(*this));
  if (!folder() && (options.pdf || options.xlsx || !options.plots.empty())) {
    throw UsageError("--json alone writes no files; add --out DIR for --pdf, --xlsx or --plots.");
  }
}

void hand_over(const Report& report, const OutputFlags& flags, Console& console) {
  flags.check();
  // Printed first, so that a full disk does not cost the user the numbers as well.
  if (flags.json || console.columns == 0) {
    report.write(flags.json ? ReportFormat::json : ReportFormat::text, console.out);
  } else {
    std::istringstream text(report.bytes(ReportFormat::text));
    for (std::string line; std::getline(text, line);)
      console.out << joined(asperity::report::broken_lines(line, console.columns), "\n") << '\n';
  }
  OutputOptions options = with_folder(flags);
  for (const std::string& argument : console.arguments) {
    options.inputs.push_back(
        io::path_from_utf8(argument.starts_with("--") ? argument.substr(argument.find('=') + 1) : argument));
  }
  const Published published = report.publish(options);
  for (const std::string& warning : published.warnings) console.err << "asperity: " << warning << '\n';
  for (const std::filesystem::path& path : published.files) {
    if (!flags.json) console.out << "Written: " << io::utf8(path) << '\n';
  }
}

Progress progress_on(Console& console) {
  if (!console.is_terminal) return {};
  return [&console](std::size_t done, std::size_t all) { show_progress(console.err, done, all); };
}

}  // namespace asperity::cli
