#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/calibrate.hpp"
#include "io/table/table.hpp"

// What each column of a table of runs means.
namespace asperity::calibrating {

struct ReadingColumn {
  std::string symbol;
  std::size_t column = 0;
  double scale = 1;  ///< to the parameter's unit
};

struct Columns {
  std::optional<std::size_t> scan;
  std::optional<std::size_t> force;
  std::optional<std::size_t> force_file;
  std::optional<std::size_t> condition;
  std::optional<std::size_t> crop;
  std::optional<std::size_t> direction;
  std::optional<std::size_t> left_out;
  std::vector<std::pair<std::string, std::size_t>> process;
  std::vector<std::pair<std::string, std::size_t>> given;  ///< predictors that are neither process keys nor the force
  std::vector<ReadingColumn> readings;                     ///< Ra first
  std::optional<std::vector<std::string>> predictors;  ///< as asked for, with a column's process key for its heading
};

/// Throws Error for a column without a meaning, and UsageError if the options name one that is not there.
Columns find_columns(const io::Table& table, const CalibrationOptions& options);

}  // namespace asperity::calibrating
