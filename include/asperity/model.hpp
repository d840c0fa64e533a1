#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/process.hpp"
#include "asperity/surface.hpp"

namespace asperity {

namespace models {
struct StochasticDefinition;
}

/// `denkena` is the paper's: white noise, and nothing that recurs.
enum class ModelMethod { correlated, denkena };

/// What a model depends on, with the range in which it was calibrated.
struct Predictor {
  enum class Source { process, force, given };

  std::string name;
  double min = 0;
  double max = 0;
  Source source = Source::process;  ///< where a prediction finds its value; `given` is by `at`
};

/// By name.
using PredictorValues = std::map<std::string, double>;

/// From texts such as "hardness=52". Throws UsageError.
PredictorValues parse_predictor_values(const std::vector<std::string>& assignments);

struct PredictionOptions {
  /// The maximum resultant force. If the model needs it and it is absent, it is computed from the process's material.
  std::optional<double> force_n;
  std::uint64_t seed = 1;
  /// The point p of the machining frame lies on the surface at R(yaw)·p + shift, as in an Alignment.
  double yaw_deg = 0;
  double shift_x_um = 0;
  double shift_y_um = 0;
  /// Also draw the model's values from the uncertainty of its fits, as each of several realisations should.
  bool with_uncertainty = false;
  PredictorValues at;  ///< for the predictors that are neither the force nor a key of the process
};

struct Prediction {
  Surface surface;  ///< the kinematic surface plus the remainder, unmeasured where the kinematic one is
  std::vector<std::pair<std::string, double>> predictors;  ///< such as force_n, with the values used
  std::vector<std::pair<std::string, double>> remainder;   ///< what the model gives there, such as Sk_um
  std::vector<std::string> warnings;
  bool extrapolated = false;  ///< a predictor lies outside the calibrated range
};

/// What real surfaces have beyond their kinematic topography, as `asperity calibrate` finds it. Cheap to copy.
class StochasticModel {
 public:
  /// `process` with the calibrated pass phase, and the flute errors and wear that it lacks. Simulate it for add_to().
  Process adjusted(const Process& process) const;

  /// The same seed gives the same heights on any number of threads. Throws Error if a predictor has no value.
  Prediction add_to(const Surface& kinematic, const Process& process, const PredictionOptions& options = {}) const;

  ModelMethod method() const;
  std::vector<Predictor> predictors() const;
  /// The content of its file.
  std::string text() const;

 private:
  friend struct models::StochasticDefinition;
  explicit StochasticModel(std::shared_ptr<const models::StochasticDefinition> definition);

  std::shared_ptr<const models::StochasticDefinition> definition_;
};

/// Throws Error, naming the file and the key, for anything but a valid model.
StochasticModel read_stochastic_model(const std::filesystem::path& file);
/// Likewise from the content of a file. `source` names it in messages.
StochasticModel parse_stochastic_model(std::string text, const std::string& source = "the model");
/// Writes the file whole or not at all.
void write_stochastic_model(const std::filesystem::path& file, const StochasticModel& model);

}  // namespace asperity
