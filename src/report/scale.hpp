#pragma once

#include <limits>
#include <string>
#include <vector>

#include "report/figure.hpp"

namespace asperity::report {

/// The span of the values that an axis can show.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  void include(double value, bool logarithmic = false);
};

struct Tick {
  double value;
  std::string label;
};

/// Places values along an axis.
class Scale {
 public:
  /// The axis's own range, or `data` widened by the share `margin` at each end. Never of zero length.
  Scale(const Axis& axis, const Extent& data, double margin);

  const Range& range() const { return range_; }
  /// 0 at the low end and 1 at the high end; NaN for what a logarithmic axis cannot show.
  double share(double value) const;
  /// At round values, at most about `most`.
  std::vector<Tick> ticks(double most) const;

 private:
  double warped(double value) const;

  Range range_;
  bool logarithmic_;
  std::vector<std::string> categories_;
};

}  // namespace asperity::report
