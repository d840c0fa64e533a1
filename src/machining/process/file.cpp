#include <fmt/format.h>

#include <algorithm>

#include "asperity/filters.hpp"
#include "asperity/io.hpp"
#include "asperity/process.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "machining/cutting/raster.hpp"
#include "machining/nc/program_settings.hpp"
#include "machining/process/keys.hpp"
#include "machining/process/measured_edge.hpp"
#include "machining/process/rules.hpp"
#include "machining/process/values.hpp"

namespace asperity {
namespace {

using io::TomlValue;
using machining::ProcessKey;

constexpr int newest_version = 1;

/// A number, a truth value, a list such as "[0, -3]" or "0; -3", or else text.
TomlValue value_from_text(std::string_view text) {
  text = trimmed(text);
  if (const std::optional<double> number = parse_number(text)) {
    return {.kind = TomlValue::Kind::number, .number_value = *number};
  }
  if (const std::string word = lower_case(text); word == "true" || word == "false") {
    return {.kind = TomlValue::Kind::boolean, .number_value = word == "true" ? 1.0 : 0.0};
  }
  const bool has_brackets = text.starts_with('[') && text.ends_with(']');
  const bool has_semicolons = text.find(';') != std::string_view::npos;
  if (!has_brackets && !has_semicolons) return {.kind = TomlValue::Kind::text, .string_value = std::string(text)};
  TomlValue list{.kind = TomlValue::Kind::list};
  for (const std::string_view item :
       split(has_brackets ? text.substr(1, text.size() - 2) : text, has_semicolons ? ';' : ',')) {
    const std::optional<double> number = parse_number(item);
    list.items.push_back(
        {.kind = number ? TomlValue::Kind::number : TomlValue::Kind::text, .number_value = number.value_or(0)});
  }
  return list;
}

class ProcessReader {
 public:
  ProcessReader(TomlValue root, std::optional<std::filesystem::path> folder)
      : root_(std::move(root)), folder_(std::move(folder)) {
    root_.version(newest_version);
    refuse_unknown_keys();
    read_key(*machining::find_process_key("tool.type", process_));
  }

  void apply(ProcessOverrides overrides) {
    // The tool's type decides what the other keys mean.
    std::stable_partition(overrides.begin(), overrides.end(),
                          [](const auto& entry) { return entry.first == "type" || entry.first == "tool.type"; });
    for (const auto& [name, text] : overrides) {
      const ProcessKey* key = machining::find_process_key(name, process_);
      if (!key) {
        throw Error(
            fmt::format(R"("{}" is not a key of the process file; did you mean "{}"?)", name, nearest_key(name)));
      }
      if (!key->applies_to(process_))
        throw Error(fmt::format("{} has no meaning in {}; remove it.", name, operation()));
      if (key->path == "cut.spindle_rpm") erase_from_file("cut.cutting_speed_m_min");
      if (key->path == "cut.cutting_speed_m_min") erase_from_file("cut.spindle_rpm");
      if (key->path == "cut.lead_deg" || key->path == "cut.tilt_deg") restate_as_lead_and_tilt();
      if (key->path == "cut.inclination_deg" || key->path == "cut.rotation_deg") restate_as_inclination();
      set(key->path, value_from_text(text));
      if (key->path == "tool.type") read_key(*key);
    }
  }

  Process read() {
    require("tool.type");
    if (process_.is_turning()) process_.part.shape = PartShape::cylinder;
    for (const ProcessKey& key : machining::process_key_table()) read_key(key);
    require_keys();
    read_program_files();
    refuse_keys_of_other_shapes();
    read_inclination();
    if (const TomlValue* file = find("part.file"); file && !process_.is_turning()) read_map(*file);
    check();
    read_edge();
    check();
    if (const TomlValue* dish = find("tool.minor_edge_angle_deg"); dish && process_.tool.type == ToolType::ball)
      process_.warnings.push_back(fmt::format("{}: {} has no effect on a ball.", dish->place(), dish->path));
    return process_;
  }

 private:
  const char* operation() const { return process_.is_turning() ? "turning" : "milling"; }

  static std::string nearest_key(const std::string& name) {
    std::vector<std::string> names;
    for (const ProcessKey& key : machining::process_key_table()) {
      names.push_back(name.find('.') == std::string::npos ? key.name() : key.path);
    }
    return nearest_word(name, names);
  }

  const TomlValue* find(std::string_view path) const {
    const TomlValue* table = root_.find(path.substr(0, path.find('.')));
    return table ? table->find(path.substr(path.find('.') + 1)) : nullptr;
  }

  TomlValue& table_of(std::string_view path) {
    const std::string name(path.substr(0, path.find('.')));
    for (TomlValue& table : root_.items) {
      if (table.key == name) return table;
    }
    return root_.items.emplace_back(TomlValue{.key = name, .path = name, .source = root_.source});
  }

  void erase_from_file(std::string_view path) {
    std::erase_if(table_of(path).items, [&](const TomlValue& entry) { return entry.path == path && entry.line > 0; });
  }

