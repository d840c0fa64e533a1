#include "comparison/shared_texture.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "asperity/filters.hpp"
#include "core/fft.hpp"
#include "core/parallel.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"
#include "registration/rigid/pose_search.hpp"

namespace asperity::wearing {
namespace {

using registration::Pose;

/// Cells along a map for the search, and for the last refinement. A profile gets eight times as many.
constexpr double search_cells = 112;
constexpr double finest_cells = 512;
/// In cells: the longest wave that counts as texture, which a scar's shape hardly reaches; the tiles whose errors count
/// as independent; and the reach of a local mean.
constexpr double texture_cells = 8;
constexpr double tile_cells = 6;
constexpr double local_cells = 20;
/// Noise exceeds three times its median amplitude at one frequency in 500.
constexpr double periodic_amplitude = 3;
/// In standard errors: what the best of some million poses reaches on noise, and what counts as shared.
constexpr double most_by_chance = 5;
constexpr double least_shared = 6.5;
/// Likewise, by how much the best pose must beat each other one.
constexpr double least_lead = 4;
/// A tool leaves some irregular texture again and again. On a real milled map, other places agreed by up to 0.27.
constexpr double least_agreement = 0.35;

/// 1 but near the borders, so that a periodic mark gives a narrow peak.
double taper(std::size_t index, std::size_t count) {
  const double inside = (real(std::min(index, count - 1 - index)) + 1) / std::min(real(count), search_cells) * 8;
  return count == 1 || inside >= 1 ? 1 : squared(std::sin(pi / 2 * inside));
}

/// Marks that repeat fit in many places, and on any part of the same process. Their peaks are taken out of the
/// spectrum.
Surface without_periods(Surface texture) {
  const Grid grid = texture.grid();
  const std::size_t nx = fft::fast_size(grid.nx);
  const std::size_t ny = grid.is_profile() ? 1 : fft::fast_size(grid.ny);
  fft::Reals values(nx * ny);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (!std::isnan(texture(ix, iy)))
        values[iy * nx + ix] = texture(ix, iy) * taper(ix, grid.nx) * taper(iy, grid.ny);
    }
  }
  fft::Complexes spectrum;
  ny == 1 ? fft::forward(values, spectrum) : fft::forward_2d(values, nx, ny, spectrum);
  constexpr std::size_t bands = 16;
  const auto band_of = [&](std::size_t i) {
    const std::size_t row = i / (nx / 2 + 1);
    const double frequency = std::hypot(real(i % (nx / 2 + 1)) / real(nx), real(std::min(row, ny - row)) / real(ny));
    return index_within(2 * bands * frequency, bands);
  };
  std::array<std::vector<double>, bands> powers;
  for (std::size_t i = 0; i < spectrum.size(); ++i) powers[band_of(i)].push_back(std::norm(spectrum[i]));
  std::array<double, bands> limits{};
  for (std::size_t band = 0; band < bands; ++band) {
    if (!powers[band].empty()) limits[band] = squared(periodic_amplitude) * median(powers[band]);
  }
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    const double power = std::norm(spectrum[i]);
    if (power > limits[band_of(i)]) spectrum[i] *= limits[band_of(i)] / power;
  }
  ny == 1 ? fft::inverse(spectrum, values) : fft::inverse_2d(spectrum, nx, ny, values);
  for (std::size_t iy = 0; iy < grid.ny; ++iy) {
    for (std::size_t ix = 0; ix < grid.nx; ++ix) {
      if (!std::isnan(texture(ix, iy))) texture(ix, iy) = values[iy * nx + ix];
    }
  }
  return texture;
}

/// With the same local RMS everywhere, so that a rough scar has no more say than the rest.
Surface evened(Surface texture, double cell_um, double rms_um) {
  Surface power = texture;
  for (double& z : power.heights()) z *= z;
  power = local_mean(std::move(power), local_cells * cell_um);
  for (std::size_t i = 0; i < texture.grid().size(); ++i)
    texture.heights()[i] *= rms_um / std::sqrt(std::max(power.heights()[i], 0.0) + 1e-30);
  return texture;
}

