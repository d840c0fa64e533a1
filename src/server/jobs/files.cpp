#include <fmt/format.h>

#include <charconv>
#include <fstream>

#include "asperity/batch.hpp"
#include "server/jobs/work.hpp"
#include "server/lane.hpp"

namespace asperity::server {
namespace {

/// A name need not be UTF-8, so all but plain ASCII travels as %XX.
std::string id_of(const std::string& name) {
  std::string id;
  for (const char letter : name) {
    const auto byte = static_cast<unsigned char>(letter);
    id += byte > '~' || letter == '%' ? fmt::format("%{:02x}", byte) : std::string(1, letter);
  }
  return id;
}

std::string name_of(const std::string& id) {
  std::string name;
  for (std::size_t i = 0; i < id.size(); ++i) {
    auto byte = static_cast<unsigned char>(id[i]);
    if (byte == '%' && i + 2 < id.size()) {
      std::from_chars(id.data() + i + 1, id.data() + i + 3, byte, 16);
      i += 2;
    }
    name += static_cast<char>(byte);
  }
  return name;
}

Settings settings_in(const Json& json) {
  Settings settings;
  for (const auto& item : json.items()) settings[item.key()] = item.value().get<std::vector<std::string>>();
  return settings;
}

Json settings_json(const Settings& settings) {
  Json json = Json::object();
  for (const auto& [key, texts] : settings) json[key] = texts;
  return json;
}

void check_settings(const Settings& settings, Folder& folder) {
  for (const SettingDefinition& definition : setting_definitions()) {
    const auto given = settings.find(definition.key);
    if (definition.placeholder != "FILE" || given == settings.end()) continue;
    for (const std::string& name : given->second) folder.file(name);
  }
  scan_options(settings);
}

/// For recipes, processes and tables of runs.
std::string small_text(const std::string& file) {
  constexpr std::uintmax_t most_bytes = 1 << 20;
  const std::uintmax_t size = std::filesystem::file_size(file);
  if (size > most_bytes) throw Error(fmt::format("{} is too large for a recipe, a process or a table of runs.", file));
  std::string text(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(text.data(), static_cast<std::streamsize>(size))) {
    throw Error(fmt::format("{} cannot be read; check its permissions.", file));
  }
  return text;
}

}  // namespace

std::string Request::file() { return folder.file(name_of(args.at("id").get<std::string>())).string(); }

Recipe Request::recipe() {
  const Json& json = args.at("recipe");
  Recipe result{settings_in(json.at("settings")), {}};
  check_settings(result.settings, folder);
  for (const Json& entry : json.at("overrides")) {
    result.overrides.push_back({entry.at("files").get<std::string>(), settings_in(entry.at("settings"))});
    Settings merged = result.overrides.back().settings;
    merged.insert(result.settings.begin(), result.settings.end());
    check_settings(merged, folder);
  }
  return result;
}

std::function<bool(const std::filesystem::path&)> confined_to(Folder& folder, std::size_t& outside) {
  return [&folder, &outside](const std::filesystem::path& path) {
    std::error_code error;
    const bool is_folder = std::filesystem::is_directory(path, error);
    if (is_folder ? folder.encloses(path) : folder.holds(path.string())) return true;
    if (is_folder || std::filesystem::is_regular_file(path, error)) ++outside;
    return false;
  };
}

std::string plain_name(const std::filesystem::path& listed) { return listed.lexically_normal().generic_string(); }

Work about_job(Request& /*request*/) {
  using enum SettingDefinition::Scope;
  Json settings = Json::array();
  for (const SettingDefinition& one : setting_definitions()) {
    // The command offers the step height for `analyze` only, but it belongs beside the scan.
    const auto scope = one.key == "step_height" ? evaluation : one.scope;
    settings.push_back({{"key", one.key},
                        {"placeholder", one.placeholder},
                        {"help", one.help},
                        {"scope", scope == evaluation ? "evaluation"
                                  : scope == batch    ? "batch"
                                                      : "reading"},
                        {"repeatable", one.repeatable},
                        {"common", one.common}});
  }
  return {{{"folder", std::filesystem::current_path().string()},
           {"settings", settings},
           {"processKeys", process_keys_json()}}};
}

Work folder_job(Request& request) {
  const Recipe recipe = request.recipe();
  Recipe tracer;  // gives a file the patterns that match it, as keys
  for (const Recipe::Override& entry : recipe.overrides) tracer.overrides.push_back({entry.files, {{entry.files, {}}}});

  std::size_t outside = 0;
  Json files = Json::array();
  for (const std::filesystem::path& path : list_files({"."}, confined_to(request.folder, outside))) {
    const std::string name = plain_name(path);
    std::vector<std::string> patterns;
    for (const auto& matched : tracer.settings_for(name)) patterns.push_back(matched.first);
    const std::size_t settings = std::hash<std::string>()(to_toml(Recipe{recipe.settings_for(name), {}}));
    files.push_back({{"id", id_of(name)},
                     {"name", name},
                     {"stamp", fmt::format("{} {:x}", stamp_of(path), settings)},
                     {"patterns", patterns}});
  }
  return {{{"files", std::move(files)}, {"outside", outside}}};
}

Work text_job(Request& request) { return {Json(small_text(request.file()))}; }

Work toml_job(Request& request) { return {Json(to_toml(request.recipe()))}; }

Work open_recipe_job(Request& request) {
  const std::string file = request.file();
  const Recipe recipe = parse_recipe(small_text(file), file);
  Json overrides = Json::array();
  for (const Recipe::Override& entry : recipe.overrides) {
    overrides.push_back({{"files", entry.files}, {"settings", settings_json(entry.settings)}});
  }
  return {{{"settings", settings_json(recipe.settings)}, {"overrides", overrides}}};
}

Work save_recipe_job(Request& request) {
  const auto name = request.args.at("name").get<std::string>();
  if (!name.ends_with(".toml")) throw Refused(Status::forbidden, "The name of a recipe must end in .toml.");
  if (request.folder.holds(name)) {
    try {
      parse_recipe(small_text(name), name);
    } catch (const Error&) {
      throw Refused(Status::forbidden, fmt::format("{} is no recipe, and is not replaced; use another name.", name));
    }
  }
  const bool replaces = request.args.at("replace").get<bool>() && request.folder.holds(name);
  const std::string toml = to_toml(request.recipe());
  store_file(name, replaces ? IfTaken::replace : IfTaken::refuse,
             [&](std::ostream& stream) { return (stream << toml).good(); });
  return {};
}

}  // namespace asperity::server
