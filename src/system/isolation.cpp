#include "system/isolation.hpp"

#if __has_include(<sys/wait.h>)

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <mutex>

#include "io/refusal.hpp"

namespace asperity::io {
namespace {

enum class Outcome : std::uint64_t { returned, refused, out_of_memory };

/// Precedes the text. Its size tells a whole answer, since a host program may collect exit codes itself.
struct Head {
  Outcome outcome = Outcome::returned;
  std::uint64_t size = 0;
};

template <class Transfer>
bool transfer_all(Transfer transfer, int pipe_end, void* data, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = transfer(pipe_end, static_cast<char*>(data) + done, size - done);
    if (count > 0) done += static_cast<std::size_t>(count);
    if (count == 0 || (count < 0 && errno != EINTR)) return false;
  }
  return true;
}

/// The host's handlers must not run twice, and a crash must leave neither words nor a core file.
void confine(unsigned cpu_seconds) {
  for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  const rlimit processor_time{cpu_seconds, cpu_seconds};
  setrlimit(RLIMIT_CPU, &processor_time);
  alarm(30 * cpu_seconds);  // should it wait for a lock that another thread held at the fork
  const int nowhere = open("/dev/null", O_WRONLY);
  dup2(nowhere, STDOUT_FILENO);
  dup2(nowhere, STDERR_FILENO);
}

[[noreturn]] void answer(int pipe_end, const std::function<std::string()>& parse) {
  Head head;
  std::string text;
  try {
    text = parse();
  } catch (const Refusal& refusal) {
    head.outcome = Outcome::refused;
    text = refusal.what();
  } catch (const std::bad_alloc&) {
    head.outcome = Outcome::out_of_memory;
  } catch (...) {
    _exit(1);
  }
  head.size = text.size();
  _exit(transfer_all(write, pipe_end, &head, sizeof head) && transfer_all(write, pipe_end, text.data(), text.size())
            ? 0
            : 1);
}

class Child {
 public:
  Child(const std::function<std::string()>& parse, unsigned cpu_seconds) {
    // A sibling that inherited the writing end would hide this child's death.
    static std::mutex one_fork;
    const std::lock_guard lock(one_fork);
    std::array<int, 2> ends{};
    if (pipe(ends.data()) != 0) return;
    id_ = fork();
    if (id_ == 0) {
      close(ends[0]);
      const int beyond_standard_streams = fcntl(ends[1], F_DUPFD, STDERR_FILENO + 1);
      confine(cpu_seconds);
      answer(beyond_standard_streams, parse);
    }
    close(ends[1]);
    pipe_end_ = ends[0];
  }
  ~Child() {
    if (pipe_end_ >= 0) close(pipe_end_);
    while (id_ > 0 && waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  bool started() const { return id_ > 0; }
  bool receive(void* data, std::size_t size) const { return transfer_all(read, pipe_end_, data, size); }

 private:
  pid_t id_ = -1;
  int pipe_end_ = -1;
};

}  // namespace

std::optional<std::string> run_isolated(const std::function<std::string()>& parse, unsigned cpu_seconds) {
  const Child child(parse, cpu_seconds);
  if (!child.started()) return parse();
  Head head;
  if (!child.receive(&head, sizeof head)) return std::nullopt;
  if (head.outcome == Outcome::out_of_memory) throw std::bad_alloc();
  std::string text(head.size, '\0');
  if (!child.receive(text.data(), text.size())) return std::nullopt;
  if (head.outcome == Outcome::refused) throw Refusal(text);
  return text;
}

}  // namespace asperity::io

#else

std::optional<std::string> asperity::io::run_isolated(const std::function<std::string()>& parse,
                                                      unsigned /*cpu_seconds*/) {
  return parse();
}

#endif
