#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"
#include "models/stochastic/model.hpp"
#include "models/stochastic/shrinkage.hpp"

// What a hand-held gauge would read on a model's surface, so that the model can be fitted to such readings.
namespace asperity::models {

/// The mean readings of one cut in one direction.
struct Reading {
  std::size_t condition = 0;
  std::vector<double> predictors;
  Process process;
  std::size_t direction = 0;
  std::vector<double> values;  ///< for each of the gauge's symbols; NaN where it was not read
};

/// The laws that readings bear on, in the order of Evidence::expected: the logarithms of the depth ratio and of the
/// remainder's core height, and two constants that are 0 for the assumed remainder.
enum ReadingLaw : std::size_t { gain_law, size_law, length_law, skew_law };

/// The remainder that is assumed without scans, with a core height of 1. Each unit of `length` triples its correlation
/// length, and a `skew` of 1 makes it one of peaks and -1 one of valleys.
void set_assumed_remainder(StochasticDefinition& model, double length, double skew);

/// Whether a parameter is in proportion to the heights.
bool is_height(const std::string& symbol);
/// The heights, Rsk and Rku. Other readings are only validated.
bool shapes_the_fit(const std::string& symbol);

/// A gauge is drawn across the deeper marks.
std::size_t gauge_direction(const Process& process);

/// Safe to use from several threads.
class Gauge {
 public:
  /// Cut-offs that `settings` leave open are those of ISO 4288 for the widest marks, and λc is at least 0.8 mm.
  Gauge(std::vector<std::string> symbols, EvaluationOptions settings, std::span<const Reading> readings);

  const std::vector<std::string>& symbols() const { return symbols_; }
  const EvaluationOptions& settings() const { return settings_; }

  /// Where several traces of a cut lie, spread over its marks. Each has its own seed.
  static std::vector<PredictionOptions> poses(const Process& process, std::size_t direction, std::uint64_t seed);
  std::vector<Surface> marks(const Process& process, std::span<const PredictionOptions> poses) const;
  /// The mean of each symbol; NaN where the traces have none.
  std::vector<double> read(std::span<const Surface> traces) const;

  /// A first guess at the law of the assumed remainder's size: what the readings have beyond the ideal marks.
  double likely_log_size(std::span<const Reading> readings) const;

  /// What each reading, by its index, says about the laws. The sizes are in `first_group`, and the rest in later ones.
  /// `of_scans`, if given, supplies the shape of the marks, and that of the remainder with a core height of 1.
  std::vector<std::pair<std::size_t, Evidence>> evidence(std::span<const Reading> readings,
                                                         const StochasticDefinition* of_scans,
                                                         std::size_t first_group) const;

 private:
  struct Traces;
  class Response;

  Traces filtered(std::vector<Surface> traces) const;
  std::vector<Traces> noises(const StochasticDefinition* of_scans, std::size_t direction) const;
  std::shared_ptr<const Response> response(const Reading& reading, const StochasticDefinition* of_scans,
                                           std::vector<Traces>& noise) const;

  std::vector<std::string> symbols_;
  EvaluationOptions settings_;
  Grid grid_;
  mutable std::mutex mutex_;
  /// By the scans' model and a few heights of the marks: speed and depth of cut do not change them.
  mutable std::map<std::pair<std::string, std::vector<double>>, std::shared_ptr<const Response>> responses_;
};

}  // namespace asperity::models
