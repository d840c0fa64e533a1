#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "core/units.hpp"
#include "report/escape.hpp"
#include "workflows/analyze/tables.hpp"
#include "workflows/shared/evaluation_report.hpp"

namespace asperity::batch {
namespace {

using namespace report;

/// Says each note once. Notes that differ only in their figures are one note.
class Notes {
 public:
  explicit Notes(std::string_view kind) : kind_(kind) {}

  void add(const std::string& file, const std::string& text) {
    if (text.empty()) return;
    std::string words = text;
    std::erase_if(words,
                  [](char letter) { return std::string_view("0123456789.-").find(letter) != std::string_view::npos; });
    auto note = std::ranges::find(notes_, words, &Note::words);
    if (note == notes_.end()) note = notes_.insert(note, {words, text, file});
    ++note->count;
    note->varies = note->varies || text != note->first_text;
  }

  std::string text(bool with_files) const {
    std::string all;
    for (const Note& note : notes_) {
      all += kind_;
      if (with_files && note.count == 1) all += " on " + note.first_file;
      if (with_files && note.count > 1)
        all += fmt::format(" on {} scans{}", note.count, note.varies ? ", such as " + note.first_file : "");
      all += ": " + printable(note.first_text) + '\n';
    }
    return all;
  }

 private:
  struct Note {
    std::string words;
    std::string first_text;
    std::string first_file;
    std::size_t count = 0;
    bool varies = false;
  };

  std::string_view kind_;
  std::vector<Note> notes_;
};

std::string printed_note(const Result& result) {
  std::vector<std::string> pairs;
  std::string explanation;
  for (const Printed& printed : result.printed) {
    const std::string& name = printed.result.name;
    if (!printed.ours || !(name == "Ra" || name == "Rq" || name == "Rz")) continue;
    pairs.push_back(
        fmt::format("{} {} µm (ours {})", name, format_number(printed.result.value), format_number(*printed.ours)));
    if (explanation.empty() && !printed.explanation.empty()) explanation = "; " + printed.explanation;
  }
  return pairs.empty() ? "" : "the instrument printed " + joined(pairs, ", ") + explanation;
}

}  // namespace

std::string terminal_text(const Batch& batch, const LengthUnit& unit) {
  constexpr std::size_t most_rows = 100;  // and as many faulty ones beyond them
  const Summary& summary = batch.summary;
  std::vector<std::size_t> shown;
  for (std::size_t i = 0; i < std::min(most_rows, summary.files); ++i) shown.push_back(i);
  for (const std::size_t i : summary.faulty) {
    if (i >= most_rows && shown.size() < 2 * most_rows) shown.push_back(i);
  }

  Overview overview(summary);
  std::string faults;
  Notes warnings("Warning");
  Notes choices("Note");
  std::string all_parameters;
  for (const std::size_t i : shown) {
    const Result result = batch.result(i);
    const std::string file = printable(overview.add(result).front().text);
    if (result.status != ScanStatus::ok) {
      faults += fmt::format("{}: {}\n", status_name(result.status), printable(result.error));
      continue;
    }
    for (const std::string& violation : result.violations())
      faults += fmt::format("{}: {}\n", file, printable(violation));
    for (const std::string& warning : result.warnings) warnings.add(file, warning);
    for (const std::string& choice : result.choices) choices.add(file, choice);
    choices.add(file, printed_note(result));
    if (summary.files == 1 && !result.parameters.values.empty())
      all_parameters = to_text(in_unit(parameter_table(result.parameters), unit));
  }

  std::string text = verdict_text(batch);
  if (!text.empty()) text += '\n';
  text += counts_text(batch) +
          (batch.reused > 0 ? fmt::format(" Unchanged since an earlier run: {}.\n", batch.reused) : "\n");
  for (const std::string& warning : batch.warnings) text += "Warning: " + printable(warning) + '\n';
  text += '\n' + to_text(in_unit(overview.table, unit));
  if (shown.size() < summary.files) text += fmt::format("… and {} more in results.csv\n", summary.files - shown.size());
  if (summary.grouped()) text += '\n' + to_text(in_unit(group_overview(summary), unit));
  if (summary.tally.outcome().passed) text += '\n' + to_text(in_unit(limit_overview(summary), unit));
  const bool named = summary.files > 1;
  for (const std::string& part : {all_parameters, faults, warnings.text(named) + choices.text(named)}) {
    if (!part.empty()) text += '\n' + part;
  }
  return text;
}

}  // namespace asperity::batch
