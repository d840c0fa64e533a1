#include "cli/command.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <map>
#include <ostream>

#include "asperity/error.hpp"
#include "asperity/version.hpp"
#include "core/parallel.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "report/terminal.hpp"
#include "system/signals.hpp"

namespace asperity::cli {

struct Invocation {
  Action action;
  std::uint64_t jobs = 0;
  bool explains_all = false;
  std::vector<std::string> arguments;
};

namespace {

std::multimap<int, void (*)(Command&)>& registered_commands() {
  static std::multimap<int, void (*)(Command&)> commands;
  return commands;
}

/// The innermost command that the arguments named.
const CLI::App& chosen_command(const CLI::App& app, std::string& path) {
  const auto chosen = app.get_subcommands();
  if (chosen.empty()) return app;
  path += " " + chosen.front()->get_name();
  return chosen_command(*chosen.front(), path);
}

std::string usage_message(const CLI::App& app, const CLI::ParseError& error) {
  std::string path = "asperity";
  const CLI::App& command = chosen_command(app, path);
  const std::vector<std::string> unknown = command.remaining();
  if (unknown.empty()) return fmt::format("{}; see '{} --help'.", error.what(), path);

  const std::string word = unknown.front().substr(0, unknown.front().find('='));
  std::vector<std::string> known;
  if (word.starts_with('-')) {
    for (const CLI::Option* option : command.get_options()) {
      for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
    }
  } else {
    for (const CLI::App* subcommand : command.get_subcommands({})) known.push_back(subcommand->get_name());
  }
  if (known.empty()) return fmt::format("'{}' is one argument too many; see '{} --help'.", word, path);
  return fmt::format("'{}' is unknown to '{}'; did you mean '{}'?", word, path, nearest_word(word, known));
}

ExitCode parse_and_run(std::vector<std::string> arguments, Console& console) {
  CLI::App app("Evaluates measured surfaces, simulates machined ones, and learns the difference.", "asperity");
  app.set_version_flag("--version", fmt::format("asperity {}", version()));
  app.get_formatter()->column_width(34);
  Invocation invocation{.explains_all = std::ranges::count(arguments, "--help-all") > 0, .arguments = arguments};
  std::ranges::replace(arguments, std::string("--help-all"), std::string("--help"));
  Command program(app, invocation);
  for (const auto& [position, declare] : registered_commands()) declare(program);
  app.footer("Exit codes: 0 done, 1 a limit was violated, 2 wrong usage, 3 an input could not be processed.");

  try {
    app.parse(std::vector(arguments.rbegin(), arguments.rend()));
  } catch (const CLI::Success& request) {
    app.exit(request, console.out, console.err);
    return ExitCode::done;
  } catch (const CLI::ParseError& error) {
    if (!arguments.empty()) throw UsageError(usage_message(app, error));
  }
  if (!invocation.action) {
    console.err << app.help();
    return ExitCode::wrong_usage;
  }
  ExitCode code = ExitCode::input_failed;
  with_threads(invocation.jobs, [&] { code = invocation.action(console); });
  if (!console.out.flush()) throw Error("The standard output could not be written; check the disk or the pipe.");
  return code;
}

}  // namespace

Command Command::subcommand(const std::string& name, const std::string& summary, const std::string& example) {
  app_->require_subcommand(1);
  return {*app_->add_subcommand(name, summary)->require_subcommand(0)->footer("Example:\n  " + example), *invocation_};
}

void Command::on_run(Action action) {
  group("Options");
  option("--jobs", "N", invocation_->jobs, "Threads to use; all cores by default");
  std::vector<std::string> others;
  for (const CLI::Option* hidden : app_->get_options()) {
    if (hidden->get_group().empty()) others.push_back("--" + hidden->get_lnames().front() + ",");
  }
  if (!others.empty()) {
    constexpr std::size_t help_width = 78;
    others.insert(others.end(), {"--help-all"});
    app_->footer("Further options, which --help-all explains:\n  " +
                 joined(report::broken_lines(joined(others, " "), help_width), "\n  ") + "\n\n" + app_->get_footer());
  }
  app_->callback([invocation = invocation_, action = std::move(action)] { invocation->action = action; });
}

void Command::flag(const std::string& name, bool& target, const std::string& help) {
  if (is_named()) place(*app_->add_flag(name, target, help));
}

void Command::group(const std::string& heading, bool common) {
  heading_ = heading;
  common_ = common;
}

/// Declaring the options of all commands would take a good part of each start.
bool Command::is_named() const { return std::ranges::count(invocation_->arguments, app_->get_name()) > 0; }

void Command::place(CLI::Option& option) { option.group(common_ || invocation_->explains_all ? heading_ : ""); }

void Command::add(const std::string& name, const std::string& placeholder, const std::string& help, bool needed,
                  bool repeatable, Store store) {
  if (!is_named()) return;
  const auto store_all = [store = std::move(store)](const CLI::results_t& texts) {
    for (const std::string& text : texts) store(text);
    return true;
  };
  CLI::Option* option = app_->add_option(name, store_all, help)->type_name(placeholder)->required(needed);
  place(*option);
  if (!repeatable) return;
  // A repeated flag takes one value each time, so that it cannot swallow the file names after it.
  if (name.starts_with('-')) {
    option->take_all();
  } else {
    option->expected(1, -1)->allow_extra_args()->take_all();
  }
}

void Command::parse(const std::string& /*name*/, const std::string& text, std::string& value) { value = text; }

void Command::parse(const std::string& name, const std::string& text, std::filesystem::path& value) {
  if (text.empty()) throw UsageError(fmt::format("{} is empty, but must name a file or folder.", name));
  value = std::u8string(text.begin(), text.end());
}

void Command::parse(const std::string& name, const std::string& text, double& value) {
  const auto number = parse_number(text);
  if (!number) throw UsageError(fmt::format("{} is '{}', but must be a number.", name, text));
  value = *number;
}

void Command::parse(const std::string& name, const std::string& text, std::uint64_t& value) {
  const char* const end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc{} || result.ptr != end) {
    throw UsageError(fmt::format("{} is '{}', but must be a whole number of 0 or more.", name, text));
  }
}

Registration::Registration(int position, void (*declare)(Command& program)) {
  registered_commands().emplace(position, declare);
}

ExitCode exit_code_of(const BatchOutcome& outcome) {
  if (outcome.failed > 0 || outcome.ok == 0) return ExitCode::input_failed;
  return outcome.passed.value_or(true) ? ExitCode::done : ExitCode::limit_violated;
}

ExitCode run(const std::vector<std::string>& arguments, Console& console) {
  const FlagWording flags;
  const OwnSignals signals;
  const report::TerminalWidth width(console.columns);
  console.arguments = arguments;
  try {
    return parse_and_run(arguments, console);
  } catch (const UsageError& error) {
    console.err << "asperity: " << error.what() << '\n';
    return ExitCode::wrong_usage;
  } catch (const std::bad_alloc&) {
    console.err << "asperity: The memory ran out; use fewer points, a smaller area or fewer --jobs.\n";
  } catch (const std::exception& error) {
    console.err << "asperity: " << error.what() << '\n';
  }
  return ExitCode::input_failed;
}

}  // namespace asperity::cli
