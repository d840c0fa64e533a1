#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/table/table.hpp"
#include "io/zip.hpp"

namespace asperity::io {

inline constexpr Dialect sheet_dialect{.separator = '\t', .typed = true};

/// An xlsx workbook within an archive, which must outlive it. Everything here throws Refusal.
class Workbook {
 public:
  static bool is_in(const ZipArchive& archive);
  Workbook(const ZipArchive& archive, const ReadLimits& limits);

  bool has_sheet(std::string_view name) const;
  bool has_long_run_of_numbers() const;
  /// In `sheet_dialect`: a line per row from row 1, a tab between cells from column A, and text in quotes.
  std::string sheet_text(std::string_view name) const;
  /// The sheet that the options name, or else the first that holds a table.
  Table table(const std::string& source, const TableOptions& options) const;

 private:
  const ZipArchive* archive_;
  ReadLimits limits_;
  std::vector<std::pair<std::string, std::string>> sheets_;  ///< name and member; hidden ones last
  std::vector<std::string> shared_strings_;
  std::vector<bool> date_styles_;
};

}  // namespace asperity::io
