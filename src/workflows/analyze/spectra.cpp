#include <algorithm>
#include <cmath>

#include "core/surface_ops.hpp"
#include "core/units.hpp"
#include "params/spectrum.hpp"
#include "report/detail.hpp"
#include "report/surface_figures.hpp"
#include "workflows/analyze/scan.hpp"

namespace asperity::batch {
namespace {

using namespace report;

void add_density(Chart& chart, Table& table, const std::string& direction, const PowerSpectrum& spectrum,
                 Colour colour) {
  Series series{.label = direction, .y = spectrum.density_um3, .colour = colour};
  for (std::size_t i = 0; i < spectrum.frequency_per_um.size(); ++i) {
    series.x.push_back(spectrum.frequency_per_um[i]);
    table.rows.push_back({direction, series.x.back(), 1 / series.x.back(), series.y[i]});
  }
  chart.series.push_back(std::move(series));
}

/// `first` is the index of lag 0.
Series add_correlation(Table& table, const std::string& direction, const Surface& lags, std::size_t first) {
  Series series;
  for (std::size_t i = first; i < lags.grid().nx; ++i) {
    series.x.push_back(static_cast<double>(i - first) * lags.grid().dx_um);
    series.y.push_back(lags(i));
    table.rows.push_back({direction, series.x.back(), series.y.back()});
  }
  return series;
}

}  // namespace

Spectra spectra_of(const Surface& surface) {
  Spectra spectra{
      .density = {.columns = {{"direction"}, {"frequency", "1/µm"}, {"wavelength", "µm"}, {"density", "µm³"}}},
      .correlation = {.columns = {{"direction"}, {"lag", "µm"}, {"autocorrelation"}}}};
  Chart density{.title = "Power spectral density",
                .x = {.label = "Frequency (1/µm)", .logarithmic = true},
                .y = {.label = "Density (µm³)", .logarithmic = true}};
  add_density(density, spectra.density, "x", power_spectrum(surface), Colour::blue);
  const Surface correlation = autocorrelation(surface);
  if (surface.grid().is_profile()) {
    density.series.front().label.clear();
    spectra.blocks = {density, Chart{.title = "Autocorrelation",
                                     .x = {"Lag (µm)"},
                                     .y = {"Correlation"},
                                     .series = {add_correlation(spectra.correlation, "x", correlation, 0)}}};
  } else {
    add_density(density, spectra.density, "y", power_spectrum(transposed(surface)), Colour::orange);
    add_density(density, spectra.density, "radial", radial_power_spectrum(surface), Colour::green);
    const std::size_t centre = correlation.grid().nx / 2;
    add_correlation(spectra.correlation, "x", row_profile(correlation, 0), centre);
    add_correlation(spectra.correlation, "y", column_profile(correlation, centre), 0);
    ColourMap map = height_map("Autocorrelation", full_autocorrelation(correlation), Range{-1, 1}, true);
    map.value_label = "Correlation";
    map.x.label.insert(0, "Lag in ");
    map.y.label.insert(0, "Lag in ");
    spectra.blocks = {density, map};
  }
  spectra.blocks.emplace_back(Paragraph{
      "The density is one-sided, over cycles per µm, with a Hann window; its integral is the variance of the heights. "
      "Each lag of the autocorrelation is divided by its own number of measured pairs, and lag 0 is scaled to 1."});
  return spectra;
}

}  // namespace asperity::batch
