#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>

#include "asperity/version.hpp"
#include "cli/output.hpp"
#include "evaluation/limits.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "system/this_program.hpp"
#include "workflows/selftest/selftest.hpp"
#include "workflows/shared/publish.hpp"

namespace asperity::cli {
namespace {

using Json = nlohmann::ordered_json;

Json check_json(const SelfCheck& check) {
  return {{"surface", check.surface},
          {"quantity", check.quantity},
          {"unit", check.unit},
          {"expected", check.expected},
          {"found", check.found ? Json(*check.found) : Json()},
          {"reason", check.found ? Json() : Json(check.reason)},
          {"tolerance", check.tolerance},
          {"verdict", verdict_name(check.passed())}};
}

ExitCode selftest(const OutputFlags& output, const std::string& operator_name, Console& console) {
  output.check();
  const std::vector<SelfCheck> checks = run_selftest();
  std::vector<SelfCheck> failed = checks;
  std::erase_if(failed, [](const SelfCheck& check) { return check.passed(); });
  const std::string verdict =
      failed.empty()
          ? fmt::format("Pass: all {} checks are within their tolerances.", checks.size())
          : fmt::format("Fail: {} of {} checks are not within their tolerances.", failed.size(), checks.size());
  std::error_code unknown;
  const std::string sha256 =
      std::filesystem::exists(program_file(), unknown) ? io::sha256(io::read_file(program_file())) : "";
  const std::string time = current_time();

  Json result{{"verdict", verdict_name(failed.empty())},
              {"time", time},
              {"operator", operator_name.empty() ? Json() : Json(operator_name)},
              {"program_sha256", sha256.empty() ? Json() : Json(sha256)}};
  for (const SelfCheck& check : checks) result["checks"].push_back(check_json(check));
  const auto protocol = [&] {
    const report::Facts facts{"",
                              {{"Program", fmt::format("Asperity {}", version())},
                               {"SHA-256", sha256.empty() ? "not known" : sha256},
                               {"Run", time},
                               {"Operator", operator_name.empty() ? "not stated" : operator_name}}};
    const report::Paragraph scope{
        "The program evaluated surfaces whose results follow from their formulas. The tolerances allow for "
        "sampling. This checks the software only: it is no calibration of an instrument and no certificate of "
        "conformity."};
    return report::Document{"Self-test protocol",
                            {{"Result",
                              {report::Paragraph{verdict, failed.empty() ? report::Tone::good : report::Tone::bad},
                               facts, scope, selftest_table(checks)}}}};
  };
  hand_over(to_report({.result = result,
                       .summary = (failed.empty() ? "" : to_text(selftest_table(failed))) + verdict + '\n',
                       .report = protocol,
                       .tables = {{"results", selftest_table(checks)}}}),
            output, console);
  return failed.empty() ? ExitCode::done : ExitCode::limit_violated;
}

void declare_selftest(Command& program) {
  const auto output = std::make_shared<OutputFlags>();
  const auto operator_name = std::make_shared<std::string>();
  Command command = program.subcommand("selftest", "Check this program against surfaces with known results",
                                       "asperity selftest --operator \"QA lab\" --pdf --out audit");
  output->add_to(command, "selftest");
  command.option("--operator", "TEXT", *operator_name, "For the protocol");
  command.on_run([output, operator_name](Console& console) { return selftest(*output, *operator_name, console); });
}

const Registration selftest_registration(100, declare_selftest);

}  // namespace
}  // namespace asperity::cli
