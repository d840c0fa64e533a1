#include "workflows/info/scan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "io/json_values.hpp"

namespace asperity {
namespace {

std::string axis_text(double first_um, double last_um, double step_um) {
  if (!(step_um > 0)) return "no spacing";
  return fmt::format("{} to {}, every {}", format_length(first_um), format_length(last_um), format_length(step_um));
}

}  // namespace

nlohmann::ordered_json scan_description(const std::filesystem::path& file, const Scan& scan) {
  using Json = nlohmann::ordered_json;
  using io::or_null;
  const Grid& grid = scan.surface.grid();
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  Json result{{"file", io::utf8(file)},
              {"format", scan.format},
              {"nx", grid.nx},
              {"ny", grid.ny},
              {"dx_um", grid.dx_um > 0 ? Json(grid.dx_um) : Json()},
              {"dy_um", grid.dy_um > 0 ? Json(grid.dy_um) : Json()},
              {"x0_um", grid.x0_um},
              {"y0_um", grid.y0_um},
              {"unmeasured", grid.size() - heights.measured},
              {"z_min_um", heights.min_um},
              {"z_max_um", heights.max_um},
              {"z_mean_um", heights.mean_um},
              {"z_std_um", heights.std_um},
              {"rows_flipped", scan.rows_flipped},
              {"filtered", nullptr},
              {"instrument_results", Json::array()},
              {"metadata", Json::object()},
              {"warnings", scan.warnings}};
  if (scan.filtered) {
    result["filtered"] = {{"lambda_s_um", or_null(scan.filtered->lambda_s_um)},
                          {"lambda_c_um", or_null(scan.filtered->lambda_c_um)}};
  }
  for (const auto& [name, value, unit] : scan.instrument_results) {
    result["instrument_results"].push_back({{"name", name}, {"value", value}, {"unit", unit}});
  }
  for (const auto& [key, value] : scan.metadata) result["metadata"][key] = value;
  return result;
}

std::string scan_summary(const std::filesystem::path& file, const Scan& scan) {
  const Grid& grid = scan.surface.grid();
  const HeightStatistics heights = height_statistics(scan.surface.heights());
  const std::size_t gaps = grid.size() - heights.measured;
  std::string text;
  const auto line = [&](std::string_view label, std::string value) {
    std::replace(value.begin(), value.end(), '\n', ' ');
    text += fmt::format("{:<18} {}\n", label, value);
  };
  line("File", io::utf8(file));
  line("Format", scan.format);
  line("Points", grid.is_profile() ? fmt::format("{} (a profile)", grid.nx) : fmt::format("{} × {}", grid.nx, grid.ny));
  line("Unmeasured", fmt::format("{} ({} %)", gaps,
                                 format_number(100 * static_cast<double>(gaps) / static_cast<double>(grid.size()), 3)));
  line("x", axis_text(grid.x0_um, grid.x_um(grid.nx - 1), grid.dx_um));
  if (!grid.is_profile()) line("y", axis_text(grid.y0_um, grid.y_um(grid.ny - 1), grid.dy_um));
  line("z",
       fmt::format("{} to {} µm, mean {} µm, standard deviation {} µm", format_number(heights.min_um, 7),
                   format_number(heights.max_um, 7), format_number(heights.mean_um, 7), format_number(heights.std_um)));
  if (scan.filtered) {
    const auto cut_off = [](std::optional<double> length_um) {
      return length_um ? format_length(*length_um) : "not stated";
    };
    line("Filtered", fmt::format("by the instrument: λs {}, λc {}", cut_off(scan.filtered->lambda_s_um),
                                 cut_off(scan.filtered->lambda_c_um)));
  }
  if (!scan.metadata.empty()) text += "\nMetadata\n";
  for (const auto& [key, value] : scan.metadata) line("  " + key, value);
  if (!scan.instrument_results.empty()) text += "\nResults of the instrument\n";
  for (const auto& [name, value, unit] : scan.instrument_results)
    line("  " + name, format_number(value, 6) + " " + unit);
  return text;
}

}  // namespace asperity
