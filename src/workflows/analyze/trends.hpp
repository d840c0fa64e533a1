#pragma once

#include <map>
#include <string>
#include <vector>

#include "report/figure.hpp"
#include "workflows/analyze/summary.hpp"

namespace asperity::batch {

/// Plots the leading parameters with their limits: over the first field of the groups, or else from scan to scan.
class Trends {
 public:
  explicit Trends(const Summary& summary);

  void add(std::size_t index, const std::map<std::string, double>& numbers);
  std::vector<report::Chart> charts() const;

 private:
  const Summary& summary_;
  std::vector<report::Column> columns_;
  std::vector<report::Series> by_scan_;
};

}  // namespace asperity::batch
