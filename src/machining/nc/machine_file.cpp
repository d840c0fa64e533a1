#include <algorithm>

#include "core/units.hpp"
#include "io/files.hpp"
#include "io/toml_file.hpp"
#include "machining/nc/machine.hpp"

namespace asperity::nc {
namespace {

using io::TomlValue;

double positive(const TomlValue& value) {
  if (value.number() < 1e-6 || value.number() > 1e12) value.fail("must be from 1e-6 to 1e12");
  return value.number();
}

Vector vector_of(const TomlValue& value) {
  const std::vector<double> numbers = value.numbers();
  if (numbers.size() != 3) value.fail("must be three numbers");
  return {numbers[0], numbers[1], numbers[2]};
}

AxisLimits linear_limits(const TomlValue& table) {
  constexpr double mm_per_m = 1000;
  table.allow_only({"velocity_m_min", "acceleration_m_s2", "jerk_m_s3"});
  return {positive(table.at("velocity_m_min")) * mm_per_m / 60, positive(table.at("acceleration_m_s2")) * mm_per_m,
          positive(table.at("jerk_m_s3")) * mm_per_m};
}

void add_rotary(Machine& machine, const TomlValue& table, std::size_t joint, bool carries_part) {
  table.allow_only({"velocity_deg_s", "acceleration_deg_s2", "jerk_deg_s3", "min_deg", "max_deg", "direction",
                    "pivot_mm", "shortest_way"});
  machine.limits[joint] = AxisLimits{positive(table.at("velocity_deg_s")), positive(table.at("acceleration_deg_s2")),
                                     positive(table.at("jerk_deg_s3"))};
  RotaryAxis axis{.joint = joint, .carries_part = carries_part};
  component(axis.direction, joint - first_rotary) = 1;
  if (const TomlValue* direction = table.find("direction")) {
    const double length = norm(vector_of(*direction));
    if (length < 1e-6 || length > 1e6) direction->fail("must be a direction, such as [0, 1, 1]");
    axis.direction = unit(vector_of(*direction));
  }
  if (const TomlValue* pivot = table.find("pivot_mm")) axis.pivot_mm = vector_of(*pivot);
  if (const TomlValue* least = table.find("min_deg")) axis.min_deg = least->number();
  if (const TomlValue* most = table.find("max_deg")) {
    axis.max_deg = most->number();
    if (axis.max_deg <= axis.min_deg) most->fail("must be above min_deg");
  }
  if (const TomlValue* shortest = table.find("shortest_way")) axis.shortest_way = shortest->boolean();
  if (machine.rotaries.size() == 2) table.fail("is a third rotary axis, but two is the most");
  if (!machine.rotaries.empty() && norm(cross(machine.rotaries[0].direction, axis.direction)) < 1e-3)
    table.fail("is parallel to the other rotary axis");
  machine.rotaries.push_back(axis);
}

void add_chain(Machine& machine, const TomlValue& top, const std::string& key) {
  const TomlValue* list = top.find(key);
  if (list == nullptr) return;
  std::vector<std::string> names = list->texts();
  // The file goes from the machine's base outwards, and the chain from the part to the tool.
  if (key == "table") std::ranges::reverse(names);
  for (const std::string& name : names) {
    const std::size_t joint = name.size() == 1 ? axis_names.find(name[0], first_rotary) : std::string_view::npos;
    if (joint == std::string_view::npos || machine.limits[joint]) list->fail("must name A, B or C, each at most once");
    add_rotary(machine, top.at(name), joint, key == "table");
  }
}

}  // namespace

Machine parse_machine(std::string text, const std::string& source) {
  const TomlValue top = io::parse_toml(std::move(text), source);
  top.version(1);
  top.allow_only({"version", "name", "table", "head", "corner_tolerance_um", "X", "Y", "Z", "A", "B", "C"});
  Machine machine{.name = top.find("name") != nullptr ? top.at("name").text() : source};
  if (const TomlValue* tolerance = top.find("corner_tolerance_um")) {
    if (tolerance->number() < 0.1 || tolerance->number() > 1000) tolerance->fail("must be from 0.1 to 1000");
    machine.corner_tolerance_mm = tolerance->number() / um_per_mm;
  }
  machine.limits[0] = linear_limits(top.at("X"));
  if (const TomlValue* y = top.find("Y")) machine.limits[1] = linear_limits(*y);
  machine.limits[2] = linear_limits(top.at("Z"));
  add_chain(machine, top, "table");
  add_chain(machine, top, "head");
  for (std::size_t joint = first_rotary; joint < axis_names.size(); ++joint) {
    const TomlValue* table = top.find(axis_names.substr(joint, 1));
    if (table != nullptr && !machine.limits[joint]) table->fail("must be named in the list table or head");
  }
  return machine;
}

Machine read_machine(const std::filesystem::path& file) { return parse_machine(io::read_file(file), io::utf8(file)); }

}  // namespace asperity::nc
