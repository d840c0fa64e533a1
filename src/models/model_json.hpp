#pragma once

#include <filesystem>
#include <initializer_list>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "models/equation.hpp"

// What the files of empirical and stochastic models have in common.
namespace asperity::models {

using Json = nlohmann::ordered_json;

/// A value in a model file. Whatever is wrong with it throws an Error that names the file and the key.
class Entry {
 public:
  /// `value` must outlive the entry.
  Entry(const Json& value, std::string file, std::string key = {});

  [[noreturn]] void fail(std::string_view complaint) const;
  /// A misspelt key would otherwise leave its default in force without a word.
  void allow_only(std::initializer_list<std::string> keys) const;

  bool is_number() const;
  std::vector<std::string> keys() const;
  /// A null counts as absent.
  std::optional<Entry> find(const std::string& key) const;
  Entry operator[](const std::string& key) const;
  std::vector<Entry> items() const;
  /// None if the key is absent.
  std::vector<Entry> items_of(const std::string& key) const;

  double number() const;
  double positive_number() const;
  std::vector<double> numbers() const;
  bool boolean() const;
  std::string text() const;
  std::string one_of(std::initializer_list<std::string> words) const;
  /// Empty if the key is absent.
  std::string text_of(const std::string& key) const;

 private:
  const Json* value_;
  std::string file_;
  std::string key_;
};

/// The document, once it is known to be a model of this `kind` in a schema that we can read.
Json read_model_document(const std::filesystem::path& file, std::string_view kind);
Json checked_model_document(Json document, const std::string& source, std::string_view kind);

/// Adds `schema`, `version` and `kind`, and lays the text out for reading: short lists and objects stay on one line.
std::string model_document_text(std::string_view kind, const Json& content, int schema = 1);

std::vector<Factor> read_factors(const std::vector<Entry>& entries);
Json factors_json(std::span<const Factor> factors);

/// A number is a constant. `with_unit` tolerates the key "unit" beside those of the equation.
Equation read_equation(const Entry& entry, std::span<const Factor> factors, bool with_unit = false);
Json equation_json(const Equation& equation, std::span<const Factor> factors);

}  // namespace asperity::models
