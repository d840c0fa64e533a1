#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "asperity/evaluate.hpp"

// Which parameters are taken on which texture, and over which length.
namespace asperity {

/// The evaluated part of a surface: without the trim, and for a profile up to the end of its last section.
struct Layout {
  Grid grid;
  std::size_t first_x = 0;
  std::size_t first_y = 0;
  ParameterOptions sectioned;

  Surface cut(const Surface& whole) const;
  Surface cut(Surface&& whole) const;
};

Layout lay_out(const Grid& whole, double lambda_c_um, const EvaluationOptions& settings,
               std::vector<std::string>& warnings);

/// The parameters of a texture that the user named one by one, those with a limit included.
std::vector<std::string> named_symbols(const EvaluationOptions& settings, Texture texture);

/// Whether R parameters are asked of a profile that the user does not want filtered.
bool wants_unfiltered_roughness(const EvaluationOptions& settings);

/// How many of the parameters asked for are of the Rk and Rpq families. These know no sections.
enum class CoreShare { none, some, all };
CoreShare core_share(const EvaluationOptions& settings);

/// Fills in the parameters and intervals from the surfaces of `result`. Each named one gets a value or a reason.
/// `no_roughness_reason` is empty unless there is a λc that the profile cannot hold.
void add_parameters(const Layout& layout, const std::string& no_roughness_reason, Evaluation& result);

}  // namespace asperity
