#include "workflows/shared/publish.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <set>
#include <sstream>

#include "asperity/version.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "core/wording.hpp"
#include "io/table/cells.hpp"
#include "workflows/shared/inputs.hpp"

namespace asperity {
namespace {

namespace fs = std::filesystem;

/// Contents by path relative to the output folder.
using Files = std::map<std::string, std::string_view>;
using SharedDocument = std::shared_ptr<const report::Document>;

/// Lower-case letters and digits with dashes between, which every file system takes.
std::string slug(std::string_view title) {
  constexpr std::size_t longest = 60;
  std::string name;
  for (const char letter : lower_case(title)) {
    if ((letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9')) {
      name += letter;
    } else if (!name.empty() && !name.ends_with('-')) {
      name += '-';
    }
  }
  name.resize(std::min(name.size(), longest));
  return name.ends_with('-') ? name.substr(0, name.size() - 1) : name;
}

std::optional<report::Figure> figure_in(const report::Block& block) {
  if (const auto* chart = std::get_if<report::Chart>(&block)) return *chart;
  if (const auto* map = std::get_if<report::ColourMap>(&block)) return *map;
  return std::nullopt;
}

void add_plots(StreamedFiles& files, const SharedDocument& document, const std::string& format) {
  for (std::size_t index = 0; index < document->size(); ++index) {
    const auto section = document->section(index);
    for (std::size_t block = 0; block < section->blocks.size(); ++block) {
      const auto figure = figure_in(section->blocks[block]);
      if (!figure) continue;
      const std::string title = std::visit([](const auto& content) { return content.title; }, *figure);
      std::string stem = slug(slug(section->title) + " " + title);
      if (stem.empty()) stem = "plot";
      std::string name = fmt::format("plots/{}.{}", stem, format);
      for (int number = 2; files.contains(name); ++number) name = fmt::format("plots/{}-{}.{}", stem, number, format);
      files[name] = [document, index, block,
                     draw = format == "svg" ? report::to_svg : report::to_png](std::ostream& stream) {
        stream << draw(figure_in(document->section(index)->blocks.at(block)).value());
      };
    }
  }
}

std::vector<std::pair<std::string, report::LongTable>> all_tables(const Publication& publication) {
  auto tables = publication.long_tables;
  for (const auto& [stem, table] : publication.tables) tables.emplace_back(stem, in_one_part(table));
  for (auto& [stem, table] : tables) table = in_unit(table, publication.unit);
  return tables;
}

report::Document document_of(const Publication& publication) {
  report::Document document = in_unit(publication.report(), publication.unit);
  document.letterhead = publication.letterhead;
  return document;
}

void write_workbook(const Publication& publication, std::ostream& stream) {
  std::vector<report::LongTable> sheets;
  if (publication.first_sheet) sheets.push_back(in_unit(*publication.first_sheet, publication.unit));
  for (const auto& [stem, table] : all_tables(publication)) sheets.push_back(table);
  write_xlsx(sheets, stream);
}

StreamedFiles streamed_files(const OutputOptions& options, const Publication& publication) {
  StreamedFiles files = publication.streamed;
  const auto tables = all_tables(publication);
  for (const auto& named : tables) {
    files[named.first + ".csv"] = [table = named.second, &options](std::ostream& stream) {
      write_csv(table, options.decimal_comma, stream);
    };
  }
  if (options.xlsx && !tables.empty())
    files["results.xlsx"] = [&](std::ostream& stream) { write_workbook(publication, stream); };
  if (options.tables_only || !publication.report) return files;
  const SharedDocument document = std::make_shared<const report::Document>(document_of(publication));
  files["report.html"] = [document](std::ostream& stream) { write_html(*document, stream); };
  if (options.pdf) files["report.pdf"] = [document](std::ostream& stream) { write_pdf(*document, stream); };
  if (!options.plots.empty()) add_plots(files, document, options.plots);
  return files;
}

void refuse_to_replace_inputs(const fs::path& folder, const Files& files, const std::vector<fs::path>& inputs) {
  for (const fs::path& input : inputs) {
    std::error_code error;
    if (!fs::is_regular_file(input, error)) continue;
    const auto file = files.find(io::utf8(fs::relative(input, folder, error)));
    if (file == files.end() || io::read_file(input) == file->second) continue;
    throw UsageError(fmt::format("{} would be replaced by a result of this run; choose another folder with `out`.",
                                 io::utf8(input)));
  }
}

std::set<std::string> written_earlier(const fs::path& folder) {
  std::set<std::string> names;
  std::error_code error;
  if (!fs::is_regular_file(folder / batch::output_marker, error)) return names;
  const std::string list = io::read_file(folder / batch::output_marker);
  for (const std::string_view line : split(list, '\n')) {
    if (fs::is_regular_file(folder / io::path_from_utf8(line), error)) names.emplace(line);
  }
  return names;
}

constexpr const char* outdated_folder = "outdated/";

/// Rather than a product such as a model, which stays where it is.
bool shows_results(const std::string& name) {
  const bool is_table = name.ends_with(".csv") && name.find('/') == std::string::npos;
  const bool is_plot = name.starts_with("plots/") && name.find("..") == std::string::npos;
  return is_table || is_plot || name == "report.html" || name == "report.pdf" || name == "results.xlsx";
}

Published write_folder(const fs::path& folder, const Files& files, const StreamedFiles& streamed,
                       const Publication& publication, const std::vector<fs::path>& inputs) {
  const std::optional<io::OutputFile>& product = publication.product;
  refuse_to_replace_inputs(folder, files, inputs);
  std::set<std::string> earlier = written_earlier(folder);
  std::error_code error;
  if (product && files.contains(io::utf8(fs::relative(fs::absolute(product->path), fs::absolute(folder), error))))
    throw UsageError(
        fmt::format("`output` names {}, which the report needs; choose another name.", io::utf8(product->path)));
  std::string list;
  // The list comes first, so that no file of ours is ever there without it.
  std::vector<io::OutputFile> outputs{{folder / batch::output_marker}};
  for (const auto& [name, content] : files) {
    const fs::path path = folder / io::path_from_utf8(name);
    if (earlier.erase(name) == 0 && fs::is_regular_file(path, error) &&
        (streamed.contains(name) || io::read_file(path) != content)) {
      throw UsageError(
          fmt::format("{} is no result of an earlier run here, and would be replaced; move it, or choose another "
                      "folder with `out`.",
                      io::utf8(path)));
    }
    outputs.push_back({path, content, streamed.contains(name) ? streamed.at(name) : nullptr});
    list += name + '\n';
  }
  earlier.insert(publication.written.begin(), publication.written.end());
  std::vector<std::string> stale;
  std::ranges::copy_if(earlier, std::back_inserter(stale), shows_results);
  for (const std::string& name : stale) earlier.insert(outdated_folder + name);
  for (const std::string& name : earlier) list += name + '\n';
  outputs.front().content = list;
  if (product) outputs.push_back(*product);
  io::write_files(outputs);
  Published published{{folder / (files.contains("report.html") ? "report.html" : "results.json")}};
  for (const std::string& name : stale) {
    const fs::path target = folder / io::path_from_utf8(outdated_folder + name);
    fs::create_directories(target.parent_path(), error);
    fs::rename(folder / io::path_from_utf8(name), target, error);
    if (error)
      throw Error(fmt::format("{} is from an earlier run and cannot be moved away; close it, and run again.",
                              io::utf8(folder / io::path_from_utf8(name))));
  }
  if (!stale.empty()) {
    published.warnings.push_back(fmt::format(
        "{}{} of an earlier run may contradict these results, and went to {}.", stale.front(),
        stale.size() > 1 ? fmt::format(" and {} more", stale.size() - 1) : "", io::utf8(folder / outdated_folder)));
  }
  return published;
}

std::string document_text(const nlohmann::ordered_json& result, const std::optional<io::OutputFile>& product) {
  nlohmann::ordered_json document{{"schema", 1}, {"version", version()}};
  if (!result.is_null()) document.update(result);
  if (product) document["output"] = io::utf8(product->path);
  return document.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + '\n';
}

}  // namespace

void validate(const OutputOptions& options) {
  if (!options.plots.empty() && options.plots != "svg" && options.plots != "png") {
    throw UsageError(fmt::format("`plots` is '{}', but must be svg or png.", options.plots));
  }
  if ((options.pdf || !options.plots.empty()) && options.tables_only) {
    throw UsageError("`tables_only` leaves nothing for `pdf` or `plots` to draw; drop one of them.");
  }
  if (!options.out) return;
  std::error_code error;
  if (io::is_listed(io::ending_of(*options.out), "|.x3p|.sdf|.sur|.gsf|.tif|.csv|.json|.nc|.cls|.html|.pdf|.xlsx|") &&
      !fs::is_directory(*options.out, error)) {
    throw UsageError(
        fmt::format("`out` names the folder for the report, but {} looks like a file; drop the ending, or use `output` "
                    "if the command has it.",
                    io::utf8(*options.out)));
  }
  io::check_writable(*options.out);
}

report::LengthUnit length_unit(ReportUnit unit) {
  if (unit == ReportUnit::um) return {};
  return unit == ReportUnit::nm ? report::LengthUnit{"nm", 1e-3} : report::LengthUnit{"µin", 1e-6 * um_per_inch};
}

void set_style(Publication& publication, const ScanOptions& options) {
  publication.unit = length_unit(options.report_unit);
  publication.letterhead.lab = options.protocol.lab;
  if (options.protocol.logo.empty()) return;
  try {
    publication.letterhead.logo_png = io::read_file(io::path_from_utf8(options.protocol.logo));
  } catch (const Error& error) {
    throw UsageError(fmt::format("`logo`: {}", error.what()));
  }
  if (!publication.letterhead.logo_png.starts_with("\x89PNG"))
    reject_setting("logo", options.protocol.logo, "a PNG file");
}

std::string json_document(const nlohmann::ordered_json& result) { return document_text(result, {}); }

const Publication& Report::content() const {
  if (!content_) throw UsageError("This report is empty; take one from the result of a job.");
  return *content_;
}

void Report::write(ReportFormat format, std::ostream& stream) const {
  const Publication& publication = content();
  if (format == ReportFormat::text) {
    stream << publication.summary;
  } else if (format == ReportFormat::json && publication.streamed.contains("results.json")) {
    publication.streamed.at("results.json")(stream);
  } else if (format == ReportFormat::json) {
    stream << document_text(publication.result, publication.product);
  } else if (format == ReportFormat::xlsx) {
    write_workbook(publication, stream);
  } else if (publication.report) {
    (format == ReportFormat::html ? report::write_html : report::write_pdf)(document_of(publication), stream);
  } else {
    throw UsageError("This result has tables only.");
  }
}

std::string Report::bytes(ReportFormat format) const {
  std::ostringstream stream;
  write(format, stream);
  return std::move(stream).str();
}

std::vector<std::string> Report::tables() const {
  std::vector<std::string> names;
  for (const auto& [name, table] : all_tables(content())) names.push_back(name);
  return names;
}

std::string Report::csv(const std::string& table) const {
  for (const auto& [name, rows] : all_tables(content())) {
    if (name != table) continue;
    std::ostringstream stream;
    write_csv(rows, false, stream);
    return std::move(stream).str();
  }
  throw UsageError(fmt::format("There is no table '{}'; there are {}.", table, joined(tables(), ", ")));
}

Published Report::publish(const OutputOptions& options) const {
  validate(options);
  const Publication& publication = content();
  const std::optional<io::OutputFile>& product = publication.product;
  Published published;
  if (options.out) {
    const std::string json = document_text(publication.result, product);
    const StreamedFiles streamed = streamed_files(options, publication);
    Files files(publication.files.begin(), publication.files.end());
    for (const auto& [name, writer] : streamed) files[name] = {};
    files.emplace("results.json", json);
    published = write_folder(*options.out, files, streamed, publication, options.inputs);
  } else if (product) {
    io::write_files({&*product, 1});
  }
  if (options.out && publication.after_writing) publication.after_writing();
  if (product) published.files.insert(published.files.begin(), product->path);
  return published;
}

}  // namespace asperity
