#pragma once

#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "asperity/error.hpp"

namespace asperity {

struct Publication;

enum class ReportFormat { text, json, html, pdf, xlsx };

struct OutputOptions {
  std::optional<std::filesystem::path> out;  ///< the folder for results.json, the tables and report.html
  bool pdf = false;
  bool xlsx = false;
  std::string plots;           ///< "svg" or "png" for each figure as a file
  bool decimal_comma = false;  ///< in CSV, with semicolons
  bool tables_only = false;
  std::vector<std::filesystem::path> inputs;  ///< files that no result may replace
};

/// Throws for options that contradict each other and for a folder that cannot be written: call it before long work.
void validate(const OutputOptions& options);

struct Published {
  std::vector<std::filesystem::path> files;  ///< those to look at first
  std::vector<std::string> warnings;
};

/// A job's result in every form in which it is handed over, with the same content as the command's. Cheap to copy.
class Report {
 public:
  Report() = default;
  explicit Report(std::shared_ptr<const Publication> content) : content_(std::move(content)) {}

  void write(ReportFormat format, std::ostream& stream) const;
  std::string bytes(ReportFormat format) const;

  /// The names of its tables, such as "results".
  std::vector<std::string> tables() const;
  std::string csv(const std::string& table) const;

  /// Writes all files or none.
  Published publish(const OutputOptions& options) const;

 private:
  const Publication& content() const;

  std::shared_ptr<const Publication> content_;
};

}  // namespace asperity
