#include "system/helper_program.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <sstream>
#include <vector>

#include "system/this_program.hpp"

namespace asperity {
namespace {

/// Talks through a socket, since writing to a dead child's pipe would raise SIGPIPE in the host.
class Child {
 public:
  explicit Child(const std::filesystem::path& program) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
    socket_ = ends[0];
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    std::string name = program.string();
    const std::array<char*, 2> arguments{name.data(), nullptr};
    if (posix_spawn(&id_, name.c_str(), &actions, nullptr, arguments.data(), environ) != 0) id_ = -1;
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
  }

  ~Child() {
    if (socket_ >= 0) close(socket_);
    while (id_ > 0 && waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  bool started() const { return id_ > 0; }

  void tell(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (count < 0 && errno != EINTR) return;
      if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
    }
  }

  std::string answer() const {
    shutdown(socket_, SHUT_WR);
    std::string bytes;
    std::vector<char> block(std::size_t{1} << 16U);
    while (const ssize_t count = read(socket_, block.data(), block.size())) {
      if (count < 0 && errno != EINTR) break;
      if (count > 0) bytes.append(block.data(), static_cast<std::size_t>(count));
    }
    return bytes;
  }

 private:
  pid_t id_ = -1;
  int socket_ = -1;
};

}  // namespace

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
  const Child child(program);
  if (!child.started()) return std::nullopt;
  for (const std::string_view part : input) child.tell(part);
  return child.answer();
}

void confine_helper(unsigned cpu_seconds) {
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  const rlimit processor_time{cpu_seconds, cpu_seconds};
  setrlimit(RLIMIT_CPU, &processor_time);
}

}  // namespace asperity
