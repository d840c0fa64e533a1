// Formats that hold scans but are not read. Naming them keeps them from being skipped or called damaged.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/formats.hpp"
#include "io/table/cells.hpp"

namespace asperity::io {
namespace {

struct UnreadFormat {
  std::string_view signature;
  std::string_view endings;  ///< which count for binary files only, since other text has them too
  std::string_view name;
  std::string_view remedy;
};

constexpr std::string_view through_gwyddion = "save it from Gwyddion as GWY";
constexpr std::string_view through_numpy = "save its heights as NPY or as text";

constexpr auto unread_formats = std::to_array<UnreadFormat>({
    {"OLYMPUSRAWFORMAT", "|.oir|.poir|.mpoir|", "an Olympus OIR or POIR file", "export its heights as LEXT or CSV"},
    {"VK3_", "|.vk3|", "a Keyence VK3 file", "save it as VK4, or export its heights as CSV"},
    {"", "|.mnt|", "a MountainsMap document", "save the studiable as SUR or X3P"},
    {"", "|.pcd|", "a Mahr PCD file or a binary point cloud", "export it as text"},
    {"", "|.pip|", "a Hommel file", "export the profile as text, with x and z"},
    {"", "|.mod|", "a Taylor Hobson MOD file", "export the profile as PRF, PRO or text"},
    {"", "|.fibps|", "a Filmetrics file", "export its heights as text"},
    {"SFLZ", "|.sflz|", "a file of surfalize", "save it as SUR or SDF"},
    {"MATLAB ", "|.mat|", "a MATLAB file", through_numpy},
    {"SIMPLE  =", "|.fits|", "a FITS file", through_numpy},
    {"CDF\x01", "", "a NetCDF file", through_numpy},
    {"CDF\x02", "", "a NetCDF file", through_numpy},
    {"CDF\x05", "", "a NetCDF file", through_numpy},
    {"", "|.npz|", "an archive of NumPy arrays", through_numpy},
    {"\\*File list", "|.spm|", "a Nanoscope file", through_gwyddion},
    {"WSxM file", "", "a WSxM file", through_gwyddion},
    {"[DataSet]", "|.nid|.ezd|", "a Nanosurf file", through_gwyddion},
    {"", "|.ibw|.mdt|.mi|.sxm|.jpk|", "a file of a probe microscope", through_gwyddion},
    {"", "|.las|.laz|.e57|", "a packed point cloud", "export it as PLY or as x, y and z"},
});

const UnreadFormat* unread_format_of(const Source& source) {
  const std::string ending = ending_of(source.path);
  const bool is_binary = source.archive || !looks_like_text(source.head);
  const auto* const found = std::ranges::find_if(unread_formats, [&](const UnreadFormat& format) {
    const bool is_signed = !format.signature.empty() && source.bytes.starts_with(format.signature);
    // A note may start with the word too.
    return (is_signed && (is_binary || format.signature != "MATLAB ")) ||
           (is_binary && !ending.empty() && is_listed(ending, format.endings));
  });
  return found == unread_formats.end() ? nullptr : found;
}

}  // namespace

bool is_unread_format(const Source& source) { return unread_format_of(source) != nullptr; }

Scan refuse_unread_format(Source& source) {
  const UnreadFormat& format = *unread_format_of(source);
  throw Refusal(fmt::format("is {}, which cannot be read; {}", format.name, format.remedy));
}

}  // namespace asperity::io
