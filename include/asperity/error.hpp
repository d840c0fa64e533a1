#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace asperity {

/// An input could not be processed. The message is one sentence for the user: file, place and remedy.
/// Like warnings, it names a setting by its recipe key in backticks: "… give it with `spacing`."
class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& message);

  /// The key of the first setting that the message names, such as "lambda_c"; empty if it names none.
  std::string setting() const;
  /// The message with each setting called by `name`, such as the label of its field in a form.
  std::string worded(const std::function<std::string(std::string_view key)>& name) const;

 private:
  std::runtime_error with_keys_;  // a string whose copy cannot throw
};

/// A setting is wrong whatever the input. The message names the setting, its value and the rule.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// The caller asked a job to stop. It has written nothing but what a later run can reuse.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("The job was cancelled.") {}
};

/// Told how far a job has come, from any thread but by one at a time. To stop the job, throw, for example Cancelled.
using Progress = std::function<void(std::size_t done, std::size_t all)>;

}  // namespace asperity
