#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/report.hpp"
#include "asperity/table.hpp"

// From a table of experiments to an equation for roughness.
namespace asperity {

namespace models {
struct EmpiricalModel;
}

struct PredictedValue {
  std::string response;
  double value = 0;
  std::optional<double> low;  ///< of the interval for one new reading, if the model states its uncertainty
  std::optional<double> high;
};

struct EmpiricalPrediction {
  std::vector<PredictedValue> values;
  std::vector<std::string> warnings;  ///< such as of a factor outside its range
};

/// Cheap to copy.
class EmpiricalModel {
 public:
  explicit EmpiricalModel(std::shared_ptr<const models::EmpiricalModel> content) : content_(std::move(content)) {}

  /// `at` names every factor, as in "f=0.1,vc=80". Throws UsageError.
  EmpiricalPrediction predict(std::string_view at, double confidence = 0.95) const;
  /// The content of its file.
  std::string text() const;

 private:
  std::shared_ptr<const models::EmpiricalModel> content_;
};

/// Throws Error, naming the file and the key, for anything but a valid model.
EmpiricalModel read_empirical_model(const std::filesystem::path& file);

struct FitOptions {
  std::variant<std::filesystem::path, DataTable> table;
  ReadOptions read;  ///< its decimal mark, sheet and limits
  std::vector<std::string> responses;
  std::vector<std::string> factors;      ///< headings, or numbers from 1
  std::vector<std::string> categorical;  ///< factors to take as levels; those without any number are anyway
  std::vector<std::string> run;          ///< average the rows that agree in these columns and in all factors
  bool means = false;                    ///< average the rows that agree in all factors
  std::string model = "linear";          ///< or interactions, quadratic, power, logarithmic, poly2 … poly12
  std::vector<std::string> terms;        ///< in place of the model's own, beside the constant
  std::string break_factor;              ///< empty for a model in one piece
  std::vector<double> breaks;            ///< one is searched for if none is given
  std::optional<double> remove_above_p;
  std::vector<std::pair<std::string, std::string>> roles;  ///< such as {"feed", "x1"}
  std::optional<double> nose_radius_um;
  std::vector<Limit> limits;    ///< drawn into the report's maps
  std::vector<std::string> at;  ///< settings for which the report gives a prediction
  double confidence = 0.95;
  std::optional<std::filesystem::path> output;  ///< where publishing puts the model; model.json in its folder if absent
};

struct Fit {
  EmpiricalModel model;
  std::vector<std::string> warnings;
  Report report;  ///< with coefficients, analysis of variance and residuals
};

/// Writes nothing. Throws UsageError for wrong options, and Error for a table that cannot support them.
Fit fit(const FitOptions& options);

}  // namespace asperity
