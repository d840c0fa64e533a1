#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "asperity/evaluate.hpp"
#include "asperity/recipe.hpp"
#include "asperity/report.hpp"
#include "server/folder.hpp"

namespace asperity::server {

using Json = nlohmann::ordered_json;

struct Request {
  const Json& args;
  const Progress& progress;
  Folder folder;

  /// The file that `id` names. Throws Refused unless the folder holds it.
  std::string file();
  /// Throws for a wrong setting, and for one that names a file outside the folder.
  Recipe recipe();
};

/// What a job leaves. The page asks for the numbers first, and then for the parts that it shows.
struct Work {  // NOLINT(bugprone-exception-escape): Json's constructor throws only for a type that is not null
  Json numbers;
  std::vector<float> heights;  ///< of the rasters within `numbers`
  std::vector<std::pair<std::string, std::shared_ptr<const Surface>>> stages;
  std::function<Report()> report;

  /// Passes over a surface that is empty.
  void add_stage(const std::string& name, std::shared_ptr<const Surface> surface);
  void add_stage(const std::string& name, Surface surface);
  const Surface* stage(const std::string& name) const;
};

// The folder and its recipes.
Work about_job(Request& request);
Work folder_job(Request& request);
Work text_job(Request& request);
Work toml_job(Request& request);
Work open_recipe_job(Request& request);
Work save_recipe_job(Request& request);

// Scans.
Work card_job(Request& request);
Work scan_job(Request& request);
Work analyze_job(Request& request);

// Cuts.
Work process_job(Request& request);
Work simulate_job(Request& request);
Work compare_job(Request& request);
Work calibrate_job(Request& request);
Json process_keys_json();

/// Pictures, sections or curves of a job's stages.
Work part_of(const Work& work, const Json& part);
/// The whole surface, as by add_raster.
Json raster_json(const Surface& surface, std::size_t most, std::vector<float>& heights);
Json grid_json(const Grid& grid);

Json number_or_null(std::optional<double> value);
Json values_json(const Parameters& parameters, const std::vector<Interval>& intervals = {});
/// The page's Result.
Json result_json(const Evaluation& evaluation);

/// Admits what lies within the folder, and counts the rest.
std::function<bool(const std::filesystem::path&)> confined_to(Folder& folder, std::size_t& outside);
/// Without the "./" of a listing.
std::string plain_name(const std::filesystem::path& listed);

}  // namespace asperity::server
