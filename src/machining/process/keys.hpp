#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "asperity/process.hpp"
#include "io/toml_file.hpp"

namespace asperity::machining {

enum class Operation { any, milling, turning };

/// One key of the process file. The table of them serves reading, overrides and reports.
struct ProcessKey {
  using Value = std::variant<std::monostate, double, bool, std::vector<double>, std::string>;

  std::string path;  ///< "table.key"
  Operation operation = Operation::any;
  /// Empty for a key that is read together with others.
  std::function<void(Process&, const io::TomlValue&)> read;
  /// Empty for a key that leaves no trace of its own.
  std::function<Value(const Process&)> value;
  std::vector<std::string> choices;  ///< the words that it takes, if it takes only those

  std::string table() const { return path.substr(0, path.find('.')); }
  std::string name() const { return path.substr(path.find('.') + 1); }
  bool applies_to(const Process& process) const {
    return operation == Operation::any || (operation == Operation::turning) == process.is_turning();
  }
};

std::span<const ProcessKey> process_key_table();

/// By path or by name. Of two with one name, the first that applies to `process`. Null if there is none.
const ProcessKey* find_process_key(std::string_view key, const Process& process);

/// Whichever is given, or follows from the other and a diameter.
std::optional<double> spindle_rpm(const Process& process);
std::optional<double> cutting_speed_m_min(const Process& process);

}  // namespace asperity::machining