/// The short, irregular texture.
Surface fingerprint(const Surface& surface, double cell_um, double rms_um) {
  const Surface cells = registration::block_means(surface, cell_um);
  Surface texture = cells - low_pass(cells, {.cutoff_um = texture_cells * cell_um}).surface;
  const double spike = 6 * registration::robust_sigma(texture.heights());
  for (double& z : texture.heights()) z = std::clamp(z, -spike, spike);
  return evened(without_periods(evened(std::move(texture), cell_um, 1)), cell_um, rms_um);
}

/// Both fingerprints at one coarseness.
class Prints {
 public:
  Prints(const Surface& scan, const Surface& earlier, double cell_um)
      : cell_um_(cell_um),
        rms_um_(cell_um / 100),  // so flat that distances are vertical
        scan_(fingerprint(scan, cell_um, rms_um_)),
        earlier_(fingerprint(earlier, cell_um, rms_um_)),
        field_(registration::height_field(earlier_)),
        icp_(earlier_, field_) {}

  registration::PoseSearch search() const { return {scan_, earlier_, cell_um_}; }

  Pose refined(const Pose& start, std::size_t points) const {
    const Pose pose = icp_.refine(registration::sample_points(scan_, points), start).pose;
    const Point centre = middle(scan_.grid());
    return Pose::planar(pose.yaw_rad(), centre, {pose(centre).x_um, pose(centre).y_um});
  }

  /// Of the two textures, with a mean of 1 where they are the same.
  Surface products(const Pose& pose) const {
    Surface products = scan_;
    const Grid& grid = scan_.grid();
    for (std::size_t iy = 0; iy < grid.ny; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        const Point moved = pose({grid.x_um(ix), grid.is_profile() ? 0 : grid.y_um(iy)});
        products(ix, iy) *= field_(moved.x_um, moved.y_um).z_um / squared(rms_um_);
      }
    }
    return products;
  }

  /// How many standard errors the sum of these values lies above 0, judged by the sums over tiles.
  double significance(const Surface& values) const {
    const Grid& grid = values.grid();
    const auto tile = [&](std::size_t index, double spacing) {
      return std::lround(real(index) * spacing / (tile_cells * cell_um_));
    };
    std::map<std::pair<long, long>, double> sums;
    for (std::size_t iy = 0; iy < grid.ny; ++iy) {
      for (std::size_t ix = 0; ix < grid.nx; ++ix) {
        if (!std::isnan(values(ix, iy))) sums[{tile(ix, grid.dx_um), tile(iy, grid.dy_um)}] += values(ix, iy);
      }
    }
    double total = 0;
    double squares = 1e-30;
    for (const auto& [place, sum] : sums) {
      total += sum;
      squares += squared(sum);
    }
    return total / std::sqrt(squares);
  }

  bool are_apart(const Pose& one, const Pose& other) const {
    const Point centre = middle(scan_.grid());
    const double turn = std::remainder(one.yaw_rad() - other.yaw_rad(), 2 * pi);
    return std::hypot(one(centre).x_um - other(centre).x_um, one(centre).y_um - other(centre).y_um,
                      turn * diagonal_um(scan_.grid()) / 3) > 3 * cell_um_;
  }

 private:
  double cell_um_;
  double rms_um_;
  Surface scan_;
  Surface earlier_;
  registration::HeightField field_;
  registration::Icp icp_;
};

struct Trial {
  Pose pose;
  Surface products;
  double significance = 0;
};

