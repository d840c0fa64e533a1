#pragma once

#include <cstddef>

// Each gives NaN for a statistic that is NaN, and without degrees of freedom.
namespace asperity {

/// Two-sided.
double t_p_value(double t, std::size_t degrees_of_freedom);

double t_quantile(double probability, std::size_t degrees_of_freedom);

double f_p_value(double f, std::size_t numerator_df, std::size_t denominator_df);

}  // namespace asperity
