#include "io/encoding.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>

#include "core/text.hpp"
#include "io/files.hpp"
#include "system/code_pages.hpp"

namespace asperity::io {
namespace {

constexpr char32_t replacement = 0xFFFD;

char32_t byte_at(std::string_view text, std::size_t at) { return static_cast<unsigned char>(text[at]); }

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  const unsigned more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>((0xFF80U >> more) | (code >> (6 * more))));
  for (unsigned i = more; i-- > 0;) text.push_back(static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU)));
}

/// The length of the valid UTF-8 sequence at `at`, or 0.
std::size_t sequence_length(std::string_view text, std::size_t at) {
  const char32_t lead = byte_at(text, at);
  if (lead < 0x80) return 1;
  const std::size_t length = lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : lead < 0xF5 ? 4 : 0;
  if (length == 0 || length > text.size() - at) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte_at(text, at + i) & 0xC0U) != 0x80) return 0;
    code = code << 6U | (byte_at(text, at + i) & 0x3FU);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || (code >= 0xD800 && code < 0xE000) || code > 0x10FFFF ? 0 : length;
}

bool is_utf8(std::string_view text) {
  for (std::size_t at = 0; at < text.size();) {
    std::array<std::uint64_t, 4> words{};
    if (text.size() - at >= sizeof words) {
      std::memcpy(words.data(), text.data() + at, sizeof words);
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U) == 0) {
        at += sizeof words;
        continue;
      }
    }
    const std::size_t length = sequence_length(text, at);
    if (length == 0) return false;
    at += length;
  }
  return true;
}

/// Valid UTF-8 sequences stay, since a file that two programs have written to may hold both encodings.
std::string from_windows_1252(std::string_view bytes) {
  constexpr std::u32string_view from_0x80 = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  std::string text;
  text.reserve(bytes.size());
  for (std::size_t at = 0; at < bytes.size();) {
    const std::size_t length = sequence_length(bytes, at);
    const char32_t code = byte_at(bytes, at);
    if (length > 1) {
      text.append(bytes.substr(at, length));
    } else {
      append_utf8(text, code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80] : code);
    }
    at += std::max<std::size_t>(length, 1);
  }
  return text;
}

/// An encoding of two bytes a character, by the bytes of its common characters.
struct EastAsianPage {
  int number;
  char32_t lowest_lead, highest_lead, lowest_trail;
  std::string_view micro;
};

/// Western text seldom has four such bytes in a row, and never this micro sign.
bool shows_signs_of(std::string_view bytes, const EastAsianPage& page) {
  std::size_t run = 0;
  for (std::size_t at = 0; at + 1 < bytes.size() && run < 2; ++at) {
    const char32_t lead = byte_at(bytes, at);
    const bool is_pair =
        lead >= page.lowest_lead && lead <= page.highest_lead && byte_at(bytes, at + 1) >= page.lowest_trail;
    run = !is_pair ? 0 : bytes.substr(at++, 2) == page.micro ? 2 : run + 1;
  }
  return run >= 2;
}

