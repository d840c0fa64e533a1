#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace asperity {

/// Another program, with its standard input and output connected to this one.
class ChildProcess {
 public:
  explicit ChildProcess(const std::filesystem::path& program, std::vector<std::string> arguments = {});
  /// Ends its input and waits for it.
  ~ChildProcess();
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  bool started() const { return id_ > 0; }

  /// Does nothing if the child has died.
  void tell(std::string_view bytes) const;
  void end_input() const;

  /// Whether hear() would return at once.
  bool speaks_within(std::chrono::milliseconds time) const;
  /// Fills the buffer, unless the child's output ends first. Returns the number of bytes.
  std::size_t hear(std::span<char> buffer) const;

  void kill() const;

 private:
  int id_ = -1;
  int socket_ = -1;
};

/// For a child that works for a server: it dies with its parent, and is the first to go when the memory runs out.
void defer_to_parent(bool in_background);

/// The program takes the place of this one. Returns only if it cannot start.
void become_program(const std::filesystem::path& program, std::vector<std::string> arguments);

/// Asks the desktop to show a page. Without a desktop nothing happens.
void open_in_browser(const std::string& address);

}  // namespace asperity
