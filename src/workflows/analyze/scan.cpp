#include "workflows/analyze/scan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "core/units.hpp"
#include "core/warnings.hpp"
#include "evaluation/limits.hpp"
#include "evaluation/printed.hpp"
#include "io/checksum.hpp"
#include "io/files.hpp"
#include "io/json_values.hpp"
#include "io/scan_files.hpp"
#include "report/detail.hpp"
#include "workflows/shared/evaluation_json.hpp"
#include "workflows/shared/evaluation_report.hpp"
#include "workflows/shared/name_pattern.hpp"
#include "workflows/shared/tally.hpp"

namespace asperity::batch {
namespace {

using Json = nlohmann::ordered_json;
using io::or_null;
using namespace report;

std::string value_of(const Fields& items, std::string_view key) {
  const auto item = std::ranges::find_if(items, [&](const auto& entry) { return lower_case(entry.first) == key; });
  return item == items.end() ? "" : item->second;
}

Protocol completed(Protocol protocol, const Fields& fields, const Fields& metadata) {
  const auto complete = [&](std::string& text, std::string_view key) {
    if (text.empty()) text = value_of(fields, key);
    if (text.empty()) text = value_of(metadata, key);
  };
  complete(protocol.part, "part");
  complete(protocol.operator_name, "operator");
  complete(protocol.instrument, "instrument");
  complete(protocol.date, "date");
  return protocol;
}

void add_placement(Json& result, const ScanOptions& options, const Placement& placement) {
  if (!options.fields.empty()) result["fields"] = Json::object();
  for (const auto& [name, value] : placement.fields.value_or(Fields{})) result["fields"][name] = value;
  for (const auto& [name, value] : placement.group) result["group"][name] = value;
  for (std::size_t i = 0; i < placement.rules.size(); ++i) result["limits"][i]["rule"] = rule_name(placement.rules[i]);
}

Json instrument_json(std::span<const PrintedValue> values) {
  Json list = Json::array();
  for (const auto& [printed, ours, explanation] : values) {
    list.push_back({{"name", printed.name},
                    {"value", printed.value},
                    {"unit", printed.unit},
                    {"ours", or_null(ours)},
                    {"explanation", or_null(explanation)}});
  }
  return list;
}

Table instrument_table(std::span<const PrintedValue> values, const std::string& standard) {
  Table table{.title = "Printed by the instrument, under " + (standard.empty() ? "its own settings" : standard),
              .columns = {{"Name"}, {"Unit"}, {"Instrument"}, {"Asperity"}, {"Difference", "", 2}, {"Why"}}};
  for (const auto& [printed, ours, explanation] : values) {
    table.rows.push_back(
        {printed.name, printed.unit, printed.value, ours, ours ? Cell(*ours - printed.value) : Cell(), explanation});
  }
  return table;
}

Facts protocol_facts(const Protocol& protocol, const Scan& scan, const Grid& grid, const Fields& fields) {
  Facts facts{"Scan",
              {{"Part", protocol.part},
               {"Operator", protocol.operator_name},
               {"Instrument", protocol.instrument},
               {"Date", protocol.date}}};
  std::vector<std::string> missing;
  for (const auto& [name, text] : facts.items) {
    if (text.empty()) missing.push_back(lower_case(name));
  }
  std::erase_if(facts.items, [](const auto& item) { return item.second.empty(); });
  if (!missing.empty()) facts.items.emplace_back("Not stated", joined(missing, ", "));
  for (const auto& field : fields) {
    if (value_of(facts.items, lower_case(field.first)) != field.second) facts.items.push_back(field);
  }
  std::string points =
      grid.is_profile() ? fmt::format("{} points", grid.nx) : fmt::format("{} × {} points", grid.nx, grid.ny);
  if (grid.has_spacing()) points += " at " + format_length(grid.dx_um);
  if (grid.has_spacing() && !grid.is_profile()) points += " × " + format_length(grid.dy_um);
  facts.items.emplace_back("Content", scan.format + ", " + points);
  return facts;
}

/// A copy of `scan` that takes its heights along, unless printed results are yet to be explained.
Scan with_heights(Scan& scan) {
  if (!scan.instrument_results.empty()) return scan;
  Surface heights = std::exchange(scan.surface, {});
  Scan copy = scan;
  copy.surface = std::move(heights);
  return copy;
}

/// Writes the files that belong to one scan.
class Outputs {
 public:
  // The name tells apart equal file names, and the results of other settings or of an earlier content.
  Outputs(const ScanJob& job, const std::string& sha256) : job_(job), sha256_(sha256) {}

  void add_surface(std::string_view kind, const Scan& saved, std::vector<std::string>& warnings) {
    if (saved.surface.heights().empty()) return;
    const std::string name = name_for(surface_folder, kind, job_.options.surface_format);
    const io::EncodedScan encoded = io::encode_scan(saved, io::path_from_utf8(name));
    add_warnings(warnings, encoded.warnings);
    write(name, encoded.bytes);
  }

  void add_table(std::string_view kind, const Table& table) {
    write(name_for(spectrum_folder, kind, "csv"), to_csv(table));
  }

  const std::vector<std::string>& names() const { return names_; }

 private:
  std::string name_for(std::string_view folder, std::string_view kind, std::string_view ending) const {
    constexpr std::size_t longest_stem = 150;
    const std::string stem = io::utf8(io::path_from_utf8(job_.input.file).stem());
    const std::string mark = io::sha256(job_.input.file + '\0' + job_.settings + sha256_).substr(0, mark_length);
    return fmt::format("{}/{}-{}-{}.{}", folder, stem.size() <= longest_stem ? stem : "scan", mark, kind, ending);
  }

