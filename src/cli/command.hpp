#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "asperity/outcome.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace asperity::cli {

enum class ExitCode { done = 0, limit_violated = 1, wrong_usage = 2, input_failed = 3 };

/// For a job over scans: a scan that failed counts before a limit that was violated.
ExitCode exit_code_of(const BatchOutcome& outcome);

struct Console {
  std::ostream& out;
  std::ostream& err;
  bool is_terminal = false;            ///< whether `err` may show a progress bar
  std::vector<std::string> arguments;  ///< set by run(), so that no output replaces a file named there
  std::size_t columns = 0;             ///< of a line of `out`; 0 for any number
};

/// What a command does once its arguments are parsed. UsageError ends it with exit code 2, any other error with 3.
using Action = std::function<ExitCode(Console&)>;

struct Invocation;

/// Declares the arguments of a command. It hides CLI11, which takes long to compile.
/// A name without dashes is a positional argument. `placeholder` stands for the value in the help.
class Command {
 public:
  Command(CLI::App& app, Invocation& invocation) : app_(&app), invocation_(&invocation) {}

  /// `example` is shown at the end of the help.
  Command subcommand(const std::string& name, const std::string& summary, const std::string& example);

  /// Sets what the command does, and gives it --jobs. The variables bound below must live as long as `action`.
  void on_run(Action action);

  /// The heading in the help for the options that follow. Only --help-all explains those that are not `common`.
  void group(const std::string& heading, bool common = true);

  void flag(const std::string& name, bool& target, const std::string& help);

  /// Numbers take a decimal point or comma. An option bound to a vector may be repeated.
  /// `Target` is std::string, std::filesystem::path, double or std::uint64_t: plain, in an optional or in a vector.
  template <class Target>
  void option(const std::string& name, const std::string& placeholder, Target& target, const std::string& help) {
    add(name, placeholder, help, false, target);
  }
  template <class Target>
  void required(const std::string& name, const std::string& placeholder, Target& target, const std::string& help) {
    add(name, placeholder, help, true, target);
  }

 private:
  using Store = std::function<void(const std::string&)>;

  static void parse(const std::string& name, const std::string& text, std::string& value);
  static void parse(const std::string& name, const std::string& text, std::filesystem::path& value);
  static void parse(const std::string& name, const std::string& text, double& value);
  static void parse(const std::string& name, const std::string& text, std::uint64_t& value);
  template <class Value>
  static void parse(const std::string& name, const std::string& text, std::optional<Value>& value) {
    parse(name, text, value.emplace());
  }
  template <class Value>
  static void parse(const std::string& name, const std::string& text, std::vector<Value>& values) {
    parse(name, text, values.emplace_back());
  }

  template <class Target>
  void add(const std::string& name, const std::string& placeholder, const std::string& help, bool needed,
           Target& target) {
    constexpr bool repeatable = requires(Target list) { list.emplace_back(); };
    add(name, placeholder, help, needed, repeatable,
        [name, &target](const std::string& text) { parse(name, text, target); });
  }
  bool is_named() const;
  void place(CLI::Option& option);
  void add(const std::string& name, const std::string& placeholder, const std::string& help, bool needed,
           bool repeatable, Store store);

  CLI::App* app_;
  Invocation* invocation_;
  std::string heading_ = "Options";
  bool common_ = true;
};

/// A constant of this type in a command's file adds the command to the program, at `position` in the help.
struct Registration {
  Registration(int position, void (*declare)(Command& program));
};

/// The whole program. The arguments are UTF-8 and exclude the program's name.
ExitCode run(const std::vector<std::string>& arguments, Console& console);

}  // namespace asperity::cli
