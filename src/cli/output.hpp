#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/command.hpp"
#include "io/files.hpp"
#include "report/document.hpp"

// How every command hands over its result: on the terminal, as JSON, and as a folder of files.
namespace asperity::cli {

/// Marks a folder as our output, so that a later batch does not take its surfaces for scans. It lists what we wrote
/// there, one relative path a line.
inline constexpr std::string_view output_marker = ".asperity-output";

struct OutputFlags {
  /// Adds --json, --out, --pdf, --xlsx, --plots, --decimal-comma and --tables-only.
  void add_to(Command& command, const std::string& command_name);

  /// --out, or asperity-COMMAND; none with --json alone.
  std::optional<std::filesystem::path> folder() const;
  /// Whether anything will show the figures, which are otherwise not worth making.
  bool wants_report() const { return folder() && !tables_only; }
  /// Throws for flags that contradict each other and for a folder that cannot be written: call it before long work.
  void check() const;

  bool json = false;
  std::optional<std::filesystem::path> out;
  std::filesystem::path default_folder;  ///< empty for none
  bool pdf = false;
  bool xlsx = false;
  std::string plots;
  bool decimal_comma = false;
  bool tables_only = false;
};

/// Writers by file name, for content too large to hold. One for results.json also stands in for `result`.
using StreamedFiles = std::map<std::string, std::function<void(std::ostream&)>>;

struct Publication {
  std::string summary;                                        ///< for the terminal, unless --json is given
  std::function<report::Document()> report;                   ///< report.html and report.pdf; called only when wanted
  std::vector<std::pair<std::string, report::Table>> tables;  ///< by stem: "results" gives results.csv and a sheet
  std::vector<std::pair<std::string, std::string>> files;     ///< further names with their content
  std::vector<std::pair<std::string, report::LongTable>> long_tables;  ///< come before `tables`
  StreamedFiles streamed;
  std::optional<io::OutputFile> product;  ///< the file that -o names
};

/// Puts `schema` and `version` in front of the keys of `result`. Bytes that are not UTF-8 are replaced.
std::string json_document(const nlohmann::ordered_json& result);

/// Prints the JSON or the summary, and writes results.json and the other files, all of them or none. The JSON names
/// the product as `output`.
void publish(const OutputFlags& flags, const nlohmann::ordered_json& result, const Publication& publication,
             Console& console);

}  // namespace asperity::cli
