#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

// The choice of cut-offs, trim and sections, by ISO 4288, 3274, 21920-3 and 25178-3 and by what fits the scan.
namespace asperity {

/// A length of 0 is none. The reason is empty where the user gave the length.
struct Choice {
  double length_um = 0;
  std::string reason;
};

/// A profile must be levelled; of a map only the grid counts.
Choice choose_lambda_c(const Surface& surface, const EvaluationOptions& options, std::vector<std::string>& warnings);

/// The λc that one limit asks for: its setting class under ISO 21920, and otherwise for the height of a profile the
/// row of ISO 4288 that its Rz selects. Absent if the limit asks for none.
std::optional<Choice> lambda_c_for(const Limit& limit, const Surface& surface, const EvaluationOptions& options,
                                   std::vector<std::string>& warnings);

/// That setting class.
std::optional<Choice> setting_class(const Limit& limit, ProfileStandard standard);

Choice choose_lambda_s(const Grid& grid, double lambda_c_um, const EvaluationOptions& options,
                       std::vector<std::string>& warnings);

Choice choose_trim(const Grid& grid, double lambda_c_um, const EvaluationOptions& options,
                   std::vector<std::string>& warnings);

EndTreatment choose_ends(const Surface& surface, double lambda_c_um, double trim_um, const EvaluationOptions& options);

/// `options` with a number and length of sections that the profile, or the rows of the map, can hold.
ParameterOptions with_sections(ParameterOptions options, const Grid& grid, double lambda_c_um,
                               std::vector<std::string>& warnings);

/// The evaluation length: the points from the start of a row to the end of its last section.
std::size_t points_in_sections(const Grid& grid, const ParameterOptions& sectioned);

/// The length of a profile, or the shorter side of a map. Each point stands for one spacing.
double extent_um(const Grid& grid);

/// Whether `needed_um` is there, but for a rounded spacing or a missing last point.
bool fits(double needed_um, double available_um);

/// Without the trim at both ends of x and of y, rounded up to whole points. Throws Error if too little is left.
Grid trimmed_grid(const Grid& grid, double trim_x_um, double trim_y_um);
Surface trimmed_surface(const Surface& surface, double trim_x_um, double trim_y_um);
Surface trimmed_surface(Surface&& surface, double trim_x_um, double trim_y_um);

}  // namespace asperity
