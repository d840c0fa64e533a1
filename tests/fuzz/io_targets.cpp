// needs: tests/io/specimens.cpp tests/io/binary_specimens.cpp
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>

#include "io/dates.hpp"
#include "io/encoding.hpp"
#include "io/formats.hpp"
#include "io/json_file.hpp"
#include "io/read_settings.hpp"
#include "io/scan_files.hpp"
#include "io/table/table.hpp"
#include "io/toml_file.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/io/specimens.hpp"

namespace asperity::fuzz {
namespace {

// A changed archive fails its checksum at once, so the members are mutated unpacked, with this line before each.
constexpr std::string_view member_mark = "\n--member ";

std::string unpacked(const test::Members& members) {
  std::string text;
  for (const auto& [name, content] : members) text.append(member_mark).append(name).append("\n").append(content);
  return text;
}

std::string packed(std::string_view text) {
  if (!text.starts_with(member_mark)) return std::string(text);
  std::map<std::string, std::string> members;
  while (!text.empty()) {
    text.remove_prefix(member_mark.size());
    const std::string_view member = text.substr(0, text.find(member_mark));
    const std::string name(member.substr(0, std::min(member.find('\n'), member.find('\0'))).substr(0, 100));
    if (!name.empty()) members[name] = member.substr(std::min(name.size() + 1, member.size()));
    text.remove_prefix(member.size());
  }
  return members.empty() ? "" : test::archive_of({members.begin(), members.end()});
}

void read_and_check(const std::string& input, const std::string& name, const std::string& before_archive = "") {
  ReadOptions options{.xy_unit_um = 1, .z_unit_um = 1, .limits = {.max_points = 1 << 20}};
  if (name.ends_with(".xyz")) options.layout = TextLayout::xyz;
  const Scan scan = io::decode_scan(before_archive + packed(input), name, options);
  const Grid& grid = scan.surface.grid();
  bool sound = grid.size() > 0 && grid.dx_um >= 0 && grid.dy_um >= 0 && std::isfinite(grid.x0_um + grid.y0_um);
  for (const double z : scan.surface.heights()) sound = sound && !std::isinf(z);
  if (!sound) throw std::logic_error("A reader returned an unsound surface.");
}

std::vector<Target> scan_targets() {
  std::map<std::string, Target> targets;
  for (const test::Specimen& specimen : test::all_specimens()) {
    if (test::needs_helper(specimen)) continue;
    const std::string name = specimen.name == "xz.xlsx" ? "xlsx" : specimen.format;
    Target& target = targets[name];
    target.name = name;
    target.parse = [file = specimen.name, start = specimen.before_archive](const std::string& input) {
      read_and_check(input, file, start);
    };
    target.seeds.push_back(specimen.members.empty() ? specimen.bytes : unpacked(specimen.members));
  }
  const Scan noted{.surface = test::Pattern{.ny = 1}.surface(),
                   .metadata = {{"a", "b;c"}},
                   .filtered = InstrumentFilter{2.5, 800},
                   .instrument_results = {{"Ra", 1, "µm"}},
                   .stated = {.lambda_c_um = 800, .sections = 5, .filter = "gaussian"},
                   .rotation = {{0, -1, 0, 1, 0, 0, 0, 0, 1}},
                   .filled_pct = 2};
  for (const std::string name : {"x3p", "sdf", "sur", "gsf", "tiff", "smd"})
    targets[name].seeds.push_back(io::encode_scan(noted, "a." + name).bytes);
  targets["xz"].seeds.push_back(io::encode_scan(noted, "a.csv").bytes);
  targets["xz"].seeds.emplace_back("0 1\n1.3 2\n2.1 -1\n3.4 0\n4 2\n9.7 1\n");
  for (const char* seed : {",0\n0,1.5\n1,2\n2,7\n3,4\n", "0 mm 1 um\n1 mm - 2 um\n2 mm 3 um\n", "0,5, 1,25\n1,0, 2,5\n",
                           "Invalid value: 9\nx;z\nmm;nm\n;Sample\n0;900\n1;1.250\n2;9\n\n# more\n3;1\n"})
    targets["xz"].seeds.emplace_back(seed);
  targets["matrix"].seeds.emplace_back(",0,1,2\n0,5.5,1,7\n1,3,,4\n2,8,2,6\n");
  targets["matrix"].seeds.emplace_back(",0,1,2\n0,5.5,1,7\n2,3,,4\n4,8,2,6\n");
  targets["cloud"] = {
      "cloud",
      [](const std::string& input) { read_and_check(input, "a.xyz"); },
      {"0.1 0.2 1\n1.3 0.1 2\n2.2 0.5 1\n0.3 1.4 3\n1.1 1.2 2\n2.6 1.7 1\n0.2 2.5 0\n1.7 2.2 2\n2.4 2.9 1\n"}};
  std::vector<Target> list;
  list.reserve(targets.size());
  for (const auto& entry : targets) list.push_back(entry.second);
  return list;
}

void read_run_table(const std::string& input) {
  const io::Table table = io::parse_table(io::decode_text(input), "runs.csv", {.known_heading = "scan"});
  for (std::size_t row = 0; row < table.rows(); ++row) table.number(row, table.column("feed_mm"));
}

void read_settings(const std::string& input) {
  ReadOptions options;
  io::set_read_option(options, input.size() % 2 == 0 ? "spacing" : "crop", input);
}

void read_side_files(const std::string& input) {
  Scan scan;
  io::read_surfcom_settings(io::decode_text(input), scan);
  io::read_sj301_results(io::decode_text(input), scan);
}

void read_date(const std::string& input) {
  const auto date = io::date_in(input);
  const auto again = date ? io::date_in(date->text()) : date;
  if (date && (!again || again->text() != date->text())) throw std::logic_error("A date does not read back.");
}

std::vector<Target> other_targets() {
  return {
      {"side_files",
       read_side_files,
       {"Fecha\t08.04.2025\nUnit\tmm,um\nStandard\tISO '97\nCutoff\t2.5mm\nRange\t+/-128.0um\nCutoff type\tGaussian\n",
        "\"a\"\n\"2024/05/01\"\n\"JIS1994\"\n\"profile=R\"\n\"N=5\"\n\"Ra\",1.2,\"um\"\n"}},
      {"date", read_date, {"Fri Mar 10 16:35:59 2023", "2/13/2021 11:39:13 PM", "2020:01:02 03:04:05"}},
      {"table",
       read_run_table,
       {"Title;;\nscan;feed [mm];note\n\"a;b.x3p\";0,1;x\nc.sur;1.234,5;\nMean;2\n", "scan feed\n- mm\na.x3p 0.1\n",
        "run,scan,feed_mm\nmax,1,2\n#2,3,4\nmax,5,6\n"}},
      {"toml",
       [](const std::string& input) { io::parse_toml(input, "p.toml").version(1); },
       {"version = 1\n[tool]\ntype = \"ball\" # a\nx.y = [1, 2.5, {a = '''b'''}]\n[[t]]\nb = true\n"}},
      {"json",
       [](const std::string& input) { io::json_schema(io::parse_json(input, "m.json"), "m.json", 1); },
       {R"({"schema": 1, "a": [1.5e3, null, {"b": "\"\u00b5"}]})"}},
      {"settings", read_settings, {"0,5um,0.8 mm", "0;1mm;-2in;3 nm"}}};
}

const Registration scans(scan_targets);
const Registration others(other_targets);

}  // namespace
}  // namespace asperity::fuzz
