#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/error.hpp"
#include "system/child_process.hpp"

// Jobs run in child processes. A crash, an endless loop or a lack of memory therefore costs one answer and not the
// server, and any job can be cancelled at once.
namespace asperity::server {

enum class Status : std::uint16_t {
  progress = 102,
  ok = 200,
  malformed = 400,
  forbidden = 403,
  not_found = 404,
  name_taken = 409,
  length_required = 411,
  too_large = 413,
  unprocessable = 422,
  broken = 500,
};

struct Reply {
  Status status = Status::ok;
  std::string body;  ///< unless all is well, a sentence for the user
};

/// An error with a status of its own.
class Refused : public Error {
 public:
  Refused(Status status, const std::string& message) : Error(message), status_(status) {}
  Status status() const { return status_; }

 private:
  Status status_;
};

/// The reply for the exception that is being handled.
Reply failure_reply();

/// One child that takes one job at a time, and is started whenever there is none.
class Lane {
 public:
  explicit Lane(std::vector<std::string> arguments) : arguments_(std::move(arguments)) {}

  /// The child is killed as soon as `wanted` returns false.
  Reply ask(std::string_view request, const std::function<bool()>& wanted);
  /// "done all" of the running job, or nothing.
  std::string progress() const;

 private:
  void set_progress(std::string text);

  std::vector<std::string> arguments_;
  std::mutex turn_;
  std::unique_ptr<ChildProcess> child_;
  mutable std::mutex progress_mutex_;
  std::string progress_;
};

/// The child's side: answers the requests on the standard input until it ends.
void work_in_lane(const std::function<std::string(std::string_view request, const Progress& progress)>& answer);

}  // namespace asperity::server
