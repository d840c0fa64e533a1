#include "machining/nc/source.hpp"

#include <algorithm>
#include <utility>

namespace asperity::nc {

using namespace std::string_view_literals;

Source::Source(std::string bytes) : bytes_(std::move(bytes)) {
  const std::string_view head = std::string_view(bytes_).substr(0, 4);
  // Without a mark, UTF-16 shows in the zero half of its first two characters.
  const auto alternates = [&](std::size_t low) {
    return head.size() == 4 && head[low] != 0 && head[low + 2] != 0 && head[1 - low] == 0 && head[3 - low] == 0;
  };
  std::size_t mark = 1;
  if (head == "\xFF\xFE\0\0"sv || head == "\0\0\xFE\xFF"sv) {
    unit_bytes_ = 4;
    low_byte_ = head[0] == 0 ? 3 : 0;
  } else if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) {
    unit_bytes_ = 2;
    low_byte_ = head[0] == '\xFE' ? 1 : 0;
  } else if (alternates(0) || alternates(1)) {
    unit_bytes_ = 2;
    low_byte_ = alternates(0) ? 0 : 1;
    mark = 0;
  } else {
    mark = head.starts_with("\xEF\xBB\xBF") ? 3 : 0;
  }
  if (unit_bytes_ > 1) narrow();
  find_lines(mark);
}

void Source::narrow() {
  narrowed_.resize(bytes_.size() / unit_bytes_);
  for (std::size_t i = 0; i < narrowed_.size(); ++i) {
    const std::string_view unit = std::string_view(bytes_).substr(i * unit_bytes_, unit_bytes_);
    const auto others = std::ranges::count_if(unit, [](char c) { return c != 0; }) - (unit[low_byte_] != 0 ? 1 : 0);
    narrowed_[i] = others == 0 ? unit[low_byte_] : '?';
  }
}

void Source::find_lines(std::size_t first) {
  const std::string_view all = text();
  const auto after_returns = [&](std::size_t from) { return std::min(all.find_first_not_of('\r', from), all.size()); };
  std::size_t at = first;
  while (at < all.size()) {
    starts_.push_back(at);
    while (at < all.size() && all[at] != '\n' && all[at] != '\r') ++at;
    if (at == all.size()) break;
    // Controls also punch CR CR LF and LF CR CR, which end one line each.
    const std::size_t most = 3;
    const std::string_view ending = all.substr(at, most);
    if (ending == "\r\r\n") {
      at += most;
    } else if (ending.starts_with("\r\n")) {
      at += 2;
    } else if (ending.starts_with("\n\r") && ending != "\n\r\n") {
      at = after_returns(at + 1);
    } else {
      ++at;
    }
  }
}

std::string_view Source::whole_line(std::size_t line) const {
  const std::size_t end = line < starts_.size() ? starts_[line] : text().size();
  return text().substr(line_start(line), end - line_start(line));
}

std::string_view Source::line(std::size_t line) const {
  std::string_view content = whole_line(line);
  while (content.ends_with('\n') || content.ends_with('\r')) content.remove_suffix(1);
  return content;
}

std::string_view Source::line_ending(std::size_t line) const {
  const std::string_view ending = whole_line(line).substr(this->line(line).size());
  if (!ending.empty()) return ending;
  return line > 1 ? line_ending(line - 1) : "\n";
}

std::string Source::edited(std::span<const Edit> edits) const {
  std::string result;
  std::size_t copied = 0;
  for (const Edit& edit : edits) {
    result.append(bytes_, copied, edit.begin * unit_bytes_ - copied);
    for (const char c : edit.text) {
      result.append(unit_bytes_, '\0');
      result[result.size() - unit_bytes_ + low_byte_] = c;
    }
    copied = edit.end * unit_bytes_;
  }
  return result.append(bytes_, copied);
}

}  // namespace asperity::nc
