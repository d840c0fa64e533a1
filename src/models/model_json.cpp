#include "models/model_json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "asperity/version.hpp"
#include "core/text.hpp"
#include "io/files.hpp"
#include "io/json_file.hpp"

namespace asperity::models {
namespace {

std::string dumped(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

std::string laid_out(const Json& value, std::size_t indent) {
  constexpr std::size_t longest_line = 110;
  if (!value.is_structured()) return dumped(value);
  std::vector<std::string> parts;
  for (auto item = value.begin(); item != value.end(); ++item) {
    parts.push_back((value.is_object() ? dumped(item.key()) + ": " : "") + laid_out(*item, indent + 2));
  }
  const std::string open = value.is_object() ? "{" : "[";
  const std::string close = value.is_object() ? "}" : "]";
  const std::string line = joined(parts, ", ");
  if (indent + line.size() <= longest_line || (value.is_array() && value[0].is_number())) return open + line + close;
  const std::string margin = "\n" + std::string(indent, ' ');
  return open + margin + "  " + joined(parts, "," + margin + "  ") + margin + close;
}

Uncertainty read_uncertainty(const Entry& entry, std::size_t terms) {
  entry.allow_only({"residual_std", "degrees_of_freedom", "covariance_root"});
  Uncertainty uncertainty{entry["residual_std"].number()};
  if (uncertainty.residual_std < 0) entry["residual_std"].fail("must be 0 or more");
  const double freedom = entry["degrees_of_freedom"].number();
  if (freedom < 1 || freedom > 1e12) entry["degrees_of_freedom"].fail("must be a count of at least 1");
  uncertainty.degrees_of_freedom = static_cast<std::size_t>(freedom);
  for (const Entry& row : entry.items_of("covariance_root")) {
    uncertainty.covariance_root.push_back(row.numbers());
    if (uncertainty.covariance_root.back().size() != terms) {
      row.fail("must have a number for each term; remove \"uncertainty\" when you change the terms");
    }
  }
  return uncertainty;
}

}  // namespace

Entry::Entry(const Json& value, std::string file, std::string key)
    : value_(&value), file_(std::move(file)), key_(std::move(key)) {}

void Entry::fail(std::string_view complaint) const {
  throw Error(fmt::format("{}: {} {}.", file_, key_.empty() ? "the model" : key_, complaint));
}

void Entry::allow_only(std::initializer_list<std::string> keys) const {
  for (const std::string& key : this->keys()) {
    if (std::find(keys.begin(), keys.end(), key) != keys.end()) continue;
    fail(fmt::format(R"(has the unknown key "{}"; the nearest known one is "{}")", key, nearest_word(key, keys)));
  }
}

bool Entry::is_number() const { return value_->is_number(); }

std::vector<std::string> Entry::keys() const {
  if (!value_->is_object()) fail("must be an object in { }");
  std::vector<std::string> keys;
  for (auto item = value_->begin(); item != value_->end(); ++item) keys.push_back(item.key());
  return keys;
}

std::optional<Entry> Entry::find(const std::string& key) const {
  if (!value_->is_object()) fail("must be an object in { }");
  const auto found = value_->find(key);
  if (found == value_->end() || found->is_null()) return std::nullopt;
  return Entry(*found, file_, key_.empty() ? key : key_ + "." + key);
}

Entry Entry::operator[](const std::string& key) const {
  const std::optional<Entry> found = find(key);
  if (!found) fail(fmt::format("needs the key \"{}\"", key));
  return *found;
}

std::vector<Entry> Entry::items() const {
  if (!value_->is_array()) fail("must be a list in [ ]");
  std::vector<Entry> items;
  for (const Json& item : *value_) items.emplace_back(item, file_, fmt::format("{}[{}]", key_, items.size()));
  return items;
}

std::vector<Entry> Entry::items_of(const std::string& key) const {
  const std::optional<Entry> found = find(key);
  return found ? found->items() : std::vector<Entry>{};
}

double Entry::number() const {
  if (!is_number()) fail("must be a number, without quotes or a unit");
  return value_->get<double>();
}

double Entry::positive_number() const {
  if (number() <= 0) fail("must be more than 0");
  return number();
}

std::vector<double> Entry::numbers() const {
  std::vector<double> numbers;
  for (const Entry& item : items()) numbers.push_back(item.number());
  return numbers;
}

bool Entry::boolean() const {
  if (!value_->is_boolean()) fail("must be true or false");
  return value_->get<bool>();
}

std::string Entry::text() const {
  if (!value_->is_string()) fail("must be text in quotes");
  return value_->get<std::string>();
}

std::string Entry::one_of(std::initializer_list<std::string> words) const {
  if (std::find(words.begin(), words.end(), text()) == words.end()) {
    fail(fmt::format("is \"{}\" but must be one of {}", text(), joined(words, ", ")));
  }
  return text();
}

std::string Entry::text_of(const std::string& key) const {
  const std::optional<Entry> found = find(key);
  return found ? found->text() : "";
}

Json read_model_document(const std::filesystem::path& file, std::string_view kind) {
  return checked_model_document(io::read_json(file), io::utf8(file), kind);
}

Json checked_model_document(Json document, const std::string& source, std::string_view kind) {
  const Entry root(document, source);
  const int newest_schema = root.text_of("kind") == "stochastic" ? 2 : 1;
  if (!root.find("kind") || !root.find("schema")) {
    root.fail(fmt::format(R"(file needs "schema": 1 and "kind": "{}" to be read as one)", kind));
  }
  io::json_schema(document, source, newest_schema);
  if (root["kind"].one_of({"empirical", "stochastic"}) != kind) {
    root.fail(fmt::format("is {}, but this needs the {} kind that `asperity {}` writes", root["kind"].text(), kind,
                          kind == "empirical" ? "fit" : "calibrate"));
  }
  return document;
}

std::string model_document_text(std::string_view kind, const Json& content, int schema) {
  Json document{{"schema", schema}, {"version", version()}, {"kind", kind}};
  for (auto item = content.begin(); item != content.end(); ++item) document[item.key()] = *item;
  return laid_out(document, 0) + "\n";
}

std::vector<Factor> read_factors(const std::vector<Entry>& entries) {
  std::vector<Factor> factors;
  for (const Entry& entry : entries) {
    entry.allow_only({"name", "unit", "role", "surface", "min", "max", "levels"});
    Factor factor{.name = entry["name"].text(), .unit = entry.text_of("unit"), .role = entry.text_of("role")};
    if (const auto surface = entry.find("surface")) factor.surface = surface->one_of({"concave", "convex"});
    for (const Entry& level : entry.items_of("levels")) factor.levels.push_back(level.text());
    if (const auto min = entry.find("min")) factor.min = min->number();
    if (const auto max = entry.find("max")) factor.max = max->number();
    if (factor.min > factor.max) entry.fail("has a min above its max");
    if (std::any_of(factors.begin(), factors.end(), [&](const Factor& other) { return other.name == factor.name; })) {
      entry.fail(fmt::format("repeats the name \"{}\"", factor.name));
    }
    factors.push_back(std::move(factor));
  }
  return factors;
}

Json factors_json(std::span<const Factor> factors) {
  Json list = Json::array();
  for (const Factor& factor : factors) {
    Json entry{{"name", factor.name}};
    if (!factor.unit.empty()) entry["unit"] = factor.unit;
    if (!factor.role.empty()) entry["role"] = factor.role;
    if (!factor.surface.empty()) entry["surface"] = factor.surface;
    if (std::isfinite(factor.min)) entry["min"] = factor.min;
    if (std::isfinite(factor.max)) entry["max"] = factor.max;
    if (!factor.levels.empty()) entry["levels"] = factor.levels;
    list.push_back(std::move(entry));
  }
  return list;
}

Equation read_equation(const Entry& entry, std::span<const Factor> factors, bool with_unit) {
  if (entry.is_number()) return {{Term{}}, {entry.number()}};
  entry.allow_only({"terms", "logarithmic", "std_errors", "r2", "uncertainty", with_unit ? "unit" : "terms"});
  Equation equation;
  const Entry terms = entry["terms"];
  for (const std::string& name : terms.keys()) {
    equation.coefficients.push_back(terms[name].number());
    try {
      equation.terms.push_back(parse_term(name, factors));
    } catch (const Error& error) {
      terms.fail(fmt::format("cannot be read: {}", error.what()));
    }
  }
  if (equation.terms.empty()) terms.fail("needs at least one term");
  if (const auto logarithmic = entry.find("logarithmic")) equation.logarithmic = logarithmic->boolean();
  if (const auto uncertainty = entry.find("uncertainty")) {
    equation.uncertainty = read_uncertainty(*uncertainty, equation.terms.size());
    if (const auto r2 = entry.find("r2")) equation.uncertainty->r2 = r2->number();
  }
  return equation;
}

Json equation_json(const Equation& equation, std::span<const Factor> factors) {
  const std::optional<Uncertainty>& uncertainty = equation.uncertainty;
  if (equation.terms == std::vector<Term>{Term{}} && !uncertainty) return equation.value({});
  Json result;
  if (equation.logarithmic) result["logarithmic"] = true;
  for (std::size_t index = 0; index < equation.terms.size(); ++index) {
    result["terms"][equation.terms[index].name(factors)] = equation.coefficients[index];
  }
  if (!uncertainty) return result;
  for (std::size_t index = 0; index < equation.terms.size(); ++index) {
    result["std_errors"][equation.terms[index].name(factors)] = uncertainty->std_error(index);
  }
  if (uncertainty->r2) result["r2"] = *uncertainty->r2;
  result["uncertainty"] = {{"residual_std", uncertainty->residual_std},
                           {"degrees_of_freedom", uncertainty->degrees_of_freedom},
                           {"covariance_root", uncertainty->covariance_root}};
  return result;
}

}  // namespace asperity::models
