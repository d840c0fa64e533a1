#include "system/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <array>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <thread>

namespace asperity {
namespace {

/// Puts the program before its arguments. The pointers last as long as `words`.
std::vector<char*> command_line(const std::filesystem::path& program, std::vector<std::string>& words) {
  words.insert(words.begin(), program.string());
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

void wait_for_child(pid_t id) {
  while (waitpid(id, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace

// A socket, since writing to a dead child's pipe would raise SIGPIPE in the host.
ChildProcess::ChildProcess(const std::filesystem::path& program, std::vector<std::string> arguments) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  socket_ = ends[0];
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  const std::vector<char*> line = command_line(program, arguments);
  if (posix_spawn(&id_, line.front(), &actions, nullptr, line.data(), environ) != 0) id_ = -1;
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
}

ChildProcess::~ChildProcess() {
  if (socket_ >= 0) close(socket_);
  if (started()) wait_for_child(id_);
}

void ChildProcess::tell(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return;
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

void ChildProcess::end_input() const { shutdown(socket_, SHUT_WR); }

bool ChildProcess::speaks_within(std::chrono::milliseconds time) const {
  pollfd wanted{socket_, POLLIN, 0};
  return socket_ < 0 || poll(&wanted, 1, static_cast<int>(time.count())) > 0;
}

std::size_t ChildProcess::hear(std::span<char> buffer) const {
  std::size_t filled = 0;
  while (filled < buffer.size()) {
    const ssize_t count = read(socket_, buffer.data() + filled, buffer.size() - filled);
    if (count == 0 || (count < 0 && errno != EINTR)) break;
    if (count > 0) filled += static_cast<std::size_t>(count);
  }
  return filled;
}

void ChildProcess::kill() const {
  if (started()) ::kill(id_, SIGKILL);
}

void defer_to_parent(bool in_background) {
  constexpr int background_niceness = 10;
  if (in_background) setpriority(PRIO_PROCESS, 0, background_niceness);
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  std::ofstream("/proc/self/oom_score_adj") << 1000;
#endif
}

void become_program(const std::filesystem::path& program, std::vector<std::string> arguments) {
  const std::vector<char*> line = command_line(program, arguments);
  execv(line.front(), line.data());
}

void open_in_browser(const std::string& address) {
  std::vector<std::string> words{address};
  const std::vector<char*> line = command_line("xdg-open", words);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
  }
  // In a group of its own, so that Ctrl-C does not close the browser.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  if (pid_t id = 0; posix_spawnp(&id, line.front(), &actions, &attributes, line.data(), environ) == 0) {
    std::thread(wait_for_child, id).detach();
  }
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
}

}  // namespace asperity