  void write(const std::string& name, std::string_view content) {
    io::write_file(*job_.out / io::path_from_utf8(name), content);
    names_.push_back(name);
  }

  const ScanJob& job_;
  const std::string& sha256_;
  std::vector<std::string> names_;
};

/// Writes the surfaces and spectra that were asked for, and returns the spectra's part of the page.
std::vector<Block> add_extras(const ScanJob& job, const Scan& scan, Evaluation& evaluation, Outputs& outputs) {
  if (!job.out) return {};
  if (!job.options.surface_format.empty()) {
    const auto applied = [](std::optional<double> length_um) { return length_um > 0 ? length_um : std::nullopt; };
    const InstrumentFilter filter{applied(evaluation.settings.lambda_s_um), applied(evaluation.settings.lambda_c_um)};
    const auto saved = [&](const Surface& surface, const std::optional<InstrumentFilter>& filtered) {
      return Scan{.surface = surface,
                  .metadata = scan.metadata,
                  .filtered = filtered,
                  .rotation = scan.rotation,
                  .filled_pct = std::max(scan.filled_pct, evaluation.filled_pct)};
    };
    outputs.add_surface("primary", saved(evaluation.primary, {}), evaluation.warnings);
    outputs.add_surface("roughness", saved(evaluation.roughness, filter), evaluation.warnings);
  }
  if (!job.options.spectra) return {};
  if (!evaluation.surface().grid().has_spacing()) {
    evaluation.warnings.emplace_back("There are no spectra, because the scan has no point spacing.");
    return {};
  }
  Spectra spectra = spectra_of(evaluation.surface());
  outputs.add_table("spectrum", spectra.density);
  outputs.add_table("autocorrelation", spectra.correlation);
  return std::move(spectra.blocks);
}

Section page_of(const Scan& scan, const Evaluation& evaluation, std::span<const PrintedValue> printed, Facts protocol,
                std::vector<Block> spectra) {
  Section page{.blocks = evaluation_blocks(evaluation)};
  if (!printed.empty()) page.blocks.emplace_back(instrument_table(printed, value_of(scan.metadata, "standard")));
  std::ranges::move(spectra, std::back_inserter(page.blocks));
  page.blocks.emplace_back(std::move(protocol));
  return page;
}

}  // namespace

std::string result_text(const Json& result) { return result.dump(-1, ' ', false, Json::error_handler_t::replace); }

Entry analyze_scan(const ScanJob& job, std::string bytes, const std::string& sha256, Json& result) {
  Scan scan = io::decode_scan(std::move(bytes), io::path_from_utf8(job.input.file), job.options.read);
  const Grid grid = scan.surface.grid();
  const Placement placement = place_scan(job.input.file, job.options);
  const std::optional<Fields>& fields = placement.fields;
  if (!fields)
    scan.warnings.push_back(
        fmt::format("The name does not match the pattern {}, so it gives no fields.", job.options.fields));
  scan.cloud = {};
  Evaluation evaluation = evaluate(with_heights(scan), job.options.evaluation);
  const std::vector<PrintedValue> printed = compare_printed(scan, job.options.evaluation, evaluation);
  Outputs outputs(job, sha256);
  std::vector<Block> spectra = add_extras(job, scan, evaluation, outputs);
  const Protocol protocol = completed(job.options.protocol, fields.value_or(Fields{}), scan.metadata);

  result = {{"file", job.input.file}, {"status", "ok"}, {"error", nullptr}, {"sha256", sha256},
            {"format", scan.format},  {"nx", grid.nx},  {"ny", grid.ny}};
  result["dx_um"] = grid.has_spacing() ? Json(grid.dx_um) : Json();
  result["dy_um"] = grid.has_spacing() && !grid.is_profile() ? Json(grid.dy_um) : Json();
  result["protocol"] = {{"part", or_null(protocol.part)},
                        {"operator", or_null(protocol.operator_name)},
                        {"instrument", or_null(protocol.instrument)},
                        {"date", or_null(protocol.date)}};
  Json evaluated = evaluation_json(evaluation);
  for (const auto& item : evaluated.items()) result[item.key()] = std::move(item.value());
  if (!printed.empty()) result["instrument_results"] = instrument_json(printed);
  if (!outputs.names().empty()) result["outputs"] = outputs.names();
  add_placement(result, job.options, placement);

  // The checksum does not cover side files, so a result that depends on one is never used again.
  Entry entry{scan.side_files.empty() ? sha256 : "", result_text(result), outputs.names(), job.page_detail};
  if (job.page_detail > 0) {
    Facts facts = protocol_facts(protocol, scan, grid, fields.value_or(Fields{}));
    facts.items.emplace_back("SHA-256", sha256);
    Section page = page_of(scan, evaluation, printed, std::move(facts), std::move(spectra));
    limit_detail(page, job.page_detail);
    entry.page = pack(page);
  }
  return entry;
}

Entry unevaluated(const ScanJob& job, ScanStatus status, const std::string& error, Json& result) {
  const bool failed = status == ScanStatus::failed;
  const std::vector<LimitCheck> checks = failed ? unmet_checks(job.options) : std::vector<LimitCheck>();
  result = {{"file", job.input.file},
            {"status", status_name(status)},
            {"error", error},
            {"verdict", checks.empty() ? Json() : verdict_json(false)},
            {"limits", limits_json(checks)},
            {"warnings", Json::array()},
            {"settings", Json::object()},
            {"parameters", Json::object()}};
  if (failed) add_placement(result, job.options, place_scan(job.input.file, job.options));
  return {.json = result_text(result)};
}

}  // namespace asperity::batch
