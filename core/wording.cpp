#include "core/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>

#include "asperity/error.hpp"

namespace asperity {
namespace {

std::atomic<int> flag_users = 0;

std::string with_names(std::string_view text, const std::function<std::string(std::string_view)>& name) {
  std::string result;
  for (std::size_t open = text.find('`'); open != std::string_view::npos; open = text.find('`')) {
    const std::size_t close = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz_", open + 1);
    const bool is_key = close != std::string_view::npos && close > open + 1 && text[close] == '`';
    result += text.substr(0, is_key ? open : open + 1);
    if (is_key) result += name(text.substr(open + 1, close - open - 1));
    text.remove_prefix((is_key ? close : open) + 1);
  }
  return result.append(text);
}

std::string flag_of(std::string_view key) {
  std::string flag = "--" + std::string(key);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

}  // namespace

std::string worded(std::string_view text) { return flag_users > 0 ? with_names(text, flag_of) : std::string(text); }

FlagWording::FlagWording() { ++flag_users; }
FlagWording::~FlagWording() { --flag_users; }

std::string setting_mark(std::string_view name) {
  std::string mark = fmt::format("`{}`", name);
  std::ranges::replace(mark, '-', '_');
  return mark;
}

void reject_setting(std::string_view name, std::string_view text, std::string_view rule) {
  throw UsageError(fmt::format("{} is '{}', but must be {}.", setting_mark(name), text, rule));
}

Error::Error(const std::string& message) : std::runtime_error(asperity::worded(message)), with_keys_(message) {}

std::string Error::setting() const {
  std::string first;
  worded([&](std::string_view key) { return first.empty() ? first = key : first; });
  return first;
}

std::string Error::worded(const std::function<std::string(std::string_view key)>& name) const {
  return with_names(with_keys_.what(), name);
}

}  // namespace asperity
