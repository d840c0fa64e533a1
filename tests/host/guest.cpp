#include <cmath>

#include "asperity/batch.hpp"
#include "asperity/io.hpp"

/// As a plug-in would use the library: Ra of sines of ever new lengths, each of which needs new FFT plans.
extern "C" double guest_roughness(const char* folder, int round) {
  using namespace asperity;
  Surface sine({.nx = 1500 + 411 * static_cast<std::size_t>(round), .dx_um = 0.5});
  for (std::size_t i = 0; i < sine.grid().nx; ++i) sine(i) = std::sin(0.2 * static_cast<double>(i));
  const std::filesystem::path file = std::filesystem::path(folder) / "sine.x3p";
  write_scan(file, {sine});
  const Recipe recipe{{{"lambda_c", {"0.08mm"}}, {"lambda_s", {"none"}}, {"parameters", {"Ra,Ral"}}}};
  const BatchResult result = analyze({file}, {.recipe = recipe, .with_pages = false});
  result.report().publish({.out = std::filesystem::path(folder) / "out", .tables_only = true});
  return result.at(0).parameters.at("Ra");
}