/// Shift-JIS, GBK or Windows-1252. A few stray bytes, such as half a character at the end, leave UTF-8 what it is.
std::string from_legacy_encoding(std::string_view bytes) {
  std::size_t valid = 0;
  std::size_t stray = 0;
  std::size_t end = 0;  // from here on all is ASCII, as the heights below a header are
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    if (byte_at(bytes, at) < 0x80) continue;
    const std::size_t length = sequence_length(bytes, at);
    (length > 0 ? valid : stray) += std::max<std::size_t>(length, 1);
    at += std::max<std::size_t>(length, 1) - 1;
    end = std::min(at + 2, bytes.size());
  }
  const std::string_view head = bytes.substr(0, end);
  std::optional<std::string> text;
  for (const EastAsianPage& page :
       {EastAsianPage{932, 0x81, 0x9F, 0x40, "\x83\xCA"}, EastAsianPage{936, 0xA1, 0xF7, 0xA1, "\xA6\xCC"}}) {
    if (!text && valid <= 2 * stray && shows_signs_of(head, page)) text = from_code_page(head, page.number);
  }
  return (text ? std::move(*text) : from_windows_1252(head)).append(bytes.substr(end));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit_at = [&](std::size_t at) -> char32_t {
    return byte_at(bytes, at + (big_endian ? 0 : 1)) << 8U | byte_at(bytes, at + (big_endian ? 1 : 0));
  };
  std::string text;
  text.reserve(bytes.size() / 2);
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    char32_t code = unit_at(at);
    if ((code & 0xFC00U) == 0xD800 && at + 3 < bytes.size() && (unit_at(at + 2) & 0xFC00U) == 0xDC00) {
      at += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit_at(at) & 0x3FFU);
    }
    append_utf8(text, (code & ~0x7FFU) == 0xD800 ? replacement : code);
  }
  return text;
}

/// Without a byte-order mark, UTF-16 shows in the zero high bytes of its ASCII characters.
bool has_zero_high_bytes(std::string_view bytes, std::size_t high) {
  const std::size_t units = std::min<std::size_t>(bytes.size() / 2, 256);
  std::size_t ascii = 0;
  for (std::size_t i = 0; i < units; ++i) ascii += bytes[2 * i + high] == 0 && bytes[2 * i + 1 - high] != 0 ? 1 : 0;
  return units > 0 && 4 * ascii >= 3 * units;
}

void unify_line_ends(std::string& text) {
  std::size_t from = text.find('\r');
  if (from == std::string::npos) return;
  std::size_t to = from;
  while (from < text.size()) {
    // CR CR LF is one line end, written by programs that add a CR to CR LF.
    from += text.compare(from, 3, "\r\r\n") == 0 ? 3 : text.compare(from, 2, "\r\n") == 0 ? 2 : 1;
    text[to++] = '\n';
    const std::size_t length = std::min(text.find('\r', from), text.size()) - from;
    std::memmove(text.data() + to, text.data() + from, length);
    from += length;
    to += length;
  }
  text.resize(to);
}

}  // namespace

std::string decode_text(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE") || has_zero_high_bytes(bytes, 1)) {
    bytes = from_utf16(bytes, false);
  } else if (bytes.starts_with("\xFE\xFF") || has_zero_high_bytes(bytes, 0)) {
    bytes = from_utf16(bytes, true);
  } else if (!is_utf8(bytes)) {
    bytes = from_legacy_encoding(bytes);
  }
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(bytes);
  return bytes;
}

std::string read_text_file(const std::filesystem::path& path) { return decode_text(read_file(path)); }

bool looks_like_text(std::string_view text) {
  text = text.substr(0, 4096);
  const auto controls = std::count_if(
      text.begin(), text.end(), [](unsigned char letter) { return letter < '\t' || (letter > '\r' && letter < ' '); });
  return static_cast<std::size_t>(controls) * 100 <= text.size();
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  text = trimmed(text);
  std::size_t length = std::min(text.size(), longest);
  while (length < text.size() && length < longest + 3 && (byte_at(text, length) & 0xC0U) == 0x80) ++length;
  std::string shown = from_windows_1252(text.substr(0, length));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
  return length < text.size() ? shown + "…" : shown;
}

std::string to_latin1(std::string_view text) {
  std::string bytes;
  for (std::size_t at = 0; at < text.size(); at += std::max<std::size_t>(sequence_length(text, at), 1)) {
    const char32_t lead = byte_at(text, at);
    const bool fits = sequence_length(text, at) == 2 && lead < 0xC4;
    bytes += lead < 0x80 ? text[at] : fits ? static_cast<char>(lead << 6U | (byte_at(text, at + 1) & 0x3FU)) : '?';
  }
  return bytes;
}

}  // namespace asperity::io
