#include "asperity/simulate.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "asperity/error.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "machining/cutting/contact.hpp"
#include "machining/cutting/kinematics.hpp"
#include "machining/cutting/patch.hpp"
#include "machining/cutting/turning.hpp"
#include "machining/nc/window.hpp"

namespace asperity {
namespace {

using Warnings = std::vector<std::string>;

/// How far below the nominal surface the tool's own errors can take it.
double depth_of_errors(const Tool& tool) {
  const auto largest = [](std::span<const double> errors) {
    return errors.empty() ? 0 : std::max(0.0, *std::max_element(errors.begin(), errors.end()));
  };
  return tool.runout_um + largest(tool.flute_radius_error_um) + largest(tool.flute_length_error_um) +
         largest(tool.flute_radial_offset_um) + (tool.edge ? largest(tool.edge->deviation.heights()) : 0);
}

void warn_of_setup(const Process& process, const IdealGeometry& ideal, const Grid& grid, Warnings& warnings) {
  const Cutting& cut = process.cut;
  if (ideal.minimum_lead_deg && std::abs(cut.lead_deg) < *ideal.minimum_lead_deg) {
    warnings.push_back(fmt::format("The cutter gouges the hollow part at a lead of {:g}°; it needs at least {:.2f}°.",
                                   cut.lead_deg, *ideal.minimum_lead_deg));
  }
  const bool has_flat_end =
      !process.is_turning() && process.tool.dish_deg == 0 && machining::nominal_body(process.tool).core_radius > 0;
  if (has_flat_end && cut.lead_deg == 0 && cut.tilt_deg == 0) {
    warnings.emplace_back(
        "The cutter's end is flat out to its tip, so it rubs and leaves no feed marks; give minor_edge_angle_deg for a "
        "face mill or a dished end.");
  } else if (ideal.tip_cuts) {
    warnings.emplace_back(
        "The tool's tip is in the cut, where it has no cutting speed and ploughs, so a real surface "
        "will be rougher; more lead lifts it out.");
  }
  if (process.is_turning()) {
    const double slope = degrees(machining::contour_slope_rad(process.part));
    if (slope > process.tool.entering_angle_deg || -slope > process.tool.minor_edge_angle_deg) {
      warnings.push_back(
          fmt::format("The contour's slope of {:g}° is steeper than the insert's edge, which gouges the "
                      "part more deeply than is simulated; choose a more pointed insert.",
                      slope));
    }
    if (!grid.is_profile() && process.part.shape != PartShape::plane && !machining::turned_diameter_um(process.part)) {
      warnings.emplace_back("The grooves are straight and have no helix, because [part] gives no diameter_mm.");
    }
  }
  const auto warn_if_coarse = [&](std::size_t points, double spacing, double pitch, const char* name) {
    if (points == 1 || spacing <= pitch / 4) return;
    warnings.push_back(
        fmt::format("A spacing of {} cannot resolve the {} of {}, so the parameters are unreliable; use "
                    "more points or a smaller patch.",
                    format_length(spacing), name, format_length(pitch)));
  };
  warn_if_coarse(grid.nx, grid.dx_um, cut.feed_um, "feed");
  if (!process.is_turning()) warn_if_coarse(grid.ny, grid.dy_um, cut.stepover_um, "stepover");
  if (process.part.shape == PartShape::map) {
    const Grid& map = process.part.map.grid();
    if (grid.x0_um < map.x0_um || grid.y0_um < map.y0_um || grid.x_um(grid.nx - 1) > map.x_um(map.nx - 1) ||
        grid.y_um(grid.ny - 1) > map.y_um(map.ny - 1)) {
      warnings.emplace_back("The patch reaches beyond the part's map, which was continued along its tangents.");
    }
  }
}

void warn_of_result(const Process& process, const Surface& deviation, Warnings& warnings) {
  const HeightStatistics heights = height_statistics(deviation.heights());
  if (heights.measured < deviation.grid().size()) {
    warnings.emplace_back(
        "No edge reaches some points, which are left unmeasured; depth_mm would give them the stock's height.");
  }
  if (process.cantilever && process.cantilever->displace_surface) return;
  if (process.cut.depth_um && heights.max_um >= *process.cut.depth_um - 1e-6) {
    warnings.emplace_back("The cusps reach the top of the stock, so parts of the patch are not cut at all.");
  }
  if (const double allowed = depth_of_errors(process.tool); heights.min_um < -1.01 * allowed - 0.01) {
    warnings.push_back(
        fmt::format("The tool gouges the part, down to {} below the nominal surface.", format_length(-heights.min_um)));
  }
}

}  // namespace

Simulation simulate(const Process& process, const SimulationOptions& options) {
  if (process.program) {
    nc::WindowCut cut = nc::cut_window(process, options);
    return {std::move(cut.surface), {}, std::move(cut.warnings)};
  }
  validate(process);
  const Grid grid = options.grid ? *options.grid : machining::patch_grid(process, options.max_points);
  if (grid.size() == 0 || !grid.has_spacing()) throw UsageError("A grid to simulate needs points and a spacing.");
  if (const double marks = static_cast<double>(grid.nx - 1) * grid.dx_um / process.cut.feed_um;
      marks > static_cast<double>(options.max_marks)) {
    throw Error(
        fmt::format("A feed of {} leaves {:.0f} marks along the patch, above the limit of {}; check the feed and "
                    "[patch], or raise `max_marks`.",
                    format_length(process.cut.feed_um), marks, options.max_marks));
  }
  Simulation result{machining::kinematic_surface(process, grid, {.seed = options.seed}),
                    machining::ideal_geometry(process), process.warnings};
  warn_of_setup(process, result.ideal, grid, result.warnings);
  if (process.patch.heights == Heights::absolute) {
    warn_of_result(process, machining::deviation_of(process, result.surface), result.warnings);
  } else {
    warn_of_result(process, result.surface, result.warnings);
  }
  if (!options.grid && machining::is_stepover_profile(process.patch))
    result.surface = column_profile(result.surface, 0);
  return result;
}

}  // namespace asperity
