#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "asperity/error.hpp"
#include "asperity/process.hpp"
#include "cli/command.hpp"
#include "core/text.hpp"

namespace asperity::cli {

/// For commands whose argument is a process file.
struct ProcessFlags {
  void add_to(Command& command) {
    command.required("PROCESS", "FILE.toml", file, "The process file");
    command.option("--set", "KEY=VALUE", settings, "Use this value instead of the file's, as in --set lead_deg=10");
  }

  Process read() const {
    ProcessOverrides overrides;
    for (const std::string_view setting : settings) {
      const std::size_t equals = setting.find('=');
      if (equals == std::string_view::npos) {
        throw UsageError("--set is '" + std::string(setting) + "', but needs a key and a value, as in lead_deg=10.");
      }
      overrides.emplace_back(trimmed(setting.substr(0, equals)), setting.substr(equals + 1));
    }
    try {
      return read_process(file, overrides);
    } catch (const Error& error) {
      if (overrides.empty() || !is_sound_alone()) throw;
      throw UsageError(error.what());
    }
  }

  bool is_sound_alone() const {
    try {
      read_process(file);
      return true;
    } catch (const Error&) {
      return false;
    }
  }

  std::filesystem::path file;
  std::vector<std::string> settings;
};

}  // namespace asperity::cli
