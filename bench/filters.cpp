// The Gaussian against OpenCV, and how the cost of filters and features grows.

#include "asperity/filters.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <opencv2/imgproc.hpp>
#include <string>
#include <vector>

#include "asperity/parameters.hpp"
#include "bench/timing.hpp"
#include "core/parallel.hpp"
#include "core/units.hpp"
#include "tests/support/surfaces.hpp"

namespace asperity::bench {
namespace {

Surface texture(std::size_t nx, std::size_t ny) {
  return low_pass(test::white_noise({nx, ny, 1, 1}, 1, 1), {8}).surface;
}

/// Without the copy that keeps the input for the next run.
double filter_seconds(const Surface& surface, const FilterOptions& options, int repeats, Filtered& result) {
  double best = HUGE_VAL;
  for (int run = 0; run < repeats; ++run) {
    result.surface = surface;
    best = std::min(best, best_seconds(1, [&] { result = low_pass(std::move(result.surface), options); }));
  }
  return best;
}

void against_opencv() {
  constexpr int side = 2048;
  constexpr int cutoff = 800;
  Surface map = texture(side, side);
  Surface blurred(map.grid());
  const double sigma = cutoff * std::sqrt(std::numbers::ln2 / 2) / pi;
  const double peer = best_seconds(1, [&] {
    cv::GaussianBlur(cv::Mat(side, side, CV_64F, map.heights().data()),
                     cv::Mat(side, side, CV_64F, blurred.heights().data()), {2 * cutoff + 1, 2 * cutoff + 1}, sigma,
                     sigma, cv::BORDER_REFLECT);
  });
  fmt::print("Gaussian, 0.8 mm on 2048 × 2048 points at 1 µm\n  {:<28}{:8.3f} s\n", "cv::GaussianBlur", peer);
  Filtered result;
  const auto report = [&](std::string_view name, const Surface& surface, EndTreatment ends) {
    const double seconds = filter_seconds(surface, {cutoff, FilterType::gaussian, ends}, 5, result);
    fmt::print("  {:<28}{:8.3f} s {:6.0f} times as fast\n", name, seconds, peer / seconds);
  };
  report("default ends", map, EndTreatment::linear);
  with_threads(1, [&] { report("default ends, one thread", map, EndTreatment::linear); });
  report("default ends, 5 % holes", test::with_holes(map, 0.05, 1), EndTreatment::linear);
  report("mirrored ends, as OpenCV", map, EndTreatment::mirror);
  fmt::print("  largest difference from OpenCV: {:.1e} µm\n", test::largest_difference(result.surface, blurred));
}

void robust_by_cutoff() {
  const auto report = [](const Surface& surface, const std::vector<double>& cutoffs_um) {
    fmt::print("Robust filter, {} × {} points at 1 µm\n", surface.grid().nx, surface.grid().ny);
    for (const double cutoff : cutoffs_um) {
      Filtered result;
      const double seconds = filter_seconds(surface, {cutoff, FilterType::robust}, 2, result);
      fmt::print("  {:>8}{:8.3f} s {:4} passes {:7.2f} ms each\n", format_length(cutoff), seconds, result.passes,
                 1e3 * seconds / result.passes);
    }
  };
  report(texture(200000, 1), {80, 250, 800, 2500, 8000});
  report(texture(1024, 1024), {25, 80, 250, 800});
}

void features_by_size() {
  const ParameterOptions features{{"feature"}};
  const auto report = [&](std::string_view name, const Surface& small, const Surface& large) {
    const auto seconds = [&](const Surface& surface) {
      return best_seconds(3, [&] {
        if (surface.grid().is_profile()) return profile_parameters(surface, Texture::roughness, features);
        return areal_parameters(surface, features);
      });
    };
    const double few = seconds(small);
    const double many = seconds(large);
    fmt::print("  {:<36}{:8.4f} s {:8.4f} s {:6.1f} times as long\n", name, few, many, many / few);
  };
  fmt::print("Features on ten times the points\n");
  report("profile, 10⁵ and 10⁶", texture(100000, 1), texture(1000000, 1));
  report("map, 648² and 2048²", texture(648, 648), texture(2048, 2048));
  report("white noise, 648² and 2048²", test::white_noise({648, 648, 1, 1}, 1, 1),
         test::white_noise({2048, 2048, 1, 1}, 1, 1));
}

}  // namespace
}  // namespace asperity::bench

int main(int count, char** arguments) {
  using namespace asperity::bench;
  const std::string part = count > 1 ? arguments[1] : "all";
  if (part != "all" && part != "gaussian" && part != "robust" && part != "features") {
    fmt::print(stderr, "Usage: bench_filters [gaussian|robust|features]\n");
    return 2;
  }
  if (part == "all" || part == "gaussian") against_opencv();
  if (part == "all" || part == "robust") robust_by_cutoff();
  if (part == "all" || part == "features") features_by_size();
}