  void set(const std::string& path, TomlValue value) {
    value.key = path.substr(path.find('.') + 1);
    value.path = path;
    value.source = root_.source + " with its overrides";
    for (TomlValue& item : value.items) {
      item.path = path;
      item.source = value.source;
    }
    std::vector<TomlValue>& entries = table_of(path).items;
    std::erase_if(entries, [&](const TomlValue& entry) { return entry.key == value.key; });
    entries.push_back(std::move(value));
  }

  double number_or_zero(std::string_view path) const { return find(path) ? find(path)->number() : 0; }
  bool is_in_file(std::string_view path) const { return find(path) && find(path)->line > 0; }
  void set_number(const std::string& path, double number) {
    set(path, {.kind = TomlValue::Kind::number, .number_value = number});
  }

  /// Gdula's equations 1 and 2.
  std::pair<double, double> lead_and_tilt_of_inclination() const {
    const double inclination = radians(number_or_zero("cut.inclination_deg"));
    const double rotation = radians(number_or_zero("cut.rotation_deg"));
    const auto tidy = [](double angle_rad) { return std::abs(angle_rad) < 1e-12 ? 0 : degrees(angle_rad); };
    const double forwards = std::sin(inclination) * std::cos(rotation);
    return {std::abs(forwards) < 1e-12 ? 0 : tidy(std::atan2(forwards, std::cos(inclination))),
            tidy(std::asin(std::sin(inclination) * std::sin(rotation)))};
  }

  // An override of one angle keeps the other of its pair at what the file implies.
  void restate_as_lead_and_tilt() {
    if (!is_in_file("cut.inclination_deg")) return;
    const auto [lead, tilt] = lead_and_tilt_of_inclination();
    erase_from_file("cut.inclination_deg");
    erase_from_file("cut.rotation_deg");
    set_number("cut.lead_deg", lead);
    set_number("cut.tilt_deg", tilt);
  }
  void restate_as_inclination() {
    if (!is_in_file("cut.lead_deg") && !is_in_file("cut.tilt_deg")) return;
    const Vector axis = machining::tool_axis(number_or_zero("cut.lead_deg"), number_or_zero("cut.tilt_deg"));
    erase_from_file("cut.lead_deg");
    erase_from_file("cut.tilt_deg");
    set_number("cut.inclination_deg", degrees(std::acos(axis.z)));
    set_number("cut.rotation_deg", degrees(std::atan2(axis.y, axis.x)));
  }

  void refuse_unknown_keys() const {
    std::vector<std::string> tables{"version"};
    for (const ProcessKey& key : machining::process_key_table()) {
      if (key.table() != tables.back()) tables.push_back(key.table());
    }
    refuse_misplaced_keys(root_);
    root_.allow_only(tables);
    for (const TomlValue& table : root_.items) {
      if (table.key == "version") continue;
      std::vector<std::string> names;
      for (const ProcessKey& key : machining::process_key_table()) {
        if (key.table() == table.key) names.push_back(key.name());
      }
      refuse_misplaced_keys(table);
      table.allow_only(names);
    }
  }

  void refuse_misplaced_keys(const TomlValue& table) const {
    for (const TomlValue& entry : table.items) {
      if (entry.kind == TomlValue::Kind::table || is_process_key(table.key + "." + entry.key)) continue;
      if (const ProcessKey* key = machining::find_process_key(entry.key, process_)) {
        entry.fail(fmt::format("is in the wrong table; move it to [{}]", key->table()));
      }
    }
  }

  void read_key(const ProcessKey& key) {
    const TomlValue* entry = find(key.path);
    if (!entry) return;
    if (key.applies_to(process_)) {
      if (key.read) key.read(process_, *entry);
    } else if (key.name().starts_with("feed")) {
      entry->fail(fmt::format("has no meaning in {}; write {}", operation(),
                              process_.is_turning() ? "feed_per_rev_mm" : "feed_per_tooth_mm"));
    } else {
      process_.warnings.push_back(fmt::format("{}: {} has no effect in {}.", entry->place(), key.path, operation()));
    }
  }

  [[noreturn]] void fail(const std::string& path, const std::string& complaint) const {
    if (const TomlValue* entry = find(path)) entry->fail(complaint);
    const TomlValue* table = root_.find(path.substr(0, path.find('.')));
    throw Error(fmt::format("{}: {} {}.", table ? table->place() : root_.source, path, complaint));
  }

  void require(const std::string& path) const {
    if (!find(path)) fail(path, fmt::format("is missing; add it to [{}]", path.substr(0, path.find('.'))));
  }

  void require_keys() const {
    const PartShape shape = process_.part.shape;
    if (process_.is_turning()) {
      if (!process_.program) require("cut.feed_per_rev_mm");
      if (shape == PartShape::taper) require("part.slope_deg");
    } else {
      for (const char* path : {"tool.diameter_mm", "tool.flutes"}) require(path);
      if (!process_.program) require("cut.feed_per_tooth_mm");
      if (!process_.program) require("cut.stepover_mm");
      if (shape == PartShape::cylinder) require("part.radius_mm");
      if (shape == PartShape::paraboloid) require("part.twist_mm");
      if (shape == PartShape::map) require("part.file");
    }
    if (process_.is_turning() || process_.tool.type == ToolType::toroidal) require("tool.corner_radius_mm");
    if (shape == PartShape::sphere) require("part.radius_mm");
    if (find("tool.edge_unit") || find("tool.edge_smoothing_um")) require("tool.edge_file");
    if (!process_.cantilever) return;
    for (const char* name : {"length_mm", "tool_position_mm", "width_mm", "thickness_mm", "modulus_gpa"}) {
      require(std::string("cantilever.") + name);
    }
  }

