#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "io/table/table.hpp"
#include "models/regression.hpp"

// An experiment table as observations.
namespace asperity {

struct ExperimentColumns {
  std::vector<std::string> factors;      ///< headings, or numbers from 1
  std::vector<std::string> categorical;  ///< factors to take as levels; those without any number are anyway
  std::vector<std::string> run;          ///< average the rows that agree in these columns and in all factors
  bool means = false;                    ///< average the rows that agree in all factors
};

struct Experiment {
  std::string response;
  std::string unit;
  std::vector<models::Factor> factors;  ///< with the ranges of the observations
  std::vector<models::Observation> observations;
  std::vector<std::string> places;  ///< of each observation's first row, such as "line 7"
  std::string run_column;           ///< one that shows several rows to be readings of a single run, if any does
  bool averaged = false;
  std::vector<std::string> warnings;
};

/// Rows that lack a value are left out and named. Throws Error for a missing column or for text among numbers.
Experiment read_experiment(const io::Table& table, const std::string& response, const ExperimentColumns& columns);

/// The observations' indices, grouped by equal factor values in order of appearance.
std::vector<std::vector<std::size_t>> equal_settings(std::span<const models::Observation> observations);

/// One observation for each group, with its mean response.
std::vector<models::Observation> group_means(std::span<const models::Observation> observations,
                                             std::span<const std::vector<std::size_t>> groups);

/// The first few of `items`, and how many more there are.
std::string first_few(std::vector<std::string> items);

}  // namespace asperity
