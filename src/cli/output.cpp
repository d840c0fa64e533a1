#include "cli/output.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <ostream>
#include <set>

#include "asperity/error.hpp"
#include "asperity/version.hpp"
#include "core/text.hpp"
#include "io/table/cells.hpp"

namespace asperity::cli {
namespace {
namespace fs = std::filesystem;

/// Contents by path relative to the output folder.
using Files = std::map<std::string, std::string_view>;
using Document = std::shared_ptr<const report::Document>;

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

void add_plots(StreamedFiles& files, const Document& document, const std::string& format) {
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

StreamedFiles streamed_files(const OutputFlags& flags, const Publication& publication) {
  StreamedFiles files = publication.streamed;
  std::vector<report::LongTable> sheets;
  const auto add_table = [&](const std::string& stem, const report::LongTable& table) {
    files[stem + ".csv"] = [table, &flags](std::ostream& stream) { write_csv(table, flags.decimal_comma, stream); };
    sheets.push_back(table);
  };
  for (const auto& [stem, table] : publication.long_tables) add_table(stem, table);
  for (const auto& [stem, table] : publication.tables) add_table(stem, in_one_part(table));
  if (flags.xlsx && !sheets.empty())
    files["results.xlsx"] = [sheets](std::ostream& stream) { write_xlsx(sheets, stream); };
  if (!flags.wants_report() || !publication.report) return files;
  const Document document = std::make_shared<const report::Document>(publication.report());
  files["report.html"] = [document](std::ostream& stream) { write_html(*document, stream); };
  if (flags.pdf) files["report.pdf"] = [document](std::ostream& stream) { write_pdf(*document, stream); };
  if (!flags.plots.empty()) add_plots(files, document, flags.plots);
  return files;
}

void refuse_to_replace_inputs(const fs::path& folder, const Files& files, const std::vector<std::string>& arguments) {
  for (const std::string& argument : arguments) {
    const fs::path input =
        io::path_from_utf8(argument.starts_with("--") ? argument.substr(argument.find('=') + 1) : argument);
    std::error_code error;
    if (!fs::is_regular_file(input, error)) continue;
    const auto file = files.find(io::utf8(fs::relative(input, folder, error)));
    if (file == files.end() || io::read_file(input) == file->second) continue;
    throw UsageError(fmt::format("{} would be replaced by a result of this run; choose another folder with --out.",
                                 io::utf8(input)));
  }
}

std::set<std::string> written_earlier(const fs::path& folder) {
  std::set<std::string> names;
  std::error_code error;
  if (!fs::is_regular_file(folder / output_marker, error)) return names;
  const std::string list = io::read_file(folder / output_marker);
  for (const std::string_view line : split(list, '\n')) {
    if (fs::is_regular_file(folder / io::path_from_utf8(line), error)) names.emplace(line);
  }
  return names;
}

/// Returns the name of the file to look at first.
std::string write_folder(const fs::path& folder, const Files& files, const StreamedFiles& streamed,
                         const std::optional<io::OutputFile>& product, Console& console) {
  refuse_to_replace_inputs(folder, files, console.arguments);
  std::set<std::string> earlier = written_earlier(folder);
  std::error_code error;
  if (product && files.contains(io::utf8(fs::relative(fs::absolute(product->path), fs::absolute(folder), error))))
    throw UsageError(fmt::format("-o names {}, which the report needs; choose another name.", io::utf8(product->path)));
  std::string list;
  // The list comes first, so that no file of ours is ever there without it.
  std::vector<io::OutputFile> outputs{{folder / output_marker}};
  for (const auto& [name, content] : files) {
    const fs::path path = folder / io::path_from_utf8(name);
    if (earlier.erase(name) == 0 && fs::is_regular_file(path, error) &&
        (streamed.contains(name) || io::read_file(path) != content)) {
      throw UsageError(
          fmt::format("{} is no result of an earlier run here, and would be replaced; move it, or choose another "
                      "folder with --out.",
                      io::utf8(path)));
    }
    outputs.push_back({path, content, streamed.contains(name) ? streamed.at(name) : nullptr});
    list += name + '\n';
  }
  for (const std::string& name : earlier) list += name + '\n';
  outputs.front().content = list;
  if (product) outputs.push_back(*product);
  io::write_files(outputs);
  if (!earlier.empty()) {
    const std::string others = earlier.size() > 1 ? fmt::format(" and {} more", earlier.size() - 1) : "";
    console.err << fmt::format("asperity: {} still holds {}{} from an earlier run.\n", io::utf8(folder),
                               *earlier.begin(), others);
  }
  return files.contains("report.html") ? "report.html" : "results.json";
}

std::string document_text(const nlohmann::ordered_json& result, const std::optional<io::OutputFile>& product) {
  nlohmann::ordered_json document{{"schema", 1}, {"version", version()}};
  if (!result.is_null()) document.update(result);
  if (product) document["output"] = io::utf8(product->path);
  return document.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + '\n';
}

}  // namespace

void OutputFlags::add_to(Command& command, const std::string& command_name) {
  default_folder = "asperity-" + command_name;
  command.flag("--json", json, "Print the result as JSON; write no folder unless --out is given");
  command.option("--out", "DIR", out, "Folder for the report and tables; " + default_folder.string() + " by default");
  command.flag("--pdf", pdf, "Also write the report as PDF");
  command.flag("--xlsx", xlsx, "Also write the tables as a workbook");
  command.option("--plots", "svg|png", plots, "Also write each plot as a file");
  command.flag("--decimal-comma", decimal_comma, "Write CSV with semicolons and decimal commas");
  command.flag("--tables-only", tables_only, "Write no report");
}

std::optional<fs::path> OutputFlags::folder() const {
  return out || json || default_folder.empty() ? out : default_folder;
}

void OutputFlags::check() const {
  if (!plots.empty() && plots != "svg" && plots != "png") {
    throw UsageError(fmt::format("--plots is '{}', but must be svg or png.", plots));
  }
  const bool pictures = pdf || !plots.empty();
  if (pictures && tables_only)
    throw UsageError("--tables-only leaves nothing for --pdf or --plots to draw; drop one of them.");
  if (const auto target = folder()) {
    const std::string ending = io::ending_of(*target);
    std::error_code error;
    if (io::is_listed(ending, "|.x3p|.sdf|.sur|.gsf|.tif|.csv|.json|.nc|.cls|.html|.pdf|.xlsx|") &&
        !fs::is_directory(*target, error)) {
      throw UsageError(
          fmt::format("--out names the folder for the report, but {} looks like a file; drop the ending, or use -o if "
                      "the command has it.",
                      io::utf8(*target)));
    }
    io::check_writable(*target);
  } else if (pictures || xlsx) {
    throw UsageError("--json alone writes no files; add --out DIR for --pdf, --xlsx or --plots.");
  }
}

std::string json_document(const nlohmann::ordered_json& result) { return document_text(result, {}); }

void publish(const OutputFlags& flags, const nlohmann::ordered_json& result, const Publication& publication,
             Console& console) {
  flags.check();
  const std::optional<io::OutputFile>& product = publication.product;
  const std::string json = document_text(result, product);
  // Printed first, so that a full disk does not cost the user the numbers as well.
  if (flags.json && publication.streamed.contains("results.json")) {
    publication.streamed.at("results.json")(console.out);
  } else {
    console.out << (flags.json ? json : publication.summary);
  }
  std::vector<fs::path> written;
  if (product) written.push_back(product->path);
  if (const auto folder = flags.folder()) {
    const StreamedFiles streamed = streamed_files(flags, publication);
    Files files(publication.files.begin(), publication.files.end());
    for (const auto& [name, writer] : streamed) files[name] = {};
    files.emplace("results.json", json);
    written.push_back(*folder / write_folder(*folder, files, streamed, product, console));
  } else if (product) {
    io::write_files({&*product, 1});
  }
  for (const fs::path& path : written) {
    if (!flags.json) console.out << "Written: " << io::utf8(path) << '\n';
  }
}

}  // namespace asperity::cli
