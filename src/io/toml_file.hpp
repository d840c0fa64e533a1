#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/io.hpp"

namespace asperity::io {

/// A table, list or single value of a TOML file, with its place. It keeps toml++ out of other files.
/// Everything here throws Error with file, line and key.
struct TomlValue {
  enum class Kind { table, list, text, number, boolean };

  Kind kind = Kind::table;
  std::string key;   ///< within its table
  std::string path;  ///< such as "tool.flutes"
  std::string source;
  std::size_t line = 0;
  std::string string_value;
  double number_value = 0;       ///< 1 for true
  std::vector<TomlValue> items;  ///< of a table or list, in the file's order

  /// The entry of this table, or null.
  const TomlValue* find(std::string_view name) const;
  /// The entry that this table must have.
  const TomlValue& at(std::string_view name) const;
  /// Refuses any other key of this table, and suggests the nearest of these.
  void allow_only(const std::vector<std::string>& known) const;
  /// The table's `version`, which is 1 if absent. Refuses one above `newest`.
  int version(int newest) const;

  double number() const;  ///< finite
  std::int64_t integer() const;
  bool boolean() const;
  const std::string& text() const;
  /// A single value counts as a list of one.
  std::vector<double> numbers() const;
  std::vector<std::string> texts() const;

  /// "p.toml, line 4".
  std::string place() const;
  /// Throws "p.toml, line 4: tool.flutes `complaint`."
  [[noreturn]] void fail(std::string_view complaint) const;
};

/// The top table of a file in any encoding.
TomlValue read_toml(const std::filesystem::path& path, const ReadLimits& limits = {});
TomlValue parse_toml(std::string bytes, const std::string& source, const ReadLimits& limits = {});

}  // namespace asperity::io
