#include "machining/nc/program_keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "io/files.hpp"
#include "machining/nc/program.hpp"
#include "machining/nc/program_settings.hpp"

namespace asperity::nc {
namespace {

using io::TomlValue;
using machining::ProcessKey;

template <class Read, class Show>
ProcessKey key(const char* path, Read read, Show show) {
  return {path, machining::Operation::any,
          [=](Process& process, const TomlValue& entry) { read(edit_program(process), entry); },
          [=](const Process& process) {
            return process.program ? ProcessKey::Value(show(*process.program)) : ProcessKey::Value();
          }};
}

ProcessKey path_key(const char* path, std::filesystem::path ProgramSettings::*field) {
  return key(
      path,
      [=](ProgramSettings& program, const TomlValue& entry) { program.*field = io::path_from_utf8(entry.text()); },
      [=](const ProgramSettings& program) {
        return (program.*field).empty() ? ProcessKey::Value() : io::utf8(program.*field);
      });
}

ProcessKey choice_key(const char* path, std::string ProgramSettings::*field, std::string ReadOptions::*option) {
  const auto read = [=](ProgramSettings& program, const TomlValue& entry) {
    ReadOptions options;
    program.*field = options.*option = entry.text();
    try {
      parse_program("", "", options);
    } catch (const UsageError& error) {
      throw Error(fmt::format("{}: {}", entry.place(), error.what()));
    }
  };
  return key(path, read, [=](const ProgramSettings& program) {
    return (program.*field).empty() ? ProcessKey::Value() : program.*field;
  });
}

std::array<double, 3> three_numbers(const TomlValue& entry) {
  const std::vector<double> numbers = entry.numbers();
  if (numbers.size() != 3 || std::ranges::any_of(numbers, [](double value) { return std::abs(value) > 1e6; }))
    entry.fail("needs three numbers, for x, y and z");
  return {numbers[0], numbers[1], numbers[2]};
}

template <class Numbers>
ProcessKey::Value list_of(const Numbers& numbers) {
  return std::vector<double>(numbers.begin(), numbers.end());
}

std::size_t count_of(const TomlValue& entry, double number, double least) {
  if (number < least || number > 2e9 || number != std::floor(number))
    entry.fail(fmt::format("needs whole numbers from {}", least));
  return static_cast<std::size_t>(number);
}

void read_lines(ProgramSettings& program, const TomlValue& entry) {
  const std::vector<double> lines = entry.numbers();
  if (lines.size() != 2 || lines[1] < lines[0]) entry.fail("needs the first and the last line");
  program.lines = {count_of(entry, lines[0], 1), count_of(entry, lines[1], 1)};
}

}  // namespace

std::vector<ProcessKey> program_keys() {
  using Settings = ProgramSettings;
  return {
      path_key("program.file", &Settings::file),
      path_key("program.machine", &Settings::machine),
      choice_key("program.dialect", &Settings::dialect, &ReadOptions::dialect),
      choice_key("program.x_mode", &Settings::x_mode, &ReadOptions::x_mode),
      choice_key("program.units", &Settings::units, &ReadOptions::units),
      choice_key("program.arc_centres", &Settings::arc_centres, &ReadOptions::arc_centres),
      choice_key("program.arc_sense", &Settings::arc_sense, &ReadOptions::arc_sense),
      key(
          "program.compensation_mm",
          [](Settings& program, const TomlValue& entry) { program.compensation_mm = entry.number(); },
          [](const Settings& program) {
            return program.compensation_mm ? ProcessKey::Value(*program.compensation_mm) : ProcessKey::Value();
          }),
      key(
          "program.tool",
          [](Settings& program, const TomlValue& entry) {
            program.tool = static_cast<int>(count_of(entry, entry.number(), 0));
          },
          [](const Settings& program) {
            return program.tool ? ProcessKey::Value(static_cast<double>(*program.tool)) : ProcessKey::Value();
          }),
      key("program.lines", read_lines,
          [](const Settings& program) { return program.lines ? list_of(*program.lines) : ProcessKey::Value(); }),
      key(
          "program.origin_mm",
          [](Settings& program, const TomlValue& entry) { program.origin_mm = three_numbers(entry); },
          [](const Settings& program) { return list_of(program.origin_mm); }),
      key(
          "program.normal", [](Settings& program, const TomlValue& entry) { program.normal = three_numbers(entry); },
          [](const Settings& program) { return program.normal ? list_of(*program.normal) : ProcessKey::Value(); }),
      key(
          "program.continuous_spindle",
          [](Settings& program, const TomlValue& entry) { program.continuous_spindle = entry.boolean(); },
          [](const Settings& program) { return program.continuous_spindle; }),
      key(
          "program.max_blocks",
          [](Settings& program, const TomlValue& entry) { program.max_blocks = count_of(entry, entry.number(), 1); },
          [](const Settings& /*program*/) { return ProcessKey::Value(); }),
  };
}

void require_straight_passes(const Process& process) {
  if (process.program)
    throw UsageError(
        "This needs a process of straight passes; simulate the program's window, and compare with `simulated`.");
}

}  // namespace asperity::nc
