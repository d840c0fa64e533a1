#include "system/helper_program.hpp"

#include <dlfcn.h>
#include <sys/resource.h>

#include <cstdlib>
#include <sstream>
#include <vector>

#include "system/child_process.hpp"
#include "system/this_program.hpp"

namespace asperity {

std::optional<std::filesystem::path> find_helper(std::string_view name) {
  static const char in_this_library = 0;
  std::error_code error;
  std::vector<std::filesystem::path> folders;
  if (Dl_info module; dladdr(&in_this_library, &module) != 0) {
    folders.push_back(std::filesystem::path(module.dli_fname).parent_path());
  }
  folders.push_back(std::filesystem::canonical(program_file(), error).parent_path());
  folders.emplace_back(ASPERITY_HELPER_FOLDER);
  const char* const search_path = std::getenv("PATH");
  std::istringstream entries(search_path == nullptr ? "" : search_path);
  for (std::string entry; std::getline(entries, entry, ':');) folders.emplace_back(entry);
  for (const std::filesystem::path& folder : folders) {
    // The working folder holds the user's scans, and nothing there is to be run.
    if (folder.is_absolute() && std::filesystem::is_regular_file(folder / name, error)) return folder / name;
  }
  return std::nullopt;
}

std::optional<std::string> run_helper(const std::filesystem::path& program,
                                      std::initializer_list<std::string_view> input) {
  const ChildProcess child(program);
  if (!child.started()) return std::nullopt;
  for (const std::string_view part : input) child.tell(part);
  child.end_input();
  std::string bytes;
  std::vector<char> block(std::size_t{1} << 16U);
  while (const std::size_t count = child.hear(block)) bytes.append(block.data(), count);
  return bytes;
}

void confine_helper(unsigned cpu_seconds) {
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  const rlimit processor_time{cpu_seconds, cpu_seconds};
  setrlimit(RLIMIT_CPU, &processor_time);
}

}  // namespace asperity
