#pragma once

#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/io.hpp"

// Settings stay the text that the user gave, so that flags and recipes share one parser and a saved recipe is exact.
namespace asperity {

/// What a protocol says about a scan. An empty text is taken from the file's metadata or the name's fields.
struct Protocol {
  std::string part;
  std::string operator_name;
  std::string instrument;
  std::string date;
  std::string lab;
  std::string logo;  ///< the path of a PNG file, in UTF-8
};

/// The unit of heights on the terminal, in tables and in reports. JSON stays in µm.
enum class ReportUnit { um, nm, uin };

/// All that decides the result for one scan.
struct ScanOptions {
  ReadOptions read;
  EvaluationOptions evaluation;
  Protocol protocol;
  std::string fields;                 ///< a pattern such as "{part}/pos{position}.*"
  std::vector<std::string> group_by;  ///< names of fields
  bool spectra = false;
  std::string surface_format;  ///< the ending of the filtered surfaces to save; empty for none
  ReportUnit report_unit = ReportUnit::um;
};

struct SettingDefinition {
  /// `table` is for every text file and workbook, and `reading` for scans only.
  enum class Scope { table, reading, evaluation, batch };

  std::string_view key;          ///< as in a recipe; the command's flag has dashes for its underscores
  std::string_view placeholder;  ///< the form of the value; empty for a switch, whose text is "true" or "false"
  std::string_view help;
  Scope scope = Scope::evaluation;
  bool repeatable = false;
  bool common = false;  ///< one of the few that a drawing or an everyday file asks for
};

/// In the order in which they are applied, listed in the help and saved.
std::span<const SettingDefinition> setting_definitions();

/// Texts by key, such as {"lambda_c", {"0.8mm"}}. Only a repeatable setting has several.
using Settings = std::map<std::string, std::vector<std::string>, std::less<>>;

/// Throws UsageError.
ScanOptions scan_options(const Settings& settings);

struct Recipe {
  struct Override {
    std::string files;  ///< a pattern with *, ** and ?
    Settings settings;
  };

  Settings settings;
  std::vector<Override> overrides;    ///< a later one wins
  std::vector<std::string> warnings;  ///< such as of limits that impose() replaced

  /// Makes these settings hold for every file.
  void impose(const Settings& flags);
  /// `file` is a path with forward slashes.
  Settings settings_for(std::string_view file) const;
};

/// Throws UsageError with file and line.
Recipe read_recipe(const std::filesystem::path& path);
Recipe parse_recipe(std::string text, const std::string& source);
std::string to_toml(const Recipe& recipe);

}  // namespace asperity