  /// Such a key most likely means that `shape` was forgotten, and the wrong part would be cut.
  void refuse_keys_of_other_shapes() const {
    const PartShape shape = process_.part.shape;
    const bool is_milled_cylinder = shape == PartShape::cylinder && !process_.is_turning();
    const auto only_if = [&](const char* path, bool fits) {
      if (find(path) && !fits) fail(path, "does not belong to this shape of part; remove it, or set part.shape");
    };
    only_if("part.radius_mm", shape == PartShape::sphere || is_milled_cylinder);
    only_if("part.side", shape == PartShape::sphere || is_milled_cylinder);
    only_if("part.axis_deg", is_milled_cylinder);
    only_if("part.twist_mm", shape == PartShape::paraboloid);
    only_if("part.file", shape == PartShape::map);
    only_if("part.diameter_mm", process_.is_turning() && shape != PartShape::plane);
    only_if("part.slope_deg", process_.is_turning() && (shape == PartShape::taper || shape == PartShape::sphere));
  }

  void read_inclination() {
    if (process_.is_turning() || !(find("cut.inclination_deg") || find("cut.rotation_deg"))) return;
    require("cut.inclination_deg");
    if (find("cut.lead_deg") || find("cut.tilt_deg")) {
      fail("cut.inclination_deg", "and rotation_deg take the place of lead_deg and tilt_deg; give one pair only");
    }
    if (std::abs(number_or_zero("cut.inclination_deg")) > 90)
      fail("cut.inclination_deg", "must lie between -90 and 90");
    std::tie(process_.cut.lead_deg, process_.cut.tilt_deg) = lead_and_tilt_of_inclination();
  }

  const std::filesystem::path& named_file(const TomlValue& entry) {
    if (!folder_) entry.fail("names a file, which only a process file on disk can do");
    return process_.files.emplace_back(*folder_ / io::path_from_utf8(entry.text()));
  }

  void read_program_files() {
    if (!process_.program) return;
    require("program.file");
    ProgramSettings& program = edit_program(process_);
    program.file = named_file(*find("program.file"));
    if (const TomlValue* machine = find("program.machine")) program.machine = named_file(*machine);
    for (const ProcessKey& key : machining::process_key_table()) {
      if (find(key.path) && (key.table() == "part" || key.path == "patch.heights" || key.path == "cut.strategy"))
        fail(key.path, "does not go with a program, which gives the path and the part; remove it");
    }
  }

  void read_map(const TomlValue& entry) {
    const std::filesystem::path& path = named_file(entry);
    try {
      Scan scan = read_scan(path);
      process_.part.map = std::move(scan.surface);
      process_.warnings.insert(process_.warnings.end(), scan.warnings.begin(), scan.warnings.end());
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", entry.place(), error.what()));
    }
  }

  void read_edge() {
    const TomlValue* entry = find("tool.edge_file");
    if (!entry) return;
    const TomlValue* unit_entry = find("tool.edge_unit");
    const std::optional<double> unit = unit_entry ? length_unit_um(unit_entry->text()) : std::nullopt;
    if (unit_entry && !unit) unit_entry->fail(R"(must be a unit of length, such as "mm" or "um")");
    const double smoothing = number_or_zero("tool.edge_smoothing_um");
    if (smoothing < 0) fail("tool.edge_smoothing_um", "must not be negative");
    const std::filesystem::path& path = named_file(*entry);
    try {
      MeasuredEdge edge = machining::edge_in(io::read_table(path), process_.tool, unit);
      if (smoothing > 0) edge.deviation = low_pass(std::move(edge.deviation), {.cutoff_um = smoothing}).surface;
      process_.tool.edge = std::move(edge);
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", entry->place(), error.what()));
    }
  }

  void check() const {
    if (const auto fault = machining::find_fault(process_)) fail(fault->key, fault->complaint);
  }

  TomlValue root_;
  std::optional<std::filesystem::path> folder_;
  Process process_;
};

}  // namespace

Process read_process(const std::filesystem::path& file, const ProcessOverrides& overrides) {
  ProcessReader reader(io::read_toml(file), file.parent_path());
  reader.apply(overrides);
  Process process = reader.read();
  process.files.insert(process.files.begin(), file);
  return process;
}

Process parse_process(std::string_view text, const ProcessOverrides& overrides,
                      const std::optional<std::filesystem::path>& folder) {
  ProcessReader reader(io::parse_toml(std::string(text) + '\n', "The process"), folder);
  reader.apply(overrides);
  return reader.read();
}

}  // namespace asperity
