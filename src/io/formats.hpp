#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "io/reader.hpp"
#include "io/scan_files.hpp"

// The registry of formats. Readers and writers throw Refusal, and are defined in formats/.
namespace asperity::io {

struct Format {
  std::string_view name;
  bool (*recognises)(const Source&);
  /// May return negative spacings and heights that are not finite, which decode_scan puts right.
  Scan (*read)(Source&);
};

/// In the order in which they are tried.
std::span<const Format> formats();

Scan read_al3d(Source& source);
Scan read_bcr(Source& source);
Scan read_cag(Source& source);
Scan read_datx(Source& source);
Scan read_dektak_csv(Source& source);
Scan read_frt(Source& source);
Scan read_gsf(Source& source);
Scan read_gwy(Source& source);
Scan read_gwy_text(Source& source);
Scan read_hfm(Source& source);
Scan read_keyence_csv(Source& source);
Scan read_mahr(Source& source);
Scan read_mahr_binary(Source& source);
Scan read_mitutoyo_results(Source& source);
Scan read_mitutoyo_xls(Source& source);
Scan read_mitutoyo_xlsx(Source& source);
Scan read_nist_xml(Source& source);
Scan read_nms(Source& source);
Scan read_npl_text(Source& source);
Scan read_npy(Source& source);
Scan read_opd(Source& source);
Scan read_opdx(Source& source);
Scan read_os3d(Source& source);
Scan read_plu(Source& source);
Scan read_plux(Source& source);
Scan read_ply(Source& source);
Scan read_ptb_text(Source& source);
Scan read_qep(Source& source);
Scan read_sdf(Source& source);
Scan read_sigmasurf(Source& source);
Scan read_sj301(Source& source);
Scan read_smd(Source& source);
Scan read_spip_text(Source& source);
Scan read_stl(Source& source);
Scan read_sur(Source& source);
Scan read_surfcom(Source& source);
Scan read_taylor_hobson(Source& source);
Scan read_tencor(Source& source);
Scan read_text_table(Source& source);
Scan read_tiff(Source& source);
Scan read_tmd(Source& source);
Scan read_vk4(Source& source);
Scan read_vk6(Source& source);
Scan read_workbook(Source& source);
Scan read_wyko_ascii(Source& source);
Scan read_x3p(Source& source);
Scan read_zmg(Source& source);
Scan read_zon(Source& source);
Scan read_zygo_ascii(Source& source);
Scan read_zygo_dat(Source& source);
Scan read_zygo_xyz(Source& source);
Scan refuse_unread_format(Source& source);

// Formats without a fixed signature.
bool is_cag(const Source& source);
bool is_gwy_text(const Source& source);
bool is_keyence_csv(const Source& source);
bool is_mitutoyo_xlsx(const Source& source);
bool is_npl_text(const Source& source);
bool is_plu(const Source& source);
bool is_ptb_text(const Source& source);
bool is_qep(const Source& source);
bool is_sj301(const Source& source);
bool is_spip_text(const Source& source);
bool is_stl(const Source& source);
bool is_surfcom(const Source& source);
bool is_tencor(const Source& source);
bool is_unread_format(const Source& source);
bool is_wyko_ascii(const Source& source);
bool is_xls(const Source& source);

/// A ZON file on its own or within a CAG file.
Scan zon_from(std::string_view bytes, const ReadOptions& options);

// Side files describe the scan beside them, and may state its units.
struct SurfcomUnits {
  double length_um = 1000;
  double height_um = 1;
};
SurfcomUnits read_surfcom_settings(std::string_view text, Scan& scan);
/// Returns the unit of the heights.
std::optional<double> read_sj301_results(std::string text, Scan& scan);

EncodedScan write_csv(const Scan& scan);
EncodedScan write_gsf(const Scan& scan);
EncodedScan write_sdf(const Scan& scan);
EncodedScan write_smd(const Scan& scan);
EncodedScan write_sur(const Scan& scan);
EncodedScan write_tiff(const Scan& scan);
EncodedScan write_x3p(const Scan& scan);

}  // namespace asperity::io
