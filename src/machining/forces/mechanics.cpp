#include "machining/forces/mechanics.hpp"
#include "machining/process/rules.hpp"

#include <fmt/format.h>

#include "asperity/error.hpp"
#include "asperity/forces.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/cutting/turning.hpp"
#include "machining/process/keys.hpp"

namespace asperity {
namespace machining {
namespace {

std::string name_of(const Process& process) {
  return process.files.empty() || io::ending_of(process.files[0]) != ".toml" ? "The process"
                                                                             : io::utf8(process.files[0]);
}

/// A return pass seen in a mirror, in which it runs towards +x. Its spindle angle is half a turn ahead.
Process mirrored(Process process) {
  Cutting& cut = process.cut;
  if (!cut.mirror_lead) cut.lead_deg = -cut.lead_deg;
  cut.spindle_direction = reversed(cut.spindle_direction);
  return process;
}

/// A dished end bears no chip while the rim leads, so it counts as flat. Dragged, it cuts with its inner edges.
void require_leading_rim(const Process& process) {
  if (process.is_turning() || process.cut.lead_deg >= 0 || !Cutter(process.tool).is_dished) return;
  throw Error(name_of(process) +
              " drags a dished end at a negative lead, for which forces are not modelled; remove minor_edge_angle_deg "
              "to get those of a flat end.");
}

}  // namespace

void require_depth(const Process& process) {
  if (!process.cut.depth_um)
    throw Error(name_of(process) + " gives no depth of cut, which forces need; add depth_mm to [cut].");
}

Coefficients process_coefficients(const Process& process, std::vector<std::string>& warnings) {
  require_depth(process);
  require_leading_rim(process);
  if (!process.material) {
    throw Error(name_of(process) + R"( gives no material, which forces need; add [material] with name = "Ti-6Al-4V", )"
                                   R"(name = "Al7075-T6", or its coefficients.)");
  }
  const double chip = process.material->name.empty() ? 0 : integrate_loads(process, {}, {720, 48}).mean_chip_um;
  return coefficients_of(*process.material, process.tool, chip, warnings);
}

double compliance_um_n(const Cantilever& beam, double distance_um) {
  const double modulus_n_um2 = beam.modulus_gpa * 1e-3;
  const double second_moment = beam.width_um * std::pow(beam.thickness_um, 3) / 12;
  const double tool = beam.tool_position_um;
  return tool * tool * (3 * distance_um - tool) / (6 * modulus_n_um2 * second_moment);
}

Deflection::Deflection(const Process& process) {
  if (!process.cantilever || !process.cantilever->displace_surface) return;
  std::vector<std::string> warnings;
  const Coefficients coefficients = process_coefficients(process, warnings);
  const double compliance = compliance_um_n(*process.cantilever, process.cantilever->tool_position_um);
  const auto waveform = [&](const Process& pass) {
    require_leading_rim(pass);
    std::vector<double> heights;
    for (const Load& load : integrate_loads(pass, coefficients).steps) heights.push_back(compliance * load.force_n.z);
    return heights;
  };
  forwards_um_ = waveform(process);
  if (process.cut.strategy == Strategy::zigzag) backwards_um_ = waveform(mirrored(process));
}

double Deflection::at(const Cut& cut, bool backwards) const {
  if (forwards_um_.empty() || cut.flute < 0) return 0;
  const std::vector<double>& heights = backwards ? backwards_um_ : forwards_um_;
  const auto steps = static_cast<double>(heights.size());
  const double turns = cut.spindle_rad / (2 * pi) + (backwards ? 0.5 : 0) - 0.5 / steps;
  const double place = (turns - std::floor(turns)) * steps;
  const auto index = static_cast<std::size_t>(place);
  return std::lerp(heights[index % heights.size()], heights[(index + 1) % heights.size()], place - std::floor(place));
}

}  // namespace machining

CuttingForces cutting_forces(const Process& process) {
  machining::validate_cut(process);
  CuttingForces result{.warnings = process.warnings};
  const machining::Coefficients coefficients = machining::process_coefficients(process, result.warnings);
  const auto [ktc, krc, kac, kte, kre, kae] = coefficients;
  result.coefficients = {process.material->name, ktc, krc, kac, kte, kre, kae};
  const machining::Loads loads = machining::integrate_loads(process, coefficients);
  const machining::Load mean = loads.mean();
  const bool has_torque = !process.is_turning() || machining::turned_diameter_um(process.part);
  for (const machining::Load& load : loads.steps) {
    result.waveform_n.push_back({load.force_n.x, load.force_n.y, load.force_n.z});
    if (has_torque) result.torque_nm.push_back(load.torque_nm);
  }
  result.mean_n = {mean.force_n.x, mean.force_n.y, mean.force_n.z};
  result.max_resultant_n = loads.max_resultant_n();
  if (has_torque) {
    result.mean_torque_nm = mean.torque_nm;
    result.max_torque_nm = loads.max_torque_nm();
  }
  if (const auto rpm = machining::spindle_rpm(process); rpm && has_torque) {
    result.mean_power_w = mean.torque_nm * 2 * pi * *rpm / 60;
  } else if (const auto speed = machining::cutting_speed_m_min(process)) {
    result.mean_power_w = std::abs(mean.force_n.y) * *speed / 60;
  }
  if (process.cantilever) {
    result.max_deflection_um =
        machining::compliance_um_n(*process.cantilever, process.cantilever->length_um) * loads.max_normal_n();
  }
  if (process.tool.flank_wear_um > 0)
    result.warnings.emplace_back("These are the forces of a sharp edge; a worn flank adds to the edge coefficients.");
  if (!process.is_turning()) {
    if (machining::Contact(process.tool, process.cut.lead_deg, process.cut.tilt_deg).tip_cuts(process.cut) &&
        (process.tool.type == ToolType::ball || process.cut.lead_deg < 0)) {
      result.warnings.emplace_back(
          "The tool's tip is in the cut; the model leaves out the force with which it ploughs.");
    }
    if (process.cut.strategy == Strategy::zigzag) {
      result.warnings.emplace_back("These are the forces of the passes towards +x; the return passes differ.");
    }
    if (process.part.shape != PartShape::plane) {
      result.warnings.emplace_back(
          "The engagement is that on a plane: the part's curvature is left out of the forces.");
    }
  }
  return result;
}

}  // namespace asperity
