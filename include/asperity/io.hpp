#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/error.hpp"
#include "asperity/surface.hpp"

namespace asperity {

/// A file beyond these is refused before its content is held in memory.
struct ReadLimits {
  std::uint64_t max_points = std::uint64_t{1} << 28U;
  std::uint64_t max_unpacked_bytes = std::uint64_t{1} << 32U;
  std::uint64_t max_nesting = 64;
};

/// What the numbers of a text file or a workbook stand for. `z` is a single column of heights.
enum class TextLayout { automatic, z, xz, xyz, matrix };

enum class DecimalMark { automatic, point, comma };

struct ReadOptions {
  // Units and spacings fill in what a file does not state. They never override the file.
  std::optional<double> xy_unit_um;
  std::optional<double> z_unit_um;
  std::optional<double> dx_um;
  std::optional<double> dy_um;  ///< dx_um if absent

  std::optional<Region> crop;

  // For text and workbooks, where the content leaves a doubt.
  TextLayout layout = TextLayout::automatic;
  DecimalMark decimal_mark = DecimalMark::automatic;
  std::vector<std::string> columns;     ///< z, or x and z, or x, y and z: headings, or numbers from 1
  std::string sheet;                    ///< the first one with numbers if empty
  std::optional<double> missing_value;  ///< the number that stands for an unmeasured point, in TIFF too

  ReadLimits limits;
};

/// The filters that the instrument applied before it stored the heights. A cut-off that it does not name is absent.
struct InstrumentFilter {
  std::optional<double> lambda_s_um;
  std::optional<double> lambda_c_um;
};

/// A result that the instrument printed in the file.
struct InstrumentResult {
  std::string name;  ///< such as "Ra"
  double value = 0;
  std::string unit;  ///< "µm" for every length, which is converted; otherwise as printed
};

/// How the instrument was set, as far as its file says. The words are those of a recipe, and empty if not stated.
struct StatedSettings {
  std::optional<double> lambda_s_um;  ///< 0 if the file says that there is none
  std::optional<double> lambda_c_um;
  std::optional<double> lambda_f_um;
  std::optional<std::size_t> sections;
  std::string filter;       ///< "gaussian", "double-gaussian", "robust", "spline", "2rc" or "pc75"
  std::string standard;     ///< "iso21920", "iso4287", "asme" or "jis1994"
  std::string conventions;  ///< "mitutoyo"

  std::optional<double> measuring_range_um;  ///< from its lowest to its highest height: 256 for ±128 µm
  bool over_range = false;                   ///< whether the file says that the surface left that range

  bool operator==(const StatedSettings&) const = default;
};

/// A surface with what its file says about it.
struct Scan {
  Surface surface;
  std::string format;                                         ///< such as "x3p"
  std::vector<std::pair<std::string, std::string>> metadata;  ///< UTF-8, each key once
  std::optional<InstrumentFilter> filtered;  ///< set if the heights are a roughness profile or surface already
  std::vector<InstrumentResult> instrument_results;
  std::vector<Point> cloud;   ///< the points as measured, where `surface` had to be gridded from them
  bool rows_flipped = false;  ///< whether the file's first row is the surface's last
  std::vector<std::string> warnings;
  StatedSettings stated;  ///< `filtered` tells whether the cut-offs have been applied to the heights
  /// Other files that the result depends on, such as a Surfcom's TX3. One that was looked for in vain is listed too.
  std::vector<std::filesystem::path> side_files;
  std::optional<std::array<double, 9>> rotation;  ///< into a global frame, row by row; kept, but never applied
  double filled_pct = 0;                          ///< the share of the points that were interpolated, not measured
};

/// The file is plainly something else, such as a picture or a note, rather than a scan that could not be read.
class NotAScan : public Error {
 public:
  using Error::Error;
};

/// Recognises the format by the content. Throws NotAScan, or Error for a scan that cannot be read.
/// Safe to call from several threads. The spacing is 0, with a warning, if neither file nor options give one.
Scan read_scan(const std::filesystem::path& path, const ReadOptions& options = {});

/// Writes the format that the ending names, whole or not at all. Returns warnings on what the format cannot hold.
/// Throws UsageError for an unknown ending.
std::vector<std::string> write_scan(const std::filesystem::path& path, const Scan& scan);

}  // namespace asperity
