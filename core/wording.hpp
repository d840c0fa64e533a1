#pragma once

#include <string>
#include <string_view>

// The library names a setting by its key in backticks. Only the command knows flags.
namespace asperity {

/// `text` for the user of this program. Error does this itself, and a warning that names a setting passes through here.
std::string worded(std::string_view text);

/// While one exists, worded() turns `lambda_c` into --lambda-c.
class FlagWording {
 public:
  FlagWording();
  ~FlagWording();
  FlagWording(const FlagWording&) = delete;
  FlagWording& operator=(const FlagWording&) = delete;
};

/// "`lambda_c`" for lambda-c or lambda_c.
std::string setting_mark(std::string_view name);

/// Throws UsageError: "`name` is 'text', but must be rule."
[[noreturn]] void reject_setting(std::string_view name, std::string_view text, std::string_view rule);

}  // namespace asperity
