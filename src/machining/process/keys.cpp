#include "machining/process/keys.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "machining/cutting/turning.hpp"
#include "machining/nc/program_keys.hpp"
#include "machining/process/values.hpp"

namespace asperity {
namespace machining {
namespace {

using io::TomlValue;
using Value = ProcessKey::Value;
constexpr Operation any = Operation::any;
constexpr Operation milling = Operation::milling;
constexpr Operation turning = Operation::turning;

// A group of settings is made when its first key is read, and has no values until then.
template <class Group>
Group& made(Group& group) {
  return group;
}
template <class Group>
Group& made(std::optional<Group>& group) {
  return group ? *group : group.emplace();
}
template <class Group>
const Group* present(const Group& group) {
  return &group;
}
template <class Group>
const Group* present(const std::optional<Group>& group) {
  return group ? &*group : nullptr;
}

template <class Holder, class Group, class Field>
ProcessKey number(const char* path, Operation operation, Holder Process::*group, Field Group::*field, double unit = 1) {
  return {path, operation,
          [=](Process& process, const TomlValue& entry) { made(process.*group).*field = entry.number() * unit; },
          [=](const Process& process) {
            const Group* settings = present(process.*group);
            const double* stored = settings ? present(settings->*field) : nullptr;
            return stored ? Value(*stored / unit) : Value();
          }};
}

/// `names` are in the order of the enumeration, or of false and true.
template <class Group, class Field>
ProcessKey choice(const char* path, Operation operation, Group Process::*group, Field Group::*field,
                  const std::vector<std::string>& names) {
  return {path, operation,
          [=](Process& process, const TomlValue& entry) {
            const std::string word = lower_case(entry.text());
            const auto found = std::find(names.begin(), names.end(), word);
            if (found == names.end()) {
              entry.fail(fmt::format(R"(cannot be "{}"; write "{}", the nearest of {})", entry.text(),
                                     nearest_word(word, names), joined(names, ", ")));
            }
            process.*group.*field = static_cast<Field>(found - names.begin());
          },
          [=](const Process& process) { return Value(names[static_cast<std::size_t>(process.*group.*field)]); }, names};
}

ProcessKey per_flute(const char* path, std::vector<double> Tool::*field) {
  return {path, milling, [=](Process& process, const TomlValue& entry) { process.tool.*field = entry.numbers(); },
          [=](const Process& process) { return (process.tool.*field).empty() ? Value() : Value(process.tool.*field); }};
}

/// For a key that has a meaning only beside certain others.
ProcessKey shown_if(ProcessKey key, bool (*shown)(const Process&)) {
  key.value = [=, value = key.value](const Process& process) { return shown(process) ? value(process) : Value(); };
  return key;
}

std::vector<double> one_or_two(const TomlValue& entry) {
  std::vector<double> numbers = entry.numbers();
  if (numbers.empty() || numbers.size() > 2) entry.fail("needs one or two numbers, for x and y");
  return numbers;
}

void read_flutes(Process& process, const TomlValue& entry) {
  process.tool.flutes = static_cast<int>(std::clamp<std::int64_t>(entry.integer(), -1, 1'000'000));
}

void read_size(Process& process, const TomlValue& entry) {
  const std::vector<double> size = one_or_two(entry);
  process.patch.size_x_um = size[0] * um_per_mm;
  if (size.size() == 2) process.patch.size_y_um = size[1] * um_per_mm;
}

void read_points(Process& process, const TomlValue& entry) {
  std::vector<double> points = one_or_two(entry);
  points.resize(2, 1);
  for (const double count : points) {
    if (count < 1 || count > 1e15 || count != std::floor(count)) entry.fail("must be whole numbers from 1");
  }
  process.patch.points = {static_cast<std::size_t>(points[0]), static_cast<std::size_t>(points[1])};
}

/// y is 0 if it is left out.
std::array<double, 2> x_and_y(const TomlValue& entry, double unit) {
  std::vector<double> numbers = one_or_two(entry);
  numbers.resize(2);
  return {numbers[0] * unit, numbers[1] * unit};
}

void read_centre(Process& process, const TomlValue& entry) { process.patch.centre_um = x_and_y(entry, um_per_mm); }

Value value_of(std::optional<double> number) { return number ? Value(*number) : Value(); }

bool has_passes(const Process& process) { return !process.program; }

std::vector<ProcessKey> tool_keys() {
  constexpr auto tool = &Process::tool;
  return {
      choice("tool.type", any, tool, &Tool::type, {"ball", "toroidal", "flat", "insert"}),
      number("tool.diameter_mm", milling, tool, &Tool::diameter_um, um_per_mm),
      shown_if(number("tool.corner_radius_mm", any, tool, &Tool::corner_radius_um, um_per_mm),
               [](const Process& process) { return process.tool.corner_radius_um > 0; }),
      {"tool.flutes", milling, read_flutes,
       [](const Process& process) { return Value(static_cast<double>(process.tool.flutes)); }},
      number("tool.helix_deg", milling, tool, &Tool::helix_deg),
      number("tool.rake_deg", any, tool, &Tool::rake_deg),
      number("tool.runout_um", milling, tool, &Tool::runout_um),
      number("tool.runout_angle_deg", milling, tool, &Tool::runout_angle_deg),
      per_flute("tool.flute_radius_error_um", &Tool::flute_radius_error_um),
      per_flute("tool.flute_length_error_um", &Tool::flute_length_error_um),
      per_flute("tool.flute_radial_offset_um", &Tool::flute_radial_offset_um),
      per_flute("tool.flute_pitch_deg", &Tool::flute_pitch_deg),
      number("tool.entering_angle_deg", turning, tool, &Tool::entering_angle_deg),
      {"tool.minor_edge_angle_deg", any,
       [](Process& process, const TomlValue& entry) {
         (process.is_turning() ? process.tool.minor_edge_angle_deg : process.tool.dish_deg) = entry.number();
       },
       [](const Process& process) {
         if (process.is_turning()) return Value(process.tool.minor_edge_angle_deg);
         return process.tool.dish_deg > 0 ? Value(process.tool.dish_deg) : Value();
       }},
      number("tool.flank_wear_um", any, tool, &Tool::flank_wear_um),
      {"tool.edge_file",
       any,
       {},
       [](const Process& process) {
         const std::optional<MeasuredEdge>& edge = process.tool.edge;
         return edge ? Value(fmt::format("{} points on a radius of {}, {} left out", edge->points_used,
                                         format_length(edge->fitted_radius_um), edge->points_left_out))
                     : Value();
       }},
      {"tool.edge_unit"},
      {"tool.edge_smoothing_um"},
  };
}

std::vector<ProcessKey> cut_keys() {
  constexpr auto cut = &Process::cut;
  const auto has_feed = [](const Process& process) { return process.cut.feed_um > 0; };
  return {
      {"cut.cutting_speed_m_min", any,
       [](Process& process, const TomlValue& entry) { process.cut.cutting_speed_m_min = entry.number(); },
       [](const Process& process) { return value_of(cutting_speed_m_min(process)); }},
      {"cut.spindle_rpm", any,
       [](Process& process, const TomlValue& entry) { process.cut.spindle_rpm = entry.number(); },
       [](const Process& process) { return value_of(spindle_rpm(process)); }},
      shown_if(number("cut.feed_per_tooth_mm", milling, cut, &Cutting::feed_um, um_per_mm), has_feed),
      shown_if(number("cut.feed_per_rev_mm", turning, cut, &Cutting::feed_um, um_per_mm), has_feed),
      shown_if(number("cut.stepover_mm", milling, cut, &Cutting::stepover_um, um_per_mm),
               [](const Process& process) { return process.cut.stepover_um > 0; }),
      number("cut.depth_mm", any, cut, &Cutting::depth_um, um_per_mm),
      number("cut.lead_deg", milling, cut, &Cutting::lead_deg),
      number("cut.tilt_deg", milling, cut, &Cutting::tilt_deg),
      {"cut.spindle_tilt_um", milling,
       [](Process& process, const TomlValue& entry) { process.cut.spindle_tilt_um = x_and_y(entry, 1); },
       [](const Process& process) {
         const auto [along, across] = process.cut.spindle_tilt_um;
         return along != 0 || across != 0 ? Value(std::vector{along, across}) : Value();
       }},
      {"cut.inclination_deg", milling},
      {"cut.rotation_deg", milling},
      shown_if(choice("cut.strategy", milling, cut, &Cutting::strategy, {"one-way", "zigzag"}), has_passes),
      shown_if(choice("cut.return_lead", milling, cut, &Cutting::mirror_lead, {"fixed", "mirrored"}),
               [](const Process& process) { return process.cut.strategy == Strategy::zigzag; }),
      choice("cut.pass_phase", any, cut, &Cutting::pass_phase, {"locked", "random"}),
      choice("cut.spindle", any, cut, &Cutting::spindle_direction, {"clockwise", "anticlockwise"}),
  };
}

std::vector<ProcessKey> part_keys() {
  constexpr auto part = &Process::part;
  const auto is_round = [](const Process& process) { return process.part.radius_um > 0; };
  return {
      shown_if(choice("part.shape", any, part, &Part::shape,
                      {"plane", "cylinder", "sphere", "paraboloid", "map", "face", "taper"}),
               has_passes),
      shown_if(number("part.radius_mm", any, part, &Part::radius_um, um_per_mm), is_round),
      shown_if(choice("part.side", any, part, &Part::concave, {"convex", "concave"}), is_round),
      shown_if(number("part.axis_deg", milling, part, &Part::axis_deg),
               [](const Process& process) { return process.part.shape == PartShape::cylinder; }),
      shown_if(number("part.twist_mm", milling, part, &Part::twist_um, um_per_mm),
               [](const Process& process) { return process.part.shape == PartShape::paraboloid; }),
      {"part.file", milling},
      number("part.diameter_mm", turning, part, &Part::diameter_um, um_per_mm),
      shown_if(number("part.slope_deg", turning, part, &Part::slope_deg), has_passes),
      {"patch.size_mm", any, read_size},
      {"patch.points", any, read_points},
      {"patch.centre_mm", any, read_centre},
      shown_if(choice("patch.heights", any, &Process::patch, &Patch::heights, {"deviation", "absolute"}), has_passes),
  };
}

std::vector<ProcessKey> force_keys() {
  constexpr auto material = &Process::material;
  constexpr auto beam = &Process::cantilever;
  return {
      {"material.name", any,
       [](Process& process, const TomlValue& entry) { made(process.material).name = entry.text(); },
       [](const Process& process) {
         return process.material && !process.material->name.empty() ? Value(process.material->name) : Value();
       }},
      number("material.ktc_n_mm2", any, material, &Material::ktc_n_mm2),
      number("material.krc_n_mm2", any, material, &Material::krc_n_mm2),
      number("material.kac_n_mm2", any, material, &Material::kac_n_mm2),
      number("material.kte_n_mm", any, material, &Material::kte_n_mm),
      number("material.kre_n_mm", any, material, &Material::kre_n_mm),
      number("material.kae_n_mm", any, material, &Material::kae_n_mm),
      number("cantilever.length_mm", any, beam, &Cantilever::length_um, um_per_mm),
      number("cantilever.tool_position_mm", any, beam, &Cantilever::tool_position_um, um_per_mm),
      number("cantilever.width_mm", any, beam, &Cantilever::width_um, um_per_mm),
      number("cantilever.thickness_mm", any, beam, &Cantilever::thickness_um, um_per_mm),
      number("cantilever.modulus_gpa", any, beam, &Cantilever::modulus_gpa),
      {"cantilever.displace_surface", any,
       [](Process& process, const TomlValue& entry) { made(process.cantilever).displace_surface = entry.boolean(); },
       [](const Process& process) {
         return process.cantilever ? Value(process.cantilever->displace_surface) : Value();
       }},
  };
}

std::optional<double> circumference_m(const Process& process) {
  const std::optional<double> diameter =
      process.is_turning() ? turned_diameter_um(process.part) : process.tool.diameter_um;
  return diameter && *diameter > 0 ? std::optional(pi * *diameter / um_per_m) : std::nullopt;
}

}  // namespace

std::span<const ProcessKey> process_key_table() {
  static const std::vector<ProcessKey> table = [] {
    std::vector<ProcessKey> keys;
    for (const auto& more : {tool_keys(), cut_keys(), part_keys(), force_keys(), nc::program_keys()}) {
      keys.insert(keys.end(), more.begin(), more.end());
    }
    return keys;
  }();
  return table;
}

const ProcessKey* find_process_key(std::string_view key, const Process& process) {
  const ProcessKey* found = nullptr;
  for (const ProcessKey& known : process_key_table()) {
    if (known.path != key && known.name() != key) continue;
    if (known.applies_to(process)) return &known;
    if (!found) found = &known;
  }
  return found;
}

std::optional<double> spindle_rpm(const Process& process) {
  const std::optional<double> circumference = circumference_m(process);
  if (process.cut.spindle_rpm || !process.cut.cutting_speed_m_min || !circumference) return process.cut.spindle_rpm;
  return *process.cut.cutting_speed_m_min / *circumference;
}

std::optional<double> cutting_speed_m_min(const Process& process) {
  const std::optional<double> circumference = circumference_m(process);
  if (!process.cut.spindle_rpm || !circumference) return process.cut.cutting_speed_m_min;
  return *process.cut.spindle_rpm * *circumference;
}

}  // namespace machining

std::vector<std::string> process_keys() {
  std::vector<std::string> paths;
  for (const machining::ProcessKey& key : machining::process_key_table()) paths.push_back(key.path);
  return paths;
}

bool is_process_key(std::string_view key) { return machining::find_process_key(key, {}) != nullptr; }

std::optional<double> process_value(const Process& process, std::string_view key) {
  const machining::ProcessKey* known = machining::find_process_key(key, process);
  if (!known || !known->value || !known->applies_to(process)) return {};
  const machining::ProcessKey::Value value = known->value(process);
  const double* number = std::get_if<double>(&value);
  return number ? std::optional(*number) : std::nullopt;
}

std::vector<std::pair<std::string, std::string>> describe(const Process& process) {
  std::vector<std::pair<std::string, std::string>> settings;
  for (const machining::ProcessKey& key : machining::process_key_table()) {
    if (!key.value || !key.applies_to(process)) continue;
    const machining::ProcessKey::Value value = key.value(process);
    if (const double* number = std::get_if<double>(&value))
      settings.emplace_back(key.path, fmt::format("{:.6g}", *number));
    if (const bool* truth = std::get_if<bool>(&value)) settings.emplace_back(key.path, *truth ? "true" : "false");
    if (const auto* list = std::get_if<std::vector<double>>(&value))
      settings.emplace_back(key.path, fmt::format("{:.10g}", fmt::join(*list, ", ")));
    if (const std::string* text = std::get_if<std::string>(&value)) settings.emplace_back(key.path, *text);
  }
  return settings;
}

}  // namespace asperity
