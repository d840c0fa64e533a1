#include "models/empirical/empirical_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "core/text.hpp"
#include "io/files.hpp"
#include "io/json_file.hpp"
#include "models/model_json.hpp"

namespace asperity::models {
namespace {

struct RoleNames {
  std::string_view role;
  std::string_view usual;  ///< in lower case
};

/// In the order of Role.
constexpr std::array<RoleNames, 7> role_names{{
    {"feed", "f,fn,fz,feed,feed_mm,feed_mm_rev,feed_per_rev,feed_per_rev_mm,feed_per_tooth,feed_per_tooth_mm"},
    {"surface_angle", "delta,δ,delta_deg,surface_angle,surface_angle_deg"},
    {"lead", "alpha,α,alpha_deg,lead,lead_deg,lead_angle,lead_angle_deg"},
    {"curvature_radius", "rho,ρ,rho1,rho_mm,curvature_radius,curvature_radius_mm"},
    {"cutting_speed", "vc,v_c,cutting_speed,cutting_speed_m_min"},
    {"depth", "ap,a_p,doc,doc_mm,depth,depth_mm"},
    {"nose_radius", "re,r_e,rε,nose_radius,nose_radius_mm,corner_radius,corner_radius_mm"},
}};

Response read_response(const std::string& name, const Entry& entry, std::span<const Factor> factors) {
  Response response{name, entry.is_number() ? "" : entry.text_of("unit")};
  if (entry.is_number() || !entry.find("pieces")) {
    response.pieces.push_back(read_equation(entry, factors, true));
    return response;
  }
  entry.allow_only({"unit", "break_factor", "breaks", "pieces"});
  for (const Entry& piece : entry["pieces"].items()) response.pieces.push_back(read_equation(piece, factors));
  response.breaks = entry["breaks"].numbers();
  if (response.breaks.size() + 1 != response.pieces.size()) entry["breaks"].fail("must be one fewer than the pieces");
  if (!std::is_sorted(response.breaks.begin(), response.breaks.end())) entry["breaks"].fail("must rise");
  const std::string break_factor = entry["break_factor"].text();
  const auto found =
      std::find_if(factors.begin(), factors.end(), [&](const Factor& factor) { return factor.name == break_factor; });
  if (found == factors.end()) entry["break_factor"].fail("must name one of the factors");
  response.break_factor = static_cast<std::size_t>(found - factors.begin());
  return response;
}

Json response_json(const Response& response, std::span<const Factor> factors) {
  Json result = Json::object();
  if (!response.unit.empty()) result["unit"] = response.unit;
  if (response.breaks.empty()) {
    const Json equation = equation_json(response.pieces[0], factors);
    result.update(equation.is_number() ? Json{{"terms", {{"1", equation}}}} : equation);
    return result;
  }
  result["break_factor"] = factors[response.break_factor].name;
  result["breaks"] = response.breaks;
  for (const Equation& piece : response.pieces) result["pieces"].push_back(equation_json(piece, factors));
  return result;
}

}  // namespace

std::string_view role_name(Role role) { return role_names.at(static_cast<std::size_t>(role)).role; }

Role parse_role(std::string_view name) {
  std::vector<std::string> known;
  for (const RoleNames& names : role_names) {
    if (names.role == name) return static_cast<Role>(known.size());
    known.emplace_back(names.role);
  }
  throw UsageError(fmt::format("\"{}\" is no role of a factor; use one of {}.", name, joined(known, ", ")));
}

std::size_t Response::piece_index(std::span<const double> values) const {
  return static_cast<std::size_t>(
      std::count_if(breaks.begin(), breaks.end(), [&](double limit) { return values[break_factor] > limit; }));
}

const Response* EmpiricalModel::response(std::string_view name) const {
  for (const Response& candidate : responses) {
    if (candidate.name == name) return &candidate;
  }
  return nullptr;
}

std::optional<std::size_t> factor_with_role(std::span<const Factor> factors, Role role) {
  for (std::size_t index = 0; index < factors.size(); ++index) {
    if (factors[index].role == role_name(role)) return index;
  }
  const std::vector<std::string_view> usual = split(role_names.at(static_cast<std::size_t>(role)).usual, ',');
  for (std::size_t index = 0; index < factors.size(); ++index) {
    const Factor& factor = factors[index];
    // F and Fz are forces, and a feed in mm/min says nothing about the marks.
    const bool other_quantity =
        role == Role::feed && (factor.name == "F" || factor.name == "Fz" || factor.unit.ends_with("/min"));
    if (other_quantity || !factor.role.empty() || !factor.levels.empty()) continue;
    if (std::find(usual.begin(), usual.end(), lower_case(factor.name)) != usual.end()) return index;
  }
  return std::nullopt;
}

bool is_empirical_model(const std::filesystem::path& file) {
  const Json document = io::read_json(file);
  return document.is_object() && document.value("kind", Json()) == "empirical";
}

EmpiricalModel read_empirical_model(const std::filesystem::path& file) {
  const Json document = read_model_document(file, "empirical");
  const Entry root(document, io::utf8(file));
  root.allow_only({"schema", "version", "kind", "description", "notes", "tool", "factors", "responses"});
  EmpiricalModel model{root.text_of("description")};
  for (const Entry& note : root.items_of("notes")) model.notes.push_back(note.text());
  if (const auto tool = root.find("tool")) {
    tool->allow_only({"diameter_mm", "corner_radius_mm"});
    if (const auto diameter = tool->find("diameter_mm")) model.tool.diameter_mm = diameter->positive_number();
    if (const auto radius = tool->find("corner_radius_mm")) model.tool.corner_radius_mm = radius->positive_number();
  }
  model.factors = read_factors(root["factors"].items());
  for (const Entry& factor : root["factors"].items()) {
    try {
      if (const auto role = factor.find("role")) parse_role(role->text());
    } catch (const UsageError& error) {
      throw Error(fmt::format("{}: {}", io::utf8(file), error.what()));
    }
  }
  const Entry responses = root["responses"];
  for (const std::string& name : responses.keys()) {
    model.responses.push_back(read_response(name, responses[name], model.factors));
  }
  if (model.responses.empty()) responses.fail("needs at least one, such as \"Ra\"");
  return model;
}

std::string model_text(const EmpiricalModel& model) {
  Json content{{"description", model.description}};
  if (!model.notes.empty()) content["notes"] = model.notes;
  if (model.tool.diameter_mm) content["tool"]["diameter_mm"] = *model.tool.diameter_mm;
  if (model.tool.corner_radius_mm) content["tool"]["corner_radius_mm"] = *model.tool.corner_radius_mm;
  content["factors"] = factors_json(model.factors);
  for (const Response& response : model.responses) {
    content["responses"][response.name] = response_json(response, model.factors);
  }
  return model_document_text("empirical", content);
}

}  // namespace asperity::models
