#pragma once

#include <stdexcept>

namespace asperity {

/// An input could not be processed. The message is one sentence for the user: file, place and remedy.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A setting is wrong whatever the input. The message names the setting, its value and the rule.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace asperity
