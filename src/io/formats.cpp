#include "io/formats.hpp"

#include <algorithm>
#include <array>
#include <initializer_list>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/text_fields.hpp"
#include "io/xlsx.hpp"

namespace asperity::io {
namespace {

using namespace std::string_view_literals;
using In = const Source&;

bool starts(std::string_view text, std::initializer_list<std::string_view> signatures, std::size_t at = 0) {
  text.remove_prefix(std::min(at, text.size()));
  return std::any_of(signatures.begin(), signatures.end(), [&](std::string_view one) { return text.starts_with(one); });
}

bool mentions(In source, std::string_view text) { return source.head.find(text) != std::string::npos; }

bool is_sdf(In source) {
  return starts(source.head, {"a", "b"}) && starts(source.head, {"ISO-", "BCR-", "BCR - ", "NPL-", "BC-"}, 1);
}

bool is_bcr(In source) { return starts(Fields(source.head).text("fileformat"), {"bcr"}); }

bool is_taylor_hobson(In source) {
  return words_of(source.head.substr(0, source.head.find('\n'))) == std::vector{"1"sv, "2"sv} &&
         mentions(source, "\nCX ");
}

bool is_hfm(In source) {
  return starts(lower_case(source.head.substr(0, 9)), {"x;y;valid", "x,y,valid", "x\ty\tvalid"});
}

constexpr auto all_formats = std::to_array<Format>({
    {"x3p", [](In s) { return s.has("main.xml"); }, read_x3p},
    {"plux", [](In s) { return s.has("index.xml"); }, read_plux},
    {"mitutoyo_xlsx", is_mitutoyo_xlsx, read_mitutoyo_xlsx},
    {"xlsx", [](In s) { return s.archive && Workbook::is_in(*s.archive); }, read_workbook},
    {"qep", is_qep, read_qep},
    {"cag", is_cag, read_cag},
    {"mitutoyo_xls", is_xls, read_mitutoyo_xls},
    {"sdf", is_sdf, read_sdf},
    {"sur",
     [](In s) {
       return starts(s.bytes, {"DIGITAL SURF", "DSCOMPRESSED"});
     },
     read_sur},
    {"nms", [](In s) { return starts(s.bytes, {"OM_MS_"}, 32); }, read_nms},
    {"gsf", [](In s) { return starts(s.bytes, {"Gwyddion Simple Field 1.0\n"}); }, read_gsf},
    {"gwy",
     [](In s) {
       return starts(s.bytes, {"GWYP", "GWYO"});
     },
     read_gwy},
    {"tiff",
     [](In s) {
       return starts(s.bytes, {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv});
     },
     read_tiff},
    {"vk4", [](In s) { return starts(s.bytes, {"VK4_"}); }, read_vk4},
    {"vk6",
     [](In s) {
       return starts(s.bytes, {"VK6", "VK7"}) && starts(s.bytes, {"BM"}, 7);
     },
     read_vk6},
    {"al3d", [](In s) { return starts(s.bytes, {"AliconaImaging\0\r\n"sv}); }, read_al3d},
    {"zygo_dat",
     [](In s) {
       return starts(s.bytes, {"\x88\x1B\x03\x6F", "\x88\x1B\x03\x70", "\x88\x1B\x03\x71"});
     },
     read_zygo_dat},
    {"datx", [](In s) { return starts(s.bytes, {"\x89HDF\r\n\x1A\n"}); }, read_datx},
    {"opd", [](In s) { return starts(s.bytes, {"\x01\0Directory"sv}); }, read_opd},
    {"frt", [](In s) { return starts(s.bytes, {"FRTM_GLIDERV"}); }, read_frt},
    {"tmd", [](In s) { return starts(s.bytes, {"Binary TrueMap Data File v2.0"}); }, read_tmd},
    {"opdx", [](In s) { return starts(s.bytes, {"VCA DATA\x01\0\0\x55"sv}); }, read_opdx},
    {"zon", [](In s) { return starts(s.bytes, {"KPK"}) && starts(s.bytes, {"BM"}, 8); }, read_zon},
    {"os3d", [](In s) { return starts(s.bytes, {"OmniSurf3D"}) && !looks_like_text(s.bytes.substr(0, 24)); },
     read_os3d},
    {"zmg", [](In s) { return starts(s.bytes, {"Zeta-Instruments"}); }, read_zmg},
    {"npy", [](In s) { return starts(s.bytes, {"\x93NUMPY"}); }, read_npy},
    {"ply",
     [](In s) {
       return starts(s.bytes, {"ply\n", "ply\r\n"});
     },
     read_ply},
    {"mahr_p3d", [](In s) { return starts(s.bytes, {"[p3dlin]"}); }, read_mahr_binary},
    {"bcr", is_bcr, read_bcr},
    {"plu", is_plu, read_plu},
    {"smd",
     [](In s) {
       return starts(s.head, {"ISO 5436", "ISO5436"}) && mentions(s, "CX");
     },
     read_smd},
    {"zygo_asc", [](In s) { return starts(s.head, {"Zygo ASCII Data File"}); }, read_zygo_ascii},
    {"zygo_xyz", [](In s) { return starts(s.head, {"Zygo XYZ Data File"}); }, read_zygo_xyz},
    {"wyko_asc", is_wyko_ascii, read_wyko_ascii},
    {"spip_asc", is_spip_text, read_spip_text},
    {"tencor_txt", is_tencor, read_tencor},
    {"nist_xml", [](In s) { return mentions(s, "<DATAFILE>") && mentions(s, "<NUMPOINTS>"); }, read_nist_xml},
    {"ptb_pr", is_ptb_text, read_ptb_text},
    {"sigmasurf", [](In s) { return starts(s.head, {"SigmaSurf_Data"}); }, read_sigmasurf},
    {"th_prf", is_taylor_hobson, read_taylor_hobson},
    {"mahr_prf", [](In s) { return starts(s.head, {"[PROFILE_HEADER]"}) || mentions(s, "\n[PROFILE_HEADER]"); },
     read_mahr},
    {"hfm", is_hfm, read_hfm},
    {"dektak_csv",
     [](In s) {
       return starts(trimmed(s.head), {"Scan Parameters", "\"Scan Parameters"});
     },
     read_dektak_csv},
    {"mitutoyo_txt", [](In s) { return starts(s.head, {"// Header"}) && mentions(s, "// Condition"); },
     read_mitutoyo_results},
    {"keyence_csv", is_keyence_csv, read_keyence_csv},
    {"gwy_txt", is_gwy_text, read_gwy_text},
    {"surfcom_tx", is_surfcom, read_surfcom},
    {"mitutoyo_sj301", is_sj301, read_sj301},
    {"npl_txt", is_npl_text, read_npl_text},
    {"stl", is_stl, read_stl},
    {"unread", is_unread_format, refuse_unread_format},
});

}  // namespace

std::span<const Format> formats() { return all_formats; }

}  // namespace asperity::io
