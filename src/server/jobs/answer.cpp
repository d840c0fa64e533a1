#include "server/jobs/answer.hpp"

#include <array>
#include <bit>
#include <cstdint>
#include <map>

#include "server/jobs/work.hpp"
#include "server/lane.hpp"

namespace asperity::server {
namespace {

constexpr int deepest_request = 16;

struct JobKind {
  Work (*run)(Request&) = nullptr;
  bool is_kept = false;  ///< until the next of its kind, for its parts
  std::string key;
  Work last;
};

JobKind& job_kind(const std::string& name) {
  static std::map<std::string, JobKind> kinds{
      {"about", {about_job}},
      {"folder", {folder_job}},
      {"text", {text_job}},
      {"toml", {toml_job}},
      {"open_recipe", {open_recipe_job}},
      {"save_recipe", {save_recipe_job}},
      {"card", {card_job}},
      {"scan", {scan_job, true}},
      {"scan_report", {analyze_job}},
      {"analyze", {analyze_job, true}},
      {"process", {process_job}},
      {"simulate", {simulate_job, true}},
      {"compare", {compare_job, true}},
      {"calibrate", {calibrate_job, true}},
  };
  return kinds.at(name);
}

std::string framed(const Work& work) {
  std::string text = work.numbers.dump(-1, ' ', false, Json::error_handler_t::replace);
  text.append(sizeof(float) - text.size() % sizeof(float), ' ');
  const auto length = std::bit_cast<std::array<char, 4>>(static_cast<std::uint32_t>(text.size()));
  text.insert(0, length.data(), length.size());
  text.append(reinterpret_cast<const char*>(work.heights.data()), work.heights.size() * sizeof(float));
  return text;
}

std::string report_bytes(const Work& work, const std::string& format) {
  static const std::map<std::string, ReportFormat> formats{{"pdf", ReportFormat::pdf},
                                                           {"xlsx", ReportFormat::xlsx},
                                                           {"html", ReportFormat::html},
                                                           {"json", ReportFormat::json}};
  if (!work.report) throw Refused(Status::malformed, "This job has no report.");
  return work.report().bytes(formats.at(format));
}

std::string answer_to(const Json& job, const Progress& progress) {
  JobKind& kind = job_kind(job.at("job").get<std::string>());
  Request request{job.at("args"), progress, {}};
  const bool wants_part = job.contains("part");
  const std::string key = request.args.dump();
  // The parts must be those of the numbers on show, while new numbers must be those of the files as they are now.
  if (!kind.is_kept || !wants_part || key != kind.key) {
    kind.key.clear();
    kind.last = {};
    kind.last = kind.run(request);
    kind.key = key;
  }
  if (!wants_part) return framed(kind.last);
  const Json& part = job.at("part");
  if (part.at("kind") == "report") return report_bytes(kind.last, part.at("format").get<std::string>());
  return framed(part_of(kind.last, part));
}

}  // namespace

void Work::add_stage(const std::string& name, std::shared_ptr<const Surface> surface) {
  if (surface->heights().empty()) return;
  numbers["stages"][name] = grid_json(surface->grid());
  stages.emplace_back(name, std::move(surface));
}

void Work::add_stage(const std::string& name, Surface surface) {
  add_stage(name, std::make_shared<const Surface>(std::move(surface)));
}

const Surface* Work::stage(const std::string& name) const {
  for (const auto& [other, surface] : stages) {
    if (other == name) return surface.get();
  }
  return nullptr;
}

std::string answer(std::string_view request, const Progress& progress) {
  const char* const malformed = "The request is malformed.";
  const auto stays_shallow = [&](int depth, Json::parse_event_t, const Json&) {
    if (depth > deepest_request) throw Refused(Status::malformed, malformed);
    return true;
  };
  try {
    return answer_to(Json::parse(std::string(request), stays_shallow), progress);
  } catch (const Json::exception&) {
    throw Refused(Status::malformed, malformed);
  } catch (const std::out_of_range&) {
    throw Refused(Status::malformed, malformed);
  }
}

}  // namespace asperity::server
