#include "io/other_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/formats/text/table.hpp"

namespace asperity::io {
namespace {

constexpr std::string_view instrument_endings =
    "|.x3p|.sdf|.sur|.pro|.nms|.gsf|.smd|.tif|.tiff|.vk3|.vk4|.vk6|.vk7|.plu|.plux|.al3d|.datx|.opd|.opdx|.frt|.lext|"
    ".bcr|.bcrf|.gwy|.tmd|.prf|.hfm|.tx1|.tx2|.tx3|.xlsx|.xls|.zon|.cag|.qep|.pcd|.os3d|.zmg|.npy|.ply|.stl|.pr|.poir|"
    ".oir|.mnt|.mat|.fits|.mod|.pip|.sig|";
constexpr std::string_view table_endings = "|.csv|.tsv|.xyz|.dat|.asc|.prn|";
constexpr std::string_view document_endings =
    "|.md|.rst|.toml|.html|.htm|.css|.js|.svg|.py|.r|.sh|.bat|.ps1|.ipynb|.tex|.pdf|.rtf|.doc|.docx|.odt|.ppt|.pptx|"
    ".odp|.png|.jpg|.jpeg|.gif|.bmp|.webp|.heic|.mp4|.avi|.mov|.exe|.dll|.lnk|.url|.db|.tmp|.nc|.ngc|.apt|.cls|.ptp|"
    ".step|.stp|.dxf|.md5|.sha256|";
// These hold settings as a rule, but some programs store heights in them.
constexpr std::string_view markup_endings = "|.json|.xml|.yaml|.yml|.ini|.cfg|.m|.log|";

[[noreturn]] void unknown_format() {
  throw Refusal("is in no known scan format; export it from the instrument's program as X3P or as text");
}

/// By its name or its first bytes; empty unless that is certain.
std::string known_kind(const Source& source, bool named_as_scan) {
  const std::string_view bytes = source.bytes;
  const std::string name = utf8(source.path.filename());
  // The twins that macOS makes, and the locks of office programs.
  if (name.starts_with("._") || name.starts_with("~$") || name.starts_with(".~") || name.starts_with(".asperity") ||
      (name.starts_with('.') && !source.path.has_extension()))
    return "a hidden file of the system";
  if (bytes.starts_with("\x89PNG") && bytes.size() > 25 && bytes[24] == 16 && bytes[25] == 0)
    throw Refusal("is a PNG of 16-bit grey values, which may be heights; export them as TIFF or X3P");
  if (is_named_as_document(source.path)) return fmt::format("a {} file", ending_of(source.path));
  for (const std::string_view headings : {"file,status,error,", "verdict,parameter,unit,"}) {
    std::string first_line = source.head.substr(0, source.head.find('\n'));
    std::ranges::replace(first_line, ';', ',');
    if (first_line.find(headings) != npos) return "a table of results";
  }
  if (named_as_scan) return {};
  if (bytes.starts_with("\x89PNG") || bytes.starts_with("\xFF\xD8\xFF") || bytes.starts_with("GIF8"))
    return "a picture";
  if (bytes.starts_with("%PDF") || source.has("word/document.xml")) return "a document";
  const bool is_ours = source.head.find("\"schema\"") != npos || source.head.find("\"asperity") != npos;
  return ending_of(source.path) == ".json" && is_ours ? "a result or a model" : "";
}

/// Text with few numbers is a note, unless it makes a scan or is named like one.
Scan read_short_text(Source& source, bool is_instruments, bool is_tables) {
  const auto letters = std::ranges::count_if(source.head, [](char letter) { return letter >= 'A' && letter <= 'z'; });
  const auto figures = std::ranges::count_if(source.head, [](char letter) { return letter >= '0' && letter <= '9'; });
  const bool is_prose = letters > 3 * figures;
  // Of mere words, the table reader's complaint would only mislead.
  const bool may_be_table = !is_prose || (is_tables && figures > 8);
  try {
    Scan scan = read_text_table(source);
    if (!is_prose || is_tables || scan.surface.grid().size() >= 8) return scan;
  } catch (const NotAScan&) {
    if (!is_instruments) throw;
  } catch (const OtherValues&) {
    if (!is_instruments) source.not_a_scan("a short table of other values");
  } catch (const std::runtime_error&) {
    if (may_be_table) throw;
  }
  if (!is_instruments && !is_tables) source.not_a_scan("text without a table of heights");
  unknown_format();
}

}  // namespace

bool has_long_run(std::string_view text) {
  std::array<std::string_view, 4> recent{};
  std::size_t run = 0;
  for (std::size_t at = 0, links = 0; run < long_run; ++run) {
    const std::size_t start = text.find_first_of(numerals, at);
    if (start == npos) return false;
    std::string_view link = text.substr(at, start - at);
    link.remove_suffix(link.ends_with('-') ? 1 : 0);
    // Words for "no value" are short, and a unit or a tag comes again.
    const auto letters =
        std::ranges::count_if(link, [](char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; });
    if (letters > 3 && std::ranges::find(recent, link) == recent.end()) {
      recent.at(links++ % recent.size()) = link;
      run = 0;
    }
    at = std::min(text.find_first_not_of("0123456789.", start), text.size());
  }
  return true;
}

bool is_named_as_document(const std::filesystem::path& path) { return is_listed(ending_of(path), document_endings); }

Scan read_unrecognised(Source& source) {
  const std::string ending = ending_of(source.path);
  const bool is_instruments = is_listed(ending, instrument_endings);
  const bool is_tables = is_listed(ending, table_endings);
  if (const std::string kind = known_kind(source, is_instruments || is_tables); !kind.empty()) source.not_a_scan(kind);
  if (source.archive) throw Refusal("is an archive, which may hold scans; unpack it, or export it as X3P, xlsx or CSV");
  if (!looks_like_text(source.head)) unknown_format();
  const bool has_numbers = has_long_run(source.head) || has_long_run(decode_text(source.bytes));
  if (is_listed(ending, markup_endings)) {
    if (!has_numbers) source.not_a_scan(fmt::format("a {} file without a run of numbers", ending));
    if (ending != ".log")
      throw Refusal("holds a long run of numbers in a form that is not read; export it as X3P or CSV");
  }
  if (!has_numbers && trimmed(source.head).empty()) throw Refusal("is empty; copy or export it again");
  return has_numbers ? read_text_table(source) : read_short_text(source, is_instruments, is_tables);
}

}  // namespace asperity::io
