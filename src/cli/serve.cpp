#include <fmt/format.h>

#include <cstdint>
#include <limits>
#include <memory>

#include "asperity/error.hpp"
#include "cli/command.hpp"
#include "core/parallel.hpp"
#include "io/files.hpp"
#include "system/child_process.hpp"
#include "system/helper_program.hpp"

namespace asperity::cli {
namespace {

struct ServeFlags {
  std::filesystem::path folder = ".";
  std::uint64_t port = 0;
  bool no_browser = false;
};

ExitCode serve(const ServeFlags& flags) {
  if (flags.port > std::numeric_limits<std::uint16_t>::max()) {
    throw UsageError(fmt::format("--port is {}, but must be at most 65535, or 0 for any.", flags.port));
  }
  if (std::error_code error; !std::filesystem::is_directory(flags.folder, error)) {
    throw Error(fmt::format("{} is not a folder; name the one that holds the scans.", io::utf8(flags.folder)));
  }
  if (const auto program = find_helper("asperity-serve")) {
    become_program(*program, {"listen", flags.folder.string(), std::to_string(flags.port),
                              flags.no_browser ? "none" : "browser", std::to_string(thread_count())});
  }
  throw Error("The workbench is not installed beside this command; build it with scripts/setup and scripts/build.");
}

void declare_serve(Command& program) {
  const auto flags = std::make_shared<ServeFlags>();
  Command command =
      program.subcommand("serve", "Open a workbench on a folder of scans in the browser", "asperity serve scans");
  command.option("FOLDER", "", flags->folder, "The folder of scans; the current one by default");
  command.option("--port", "N", flags->port, "The port on 127.0.0.1; by default 0, which takes any that is free");
  command.flag("--no-browser", flags->no_browser, "Only print the address");
  command.on_run([flags](Console&) { return serve(*flags); });
}

const Registration serve_registration(5, declare_serve);

}  // namespace
}  // namespace asperity::cli