/// Adds the refined placements, and puts the best first.
void try_placements(const Prints& prints, const std::vector<registration::Placement>& placements,
                    std::vector<Trial>& trials) {
  const std::size_t known = trials.size();
  trials.resize(known + placements.size());
  parallel_for(placements.size(), 1, [&](std::size_t i, std::size_t /*end*/) {
    Trial& trial = trials[known + i];
    trial.pose = prints.refined(placements[i].pose, 3000);
    trial.products = prints.products(trial.pose);
    trial.significance = prints.significance(trial.products);
  });
  std::ranges::stable_sort(trials, std::greater(), &Trial::significance);
}

/// A part is mostly put back nearly as it lay, and otherwise its spectra tell the turn.
std::vector<double> first_yaws(const registration::PoseSearch& search) {
  std::vector<double> yaws = search.likely_yaws();
  for (const double yaw : search.all_yaws()) {
    if (std::cos(yaw) > std::cos(radians(4))) yaws.push_back(yaw);
  }
  return yaws;
}

SharedTexture searched(const Prints& prints, bool any_yaw) {
  const registration::PoseSearch search = prints.search();
  std::vector<Trial> trials;
  try_placements(prints, search.placements(any_yaw ? search.all_yaws() : first_yaws(search), 2), trials);
  if (trials.empty()) return {};
  if (trials[0].significance < least_shared) return {.significance = trials[0].significance};
  try_placements(prints, search.placements(std::array{trials[0].pose.yaw_rad()}, 3), trials);
  const Trial& best = trials[0];
  const bool has_rival = std::ranges::any_of(trials, [&](const Trial& other) {
    return other.significance > most_by_chance && prints.are_apart(best.pose, other.pose) &&
           prints.significance(best.products - other.products) < least_lead;
  });
  const bool is_faint =
      best_agreement(local_mean(best.products, local_cells * pitch_um(best.products.grid()))) < least_agreement;
  return {has_rival || is_faint ? SharedTexture::Finding::ambiguous : SharedTexture::Finding::found, best.significance,
          best.pose};
}

double side_um(const Grid& grid) {
  return grid.is_profile() ? width_um(grid) / 8 : std::sqrt(width_um(grid) * height_um(grid));
}

}  // namespace

Surface local_mean(Surface surface, double cutoff_um) {
  return low_pass(std::move(surface), {.cutoff_um = cutoff_um, .ends = EndTreatment::constant}).surface;
}

double best_agreement(const Surface& agreement) {
  std::vector<double> values(agreement.heights().begin(), agreement.heights().end());
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values.empty() ? 0 : ranked(values, values.size() * 9 / 10);
}

SharedTexture find_shared_texture(const Surface& scan, const Surface& earlier) {
  const auto [smaller, larger] = std::minmax({side_um(scan.grid()), side_um(earlier.grid())});
  const double pitch = std::max(pitch_um(scan.grid()), pitch_um(earlier.grid()));
  const double finest = std::max({pitch, smaller / finest_cells, larger / finest_cells / 2});
  double cell = std::max({finest, smaller / search_cells, larger / search_cells / 4});
  // Fewer cells could not be significant.
  if (smaller < (scan.grid().is_profile() ? 4 : 32) * cell) return {};
  SharedTexture result;
  // The finer search finds narrow strips beside a wide scar, and a fine texture in a large scan.
  for (const auto& [coarseness, any_yaw] :
       {std::pair{cell, false}, {std::max(cell / 2.5, finest), false}, {cell, true}}) {
    if (result.finding == SharedTexture::Finding::found) break;
    SharedTexture attempt = searched(Prints(scan, earlier, coarseness), any_yaw);
    if (std::pair(attempt.finding, attempt.significance) > std::pair(result.finding, result.significance))
      result = std::move(attempt);
    cell = coarseness;
  }
  while (result.finding == SharedTexture::Finding::found && result.agreement.heights().empty()) {
    cell = std::max(cell / 2.5, finest);
    const Prints prints(scan, earlier, cell);
    result.pose = prints.refined(result.pose, 20000);
    if (cell == finest) result.agreement = local_mean(prints.products(result.pose), local_cells * cell);
  }
  return result;
}

}  // namespace asperity::wearing
