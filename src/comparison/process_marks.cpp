#include "comparison/process_marks.hpp"

#include <algorithm>
#include <utility>

#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/cutting/nominal.hpp"
#include "machining/cutting/raster.hpp"

namespace asperity::comparing {
namespace {

using registration::Points;
using registration::Swept;

// On a plane, with nothing but the tool to move the surface.
Process bare(Process process) {
  process.part = {};
  process.patch = {};
  process.cantilever.reset();
  process.cut.pass_phase = PassPhase::locked;
  return process;
}

double reach_of(const Points& points) {
  double reach = 0;
  for (const Point& point : points) reach = std::max(reach, std::abs(point.y_um));
  return reach;
}

std::vector<Swept> turned_groove(Process process, Points points) {
  process.cut.feed_um = 3 * reach_of(points);
  for (Point& point : points) point = {point.y_um, 0};
  std::vector<Swept> swept;
  swept.reserve(points.size());
  for (const machining::Cut& cut : machining::cuts_at(process, points)) swept.push_back({cut.height_um});
  return swept;
}

// A tooth of an upright mill cuts the groove that it would cut on a lathe.
Process as_insert(const Process& mill) {
  const Tool& tool = mill.tool;
  return {.tool = {.type = ToolType::insert,
                   .corner_radius_um = std::max(machining::nominal_body(tool).corner_radius, 0.1),
                   .minor_edge_angle_deg = tool.dish_deg,
                   .edge = tool.edge,
                   .flank_wear_um = tool.flank_wear_um}};
}

// The mark of one flute, as a tool with no other would leave it, far from other passes.
std::vector<Swept> milled_mark(Process process, Points points, std::size_t flute, double place, bool returning,
                               double revolution_um) {
  Tool& tool = process.tool;
  for (std::vector<double>* errors :
       {&tool.flute_radius_error_um, &tool.flute_length_error_um, &tool.flute_radial_offset_um}) {
    if (!errors->empty()) *errors = {(*errors)[flute]};
  }
  tool.flute_pitch_deg.clear();
  tool.runout_angle_deg -= 360 * place;
  tool.flutes = 1;
  Cutting& cut = process.cut;
  cut.feed_um = revolution_um;
  cut.stepover_um = 3 * reach_of(points);
  // The side of a cutter leaves a strip beside its pass.
  const double aside = machining::cuts_with_side(cut) && tool.type != ToolType::ball
                           ? std::copysign(cut.stepover_um / 2, cut.tilt_deg)
                           : 0;
  for (Point& point : points) point.y_um += aside + (returning ? cut.stepover_um : 0);
  const std::vector<machining::Cut> cuts = machining::cuts_at(process, points);
  std::vector<Swept> swept;
  swept.reserve(points.size());
  for (std::size_t i = 0; i < cuts.size(); ++i) {
    const double contact = (returning ? -1 : 1) * cuts[i].spindle_rad / (2 * pi) * revolution_um;
    swept.push_back({cuts[i].height_um, cuts[i].flute < 0 ? 0 : points[i].x_um - contact});
  }
  return swept;
}

std::vector<double> flute_places(const Tool& tool) {
  std::vector<double> places(static_cast<std::size_t>(tool.flutes));
  for (std::size_t k = 1; k < places.size(); ++k) {
    places[k] = places[k - 1] + (tool.flute_pitch_deg.empty() ? 1.0 / tool.flutes : tool.flute_pitch_deg[k - 1] / 360);
  }
  return places;
}

// The corners of a dished cutter make the marks. A table serves as long as its grooves are deeper than those.
std::optional<registration::Ring> ring_of(const Process& process, const Vector& axis) {
  const Tool& tool = process.tool;
  const double radius = machining::nominal_body(tool).core_radius;
  if (tool.dish_deg == 0 || radius == 0 || machining::cuts_with_side(process.cut)) return {};
  if (std::abs(axis.x) > std::sin(radians(0.5)) && process.cut.stepover_um < 0.6 * radius) return {};
  registration::Ring ring{radius, std::abs(axis.x + process.cut.spindle_tilt_um[0] / (2 * radius)),
                          -axis.y - process.cut.spindle_tilt_um[1] / (2 * radius),
                          process.cut.spindle_direction == SpindleDirection::clockwise ? -1.0 : 1.0,
                          std::vector<double>(static_cast<std::size_t>(tool.flutes))};
  for (std::size_t k = 0; k < ring.flute_heights_um.size(); ++k) {
    if (!tool.flute_length_error_um.empty()) ring.flute_heights_um[k] -= tool.flute_length_error_um[k];
    if (!tool.flute_radius_error_um.empty() && tool.type != ToolType::flat)
      ring.flute_heights_um[k] -= tool.flute_radius_error_um[k];
  }
  return ring;
}

// A point of the edge runs on a circle. Seen from above that is an ellipse, whose nearest part has this centre.
Point contact_of(const Tool& tool, const Vector& axis) {
  const auto body = machining::nominal_body(tool);
  const double lean = norm(axis.x, axis.y);
  if (lean == 0) return {};
  const double radius = (body.core_radius + body.corner_radius * lean) / std::max(axis.z, 1e-3);
  return {radius * axis.x / lean, radius * axis.y / lean};
}

// In the middle of the patch. A map of the part does not say where the scan was taken, so there the scan must.
std::optional<registration::Curvature> curvature_of(const Process& process) {
  const Part& part = process.part;
  if (process.is_turning()) {
    if (part.shape != PartShape::sphere) return {};
    return registration::Curvature{.vv = (part.concave ? 1 : -1) / part.radius_um};
  }
  if (part.shape == PartShape::plane || part.shape == PartShape::map) return {};
  constexpr double step = 10;
  const auto height = [&](double x, double y) {
    return machining::milled_point(part, x, y).value_or(machining::SurfacePoint{}).position.z / squared(step);
  };
  return registration::Curvature{2 * height(step, 0), (height(step, step) - height(step, -step)) / 2,
                                 2 * height(0, step)};
}

}  // namespace

registration::Kinematics kinematics_of(const Process& process, const Grid& grid) {
  const Cutting& cut = process.cut;
  if (process.is_turning()) {
    return {.pitch_um = cut.feed_um,
            .part = curvature_of(process),
            .sweep = [own = bare(process)](const Points& points, std::size_t, bool, double) {
              return turned_groove(own, points);
            }};
  }
  const Vector axis = machining::tool_axis(cut.lead_deg, cut.tilt_deg);
  registration::Kinematics kinematics{.pitch_um = cut.stepover_um,
                                      .feed_um = cut.feed_um,
                                      .flute_places = flute_places(process.tool),
                                      .zigzag = cut.strategy == Strategy::zigzag,
                                      .part = curvature_of(process),
                                      .ring = ring_of(process, axis)};
  if (kinematics.ring) {
    kinematics.part.reset();
    kinematics.sweep = [own = as_insert(process)](const Points& points, std::size_t, bool, double) {
      return turned_groove(own, points);
    };
    return kinematics;
  }
  const Point contact = contact_of(process.tool, axis);
  kinematics.contact = {contact, Point{cut.mirror_lead ? -contact.x_um : contact.x_um, contact.y_um}};
  if (machining::cuts_with_side(cut) && process.tool.type != ToolType::ball) {
    kinematics.has_grooves = kinematics.zigzag = false;
    kinematics.pitch_um = std::max(cut.stepover_um, 3 * diagonal_um(grid));
  }
  kinematics.sweep = [own = bare(process), places = kinematics.flute_places](const Points& points, std::size_t flute,
                                                                             bool returning, double revolution_um) {
    return milled_mark(own, points, flute, places[flute], returning, revolution_um);
  };
  return kinematics;
}

}  // namespace asperity::comparing
