#include "machining/nc/window.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "asperity/error.hpp"
#include "core/parallel.hpp"
#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "machining/cutting/insert.hpp"
#include "machining/cutting/patch.hpp"
#include "machining/nc/program_settings.hpp"
#include "machining/nc/window_passes.hpp"

namespace asperity::nc {
namespace {

struct Groove {
  double x_um = 0;
  double z_um = 0;
  double forward = 1;  ///< the sign of the feed along x
};

/// Where the insert is each time the spindle passes this angle, ordered by x.
std::vector<Groove> grooves_at(const std::vector<machining::Pass>& passes, double angle_rad) {
  constexpr double most = 1e7;
  std::vector<Groove> grooves;
  for (const machining::Pass& pass : passes) {
    for (std::size_t i = 1; i < pass.size(); ++i) {
      const double from = (pass[i - 1].spindle_rad - angle_rad) / (2 * pi);
      const double to = (pass[i].spindle_rad - angle_rad) / (2 * pi);
      if (static_cast<double>(grooves.size()) + to - from > most)
        throw Error("The patch holds too many revolutions; check the feed.");
      for (auto turn = static_cast<long>(std::ceil(from)); static_cast<double>(turn) < to; ++turn) {
        const Vector tip = mix(pass[i - 1].tip, pass[i].tip, (static_cast<double>(turn) - from) / (to - from));
        grooves.push_back({tip.x, tip.z, pass[i].tip.x < pass[i - 1].tip.x ? -1.0 : 1.0});
      }
    }
  }
  std::ranges::sort(grooves, {}, &Groove::x_um);
  return grooves;
}

/// y runs round the part. The programmed point is the lowest of the nose.
Surface turned(const WindowPasses& found, const Tool& tool, bool clockwise, const Grid& grid) {
  const machining::Insert insert(tool);
  const double reach = insert.nose_radius() + found.most_feed_um;
  Surface surface(grid);
  parallel_for(grid.ny, 1, [&](std::size_t iy, std::size_t /*end*/) {
    const double round = found.central_radius_um > 0 ? grid.y_um(iy) / found.central_radius_um : 0;
    const std::vector<Groove> grooves = grooves_at(found.passes, clockwise ? -round : round);
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      const double x = grid.x_um(ix);
      double lowest = std::numeric_limits<double>::infinity();
      for (auto groove = std::ranges::lower_bound(grooves, x - reach, {}, &Groove::x_um);
           groove != grooves.end() && groove->x_um <= x + reach; ++groove) {
        if (groove->z_um - insert.excess() >= lowest) continue;
        const double below = insert.enter({groove->forward * (x - groove->x_um), -2 * insert.nose_radius()}, {0, 1});
        lowest = std::min(lowest, groove->z_um - insert.nose_radius() + below);
      }
      if (std::isfinite(lowest)) surface(ix, iy) = lowest;
    }
  });
  return surface;
}

Grid grid_of(Process process, const SimulationOptions& options) {
  if (options.grid) {
    if (options.grid->size() == 0 || !options.grid->has_spacing())
      throw UsageError("A grid to simulate needs points and a spacing.");
    return *options.grid;
  }
  Patch& patch = process.patch;
  if (!patch.size_x_um) throw Error("A program needs a window: give size_mm and centre_mm in [patch].");
  using Points = std::array<std::size_t, 2>;
  if (!patch.points) patch.points = process.is_turning() && !patch.size_y_um ? Points{16000, 1} : Points{1024, 1024};
  return machining::patch_grid(process, options.max_points);
}

/// G41 and G42 keep the tool's edge on the path. On a lathe, the point that is then simulated is the nose's lowest.
ReadOptions read_options(const Process& process, const ProgramSettings& settings) {
  const bool turning = process.is_turning();
  const double radius_mm = settings.compensation_mm.value_or(
      (turning ? process.tool.corner_radius_um : process.tool.diameter_um / 2) / um_per_mm);
  const auto [x, y, z] = settings.normal.value_or(std::array{1.0, 0.0, 0.0});
  return {.dialect = settings.dialect,
          .x_mode = settings.x_mode,
          .units = settings.units,
          .expect_lathe = turning,
          .max_blocks = settings.max_blocks,
          .arc_centres = settings.arc_centres,
          .arc_sense = settings.arc_sense,
          .compensation_mm = radius_mm,
          .nose_to_tip = turning ? -radius_mm * unit(Vector{x, y, z}) : Vector{}};
}

/// For the moves whose program sets none.
void give_spindle_speed(Program& program, const Process& process) {
  const Cutting& cut = process.cut;
  for (Mode& mode : program.modes) {
    if (mode.spindle.rpm > 0 || mode.spindle.surface_m_min > 0) continue;
    mode.spindle.clockwise = cut.spindle_direction == SpindleDirection::clockwise;
    if (cut.spindle_rpm) {
      mode.spindle.rpm = *cut.spindle_rpm;
    } else if (cut.cutting_speed_m_min && program.dialect.lathe) {
      mode.spindle.surface_m_min = *cut.cutting_speed_m_min;
    } else if (cut.cutting_speed_m_min) {
      mode.spindle.rpm = *cut.cutting_speed_m_min * um_per_m / (pi * process.tool.diameter_um);
    }
  }
}

void warn_of_differences(const Process& process, const Mode& mode, WindowCut& cut) {
  if (mode.cutter && !process.is_turning()) {
    const Cutter own = cutter_of(process.tool);
    if (std::abs(own.diameter_mm - mode.cutter->diameter_mm) +
            std::abs(own.corner_radius_mm - mode.cutter->corner_radius_mm) >
        1e-3) {
      cut.warnings.push_back(fmt::format(
          "The program is made for a diameter of {} mm and a corner radius of {} mm, but [tool] is another cutter.",
          format_number(mode.cutter->diameter_mm), format_number(mode.cutter->corner_radius_mm)));
    }
  }
  if (process.cut.spindle_rpm && std::abs(*process.cut.spindle_rpm - mode.spindle.rpm) > 0.5)
    cut.warnings.emplace_back("The program sets the spindle speed, so that of [cut] is not used.");
  if (process.cut.feed_um > 0 || process.cut.stepover_um > 0 || process.cut.lead_deg != 0 || process.cut.tilt_deg != 0)
    cut.warnings.emplace_back(
        "The program gives the path, so feed, stepover and angles of [cut] serve forces and models only.");
}

void warn_of_surface(WindowCut& cut) {
  constexpr double rough_um = 100;
  const Grid& grid = cut.surface.grid();
  const HeightStatistics heights = height_statistics(cut.surface.heights());
  if (heights.max_um - heights.min_um > rough_um)
    cut.warnings.emplace_back(
        worded("The heights include the shape of the part; remove it with `form` or `lambda_c`."));
  if (grid.nx > 1 && cut.most_feed_um > 0 && grid.dx_um > cut.most_feed_um / 4) {
    cut.warnings.push_back(fmt::format("A spacing of {} cannot resolve the marks of a feed of {}.",
                                       format_length(grid.dx_um), format_length(cut.most_feed_um)));
  }
  const std::size_t uncut = grid.size() - heights.measured;
  if (uncut > 0)
    cut.warnings.push_back(
        fmt::format("The tool does not reach {} points of the patch, which are left unmeasured.", uncut));
}

}  // namespace

