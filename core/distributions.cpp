#include "core/distributions.hpp"

#include <boost/math/distributions/fisher_f.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>

namespace asperity {

double t_p_value(double t, std::size_t degrees_of_freedom) { return f_p_value(t * t, 1, degrees_of_freedom); }

double t_quantile(double probability, std::size_t degrees_of_freedom) {
  if (degrees_of_freedom == 0) return NAN;
  return quantile(boost::math::students_t(static_cast<double>(degrees_of_freedom)), probability);
}

double f_p_value(double f, std::size_t numerator_df, std::size_t denominator_df) {
  if (std::isnan(f) || numerator_df == 0 || denominator_df == 0) return NAN;
  if (f <= 0) return 1;
  if (std::isinf(f)) return 0;
  const boost::math::fisher_f distribution(static_cast<double>(numerator_df), static_cast<double>(denominator_df));
  return cdf(complement(distribution, f));
}

}  // namespace asperity
