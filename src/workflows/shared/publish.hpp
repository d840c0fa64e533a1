#pragma once

#include <functional>
#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "asperity/recipe.hpp"
#include "asperity/report.hpp"
#include "io/files.hpp"
#include "report/document.hpp"
#include "report/length_unit.hpp"

// How every job hands over its result: as text, as JSON, and as a folder of files.
namespace asperity {

/// Writers by file name, for content too large to hold. One for results.json also stands in for `result`.
using StreamedFiles = std::map<std::string, std::function<void(std::ostream&)>>;

struct Publication {
  nlohmann::ordered_json result;  ///< results.json; `schema`, `version` and the product as `output` are added
  std::string summary;            ///< for the terminal
  std::function<report::Document()> report;                   ///< report.html and report.pdf; called only when wanted
  std::vector<std::pair<std::string, report::Table>> tables;  ///< by stem: "results" gives results.csv and a sheet
  std::vector<std::pair<std::string, std::string>> files;     ///< further names with their content
  std::vector<std::pair<std::string, report::LongTable>> long_tables;  ///< come before `tables`
  StreamedFiles streamed;
  std::optional<io::OutputFile> product;         ///< a file outside the folder, such as a model
  std::shared_ptr<const void> owner;             ///< of all that the functions and views above refer to
  std::vector<std::string> written;              ///< files of the folder that the job wrote as it went
  std::optional<report::LongTable> first_sheet;  ///< of the workbook only
  std::function<void()> after_writing;
  report::LengthUnit unit;  ///< for the tables and the report
  report::Letterhead letterhead;
};

/// Takes the unit, the lab and the logo from the settings. Throws UsageError for a logo that is no PNG file.
void set_style(Publication& publication, const ScanOptions& options);
report::LengthUnit length_unit(ReportUnit unit);

inline Report to_report(Publication content) { return Report(std::make_shared<const Publication>(std::move(content))); }

/// Puts `schema` and `version` in front of the keys of `result`. Bytes that are not UTF-8 are replaced.
std::string json_document(const nlohmann::ordered_json& result);

}  // namespace asperity