Cutter cutter_of(const Tool& tool) {
  const double corner_um =
      tool.type == ToolType::ball ? tool.diameter_um / 2 : (tool.type == ToolType::flat ? 0 : tool.corner_radius_um);
  return {tool.diameter_um / um_per_mm, corner_um / um_per_mm};
}

WindowCut cut_window(const Process& process, const SimulationOptions& options) {
  validate(process);
  const ProgramSettings settings = process.program ? *process.program : ProgramSettings{};
  const Grid grid = grid_of(process, options);
  Program program = read_program(settings.file, read_options(process, settings));
  if (program.moves.empty()) program.require_read();
  if (program.dialect.lathe != process.is_turning()) {
    throw Error(
        fmt::format("{} reads as {}, which does not suit the tool's type; check that, or set dialect in [program].",
                    program.name, dialect_name(program.dialect)));
  }
  give_spindle_speed(program, process);
  WindowCut cut{run_program(std::move(program), settings.machine)};
  const Region window{grid.x0_um, grid.x_um(grid.nx - 1), grid.y0_um, grid.y_um(grid.ny - 1)};
  WindowPasses found = window_passes(cut.run, process, settings, window, options.seed);
  cut.passes = found.passes.size();
  cut.central_move = found.central_move;
  cut.least_feed_um = found.least_feed_um;
  cut.most_feed_um = found.most_feed_um;
  const Mode& mode = cut.run.program.mode(cut.run.program.moves[cut.central_move]);
  const SpindleDirection direction =
      mode.spindle.clockwise ? SpindleDirection::clockwise : SpindleDirection::anticlockwise;
  cut.surface = process.is_turning()
                    ? turned(found, process.tool, mode.spindle.clockwise, grid)
                    : machining::Engine(process.tool, direction, std::move(found.passes)).cut(Surface(grid));
  cut.warnings = cut.run.warnings();
  for (const Remark& refusal : cut.run.program.refusals)
    cut.warnings.push_back(refusal.text() + "; the patch is simulated without that block");
  cut.warnings.insert(cut.warnings.end(), process.warnings.begin(), process.warnings.end());
  warn_of_differences(process, mode, cut);
  warn_of_surface(cut);
  if (!options.grid && machining::is_stepover_profile(process.patch)) cut.surface = column_profile(cut.surface, 0);
  return cut;
}

}  // namespace asperity::nc
