#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "asperity/io.hpp"
#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/notes.hpp"
#include "io/table/cells.hpp"

namespace asperity::io {
namespace {

using Writer = EncodedScan (*)(const Scan&);

Writer writer_for(const std::filesystem::path& path) {
  static constexpr auto writers = std::to_array<std::pair<std::string_view, Writer>>({
      {".x3p", write_x3p},
      {".sdf", write_sdf},
      {".sur", write_sur},
      {".pro", write_sur},
      {".gsf", write_gsf},
      {".tif", write_tiff},
      {".tiff", write_tiff},
      {".csv", write_csv},
      {".smd", write_smd},
  });
  for (const auto& [ending, writer] : writers) {
    if (ending == ending_of(path)) return writer;
  }
  throw UsageError(fmt::format(
      "{} has no ending that names a format; use .x3p, .sdf, .sur, .pro, .gsf, .tif, .csv or .smd.", utf8(path)));
}

}  // namespace

void check_scan_ending(const std::filesystem::path& path) { writer_for(path); }

EncodedScan encode_scan(const Scan& scan, const std::filesystem::path& path) {
  const Writer writer = writer_for(path);
  try {
    const auto heights = scan.surface.heights();
    if (std::all_of(heights.begin(), heights.end(), [](double z) { return std::isnan(z); })) {
      throw Refusal("would hold no measured point, so it was not written");
    }
    if (std::any_of(heights.begin(), heights.end(), [](double z) { return std::abs(z) > 1e12; })) {
      throw Refusal("would hold impossibly large heights, so it was not written");
    }
    EncodedScan encoded = writer(scan);
    const std::string date = metadata_value(scan, "Date");
    if (is_listed(ending_of(path), "|.x3p|.sdf|") && !date.empty() && !date_of(scan)) {
      encoded.warnings.push_back(fmt::format(
          "The date '{}' is not clear, so it was kept only in the comment, and other programs will show 1970.",
          excerpt(date)));
    }
    if (!scan.surface.grid().has_spacing()) {
      encoded.warnings.emplace_back(
          "No point spacing was written, so other programs may refuse the file or assume one.");
    }
    return encoded;
  } catch (const Refusal& refusal) {
    throw Error(fmt::format("{} {}.", utf8(path), refusal.what()));
  }
}

}  // namespace asperity::io

namespace asperity {

std::vector<std::string> write_scan(const std::filesystem::path& path, const Scan& scan) {
  io::EncodedScan encoded = io::encode_scan(scan, path);
  io::write_file(path, encoded.bytes);
  return std::move(encoded.warnings);
}

}  // namespace asperity
