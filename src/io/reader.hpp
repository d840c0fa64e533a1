#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/io.hpp"
#include "io/refusal.hpp"
#include "io/zip.hpp"

// What the readers of all formats share.
namespace asperity::io {

/// A file that is being read.
struct Source {
  std::filesystem::path path;
  ReadOptions options;
  std::string bytes;
  std::string head;                   ///< the first few thousand bytes, decoded as text
  std::optional<ZipArchive> archive;  ///< over `bytes`, if they are one

  bool has(std::string_view member) const { return archive && archive->find(member); }
  /// The whole file decoded. It uses up `bytes`, so that a large file is not held twice.
  std::string take_text();
  [[noreturn]] void not_a_scan(std::string_view what_it_is) const;
};

/// A grid of this size without spacing. Refuses sizes below 1 and beyond the limit.
Grid checked_grid(double nx, double ny, const ReadLimits& limits);

/// A unit of length as instruments spell it.
std::optional<double> stated_unit_um(std::string_view unit);
/// A length such as "0.8 mm".
std::optional<double> stated_length_um(std::string_view text);
/// The stated unit, or else that of the options. Refuses a unit that is no length, and the lack of any.
double height_unit_um(std::string_view stated, const ReadOptions& options);
/// Likewise for x or y, but 0, for no calibration, where there is no unit of length.
double lateral_unit_um(std::string_view stated, const ReadOptions& options);
/// Refuses a factor that is 0 or not finite, which would give a flawless or an empty surface.
double checked_scale(double factor);
void scale(std::span<double> values, double factor, double offset = 0);

/// The file of the same name with this ending, in small or in capital letters.
std::optional<std::filesystem::path> file_beside(const std::filesystem::path& path, std::string_view ending);
/// Its text, if it exists. It is entered among the scan's side files in any case.
std::optional<std::string> side_text(const std::filesystem::path& path, std::string_view ending, Scan& scan);

/// For a file of several scans: the one that `sheet` names or counts. Taking the first would leave the rest unjudged.
std::size_t chosen_scan(std::span<const std::string> names, const ReadOptions& options);

/// For files that store the top row of the picture first.
void flip_rows(Scan& scan);

/// Adds or replaces an item of metadata, unless its value is empty. Takes text in any 8-bit encoding.
void note(Scan& scan, std::string_view key, std::string_view value);
/// Adds a result of the instrument from a text such as "3.308 µm", if that holds a number.
void note_result(Scan& scan, std::string_view name, std::string_view value_and_unit);

/// For text and TIFF: --missing, and numbers such as -9999 that lie far from all other values, become unmeasured.
void remove_markers(std::span<double> values, std::size_t stride, const ReadOptions& options,
                    std::vector<std::string>& warnings);
/// For raw counts in which 0 may be the lowest height as well as a marker.
void handle_zero_counts(std::span<double> counts, const ReadOptions& options, std::vector<std::string>& warnings);

}  // namespace asperity::io
