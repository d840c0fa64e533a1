#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "asperity/error.hpp"
#include "asperity/parameters.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "params/names.hpp"
#include "params/request.hpp"

namespace asperity {
namespace {

enum class Default { yes, not_for_waviness, no };

/// What a symbol may carry in brackets.
enum class Levels { none, depth_and_reference, height, ratio, two_ratios, band };

struct Row {
  Quantity quantity;
  std::string_view symbol;  ///< R stands for P, R and W
  std::string_view unit;
  Family family;
  Default is_default;
  std::string_view meaning;
  Levels levels = Levels::none;
  double p_pct = 0;
  double q_pct = 0;
};

using Q = Quantity;
using enum Family;
constexpr Default always = Default::yes;
constexpr Default usually = Default::not_for_waviness;
constexpr Default on_request = Default::no;

// clang-format off
constexpr Row parameter_rows[] = {
    {Q::a, "Ra", "µm", height, always, "Arithmetic mean height"},
    {Q::q, "Rq", "µm", height, always, "Root mean square height"},
    {Q::sk, "Rsk", "", height, always, "Skewness"},
    {Q::ku, "Rku", "", height, always, "Kurtosis (3 for normal heights)"},
    {Q::p, "Rp", "µm", height, always, "Mean of the sections' highest peaks"},
    {Q::v, "Rv", "µm", height, always, "Mean of the sections' deepest pits"},
    {Q::z, "Rz", "µm", height, always, "Mean of the sections' peak-to-pit heights"},
    {Q::t, "Rt", "µm", height, always, "Total height"},
    {Q::max, "Rmax", "µm", height, always, "Largest total height of a section"},
    {Q::zx, "Rzx", "µm", height, usually, "Largest total height of a sliding section"},
    {Q::pt, "Rpt", "µm", height, on_request, "Highest point"},
    {Q::vt, "Rvt", "µm", height, on_request, "Depth of the lowest point"},
    {Q::mean_p, "Rpm", "µm", height, on_request, "Mean of the sections' highest points"},
    {Q::mean_v, "Rvm", "µm", height, on_request, "Mean of the sections' lowest points"},
    {Q::y, "Ry", "µm", height, on_request, "Total height of a section: the largest, or under JIS the mean"},
    {Q::z_jis, "RzJIS", "µm", height, on_request, "Mean of the sections' ten-point heights"},
    {Q::z3, "R3z", "µm", height, on_request, "Mean of the sections' third peak to third pit"},
    {Q::dq, "Rdq", "", hybrid, always, "Root mean square slope"},
    {Q::da, "Rda", "", hybrid, on_request, "Mean absolute slope"},
    {Q::dt, "Rdt", "", hybrid, on_request, "Steepest slope"},
    {Q::dr, "Rdr", "%", hybrid, on_request, "Developed length beyond the projected length"},
    {Q::sm, "RSm", "µm", spacing, always, "Mean width of the profile elements"},
    {Q::c, "Rc", "µm", spacing, always, "Mean height of the profile elements"},
    {Q::pc, "RPc", "1/cm", spacing, usually, "Peaks per length", Levels::band},
    {Q::spot_count, "HSC", "1/cm", spacing, on_request, "Rises through a height, per length", Levels::height},
    {Q::smx, "Rsmx", "µm", spacing, on_request, "Width of the widest profile element"},
    {Q::cx, "Rcx", "µm", spacing, on_request, "Height of the highest profile element"},
    {Q::smq, "Rsmq", "µm", spacing, on_request, "Standard deviation of the elements' widths"},
    {Q::cq, "Rcq", "µm", spacing, on_request, "Standard deviation of the elements' heights"},
    {Q::sw, "Rsw", "µm", spacing, on_request, "Dominant wavelength"},
    {Q::al, "Ral", "µm", spacing, usually, "Autocorrelation length"},
    {Q::mr, "Rmr", "%", material_ratio, always, "Material ratio at a depth below a reference", Levels::depth_and_reference},
    {Q::mc, "Rmc", "%", material_ratio, on_request, "Material ratio at a height above the mean line", Levels::height},
    {Q::cm, "Rcm", "µm", material_ratio, usually, "Level of a material ratio, from the highest point", Levels::ratio, 50},
    {Q::dc, "Rdc", "µm", material_ratio, usually, "Height between two material ratios", Levels::two_ratios, 20, 80},
    {Q::k, "Rk", "µm", material_ratio, usually, "Core height"},
    {Q::pk, "Rpk", "µm", material_ratio, usually, "Reduced peak height"},
    {Q::vk, "Rvk", "µm", material_ratio, usually, "Reduced pit depth"},
    {Q::mr1, "Rmrk1", "%", material_ratio, usually, "Material ratio at the top of the core"},
    {Q::mr2, "Rmrk2", "%", material_ratio, usually, "Material ratio at the bottom of the core"},
    {Q::pkx, "Rpkx", "µm", material_ratio, on_request, "Height of the highest point above the core"},
    {Q::vkx, "Rvkx", "µm", material_ratio, on_request, "Depth of the lowest point below the core"},
    {Q::ak1, "Rak1", "µm²/mm", material_ratio, on_request, "Area of the hills above the core"},
    {Q::ak2, "Rak2", "µm²/mm", material_ratio, on_request, "Area of the dales below the core"},
    {Q::oil, "Vo", "mm³/cm²", material_ratio, on_request, "Oil volume of the dales below the core"},
    {Q::pq, "Rpq", "µm", probability, on_request, "Root mean square height of the plateau"},
    {Q::vq, "Rvq", "µm", probability, on_request, "Root mean square height of the dales"},
    {Q::mq, "Rmq", "%", probability, on_request, "Material ratio where plateau and dales meet"},
    {Q::pd, "Rpd", "1/cm", feature, on_request, "Density of peaks"},
    {Q::vd, "Rvd", "1/cm", feature, on_request, "Density of pits"},
    {Q::mpc, "Rmpc", "1/µm", feature, on_request, "Mean curvature of the peaks (negative)"},
    {Q::mvc, "Rmvc", "1/µm", feature, on_request, "Mean curvature of the pits"},
    {Q::p5, "R5p", "µm", feature, on_request, "Mean height of the five highest peaks"},
    {Q::v5, "R5v", "µm", feature, on_request, "Mean depth of the five deepest pits"},
    {Q::z10, "R10z", "µm", feature, on_request, "Ten-point height"},

    {Q::a, "Sa", "µm", height, always, "Arithmetic mean height"},
    {Q::q, "Sq", "µm", height, always, "Root mean square height"},
    {Q::sk, "Ssk", "", height, always, "Skewness"},
    {Q::ku, "Sku", "", height, always, "Kurtosis (3 for normal heights)"},
    {Q::pt, "Sp", "µm", height, always, "Highest point"},
    {Q::vt, "Sv", "µm", height, always, "Depth of the lowest point"},
    {Q::t, "Sz", "µm", height, always, "Total height"},
    {Q::dq, "Sdq", "", hybrid, always, "Root mean square gradient"},
    {Q::dr, "Sdr", "%", hybrid, always, "Developed area beyond the projected area"},
    {Q::al, "Sal", "µm", spacing, always, "Shortest autocorrelation length"},
    {Q::tr, "Str", "", spacing, always, "Shortest over longest autocorrelation length"},
    {Q::td, "Std", "°", spacing, always, "Direction of the lay, anticlockwise from x"},
    {Q::sw, "Ssw", "µm", spacing, on_request, "Dominant wavelength"},
    {Q::k, "Sk", "µm", material_ratio, always, "Core height"},
    {Q::pk, "Spk", "µm", material_ratio, always, "Reduced peak height"},
    {Q::vk, "Svk", "µm", material_ratio, always, "Reduced pit depth"},
    {Q::mr1, "Smr1", "%", material_ratio, always, "Material ratio at the top of the core"},
    {Q::mr2, "Smr2", "%", material_ratio, always, "Material ratio at the bottom of the core"},
    {Q::dc, "Sxp", "µm", material_ratio, always, "Peak extreme height", Levels::two_ratios, 2.5, 50},
    {Q::mc, "Smr", "%", material_ratio, on_request, "Material ratio at a height above the mean plane", Levels::height},
    {Q::height_at_ratio, "Smc", "µm", material_ratio, on_request, "Height of a material ratio", Levels::ratio, 10},
    {Q::dc, "Sdc", "µm", material_ratio, on_request, "Height between two material ratios", Levels::two_ratios, 10, 90},
    {Q::pkx, "Spkx", "µm", material_ratio, on_request, "Height of the highest point above the core"},
    {Q::vkx, "Svkx", "µm", material_ratio, on_request, "Depth of the lowest point below the core"},
    {Q::ak1_pct, "Sak1", "µm·%", material_ratio, on_request, "Area of the hills above the core"},
    {Q::ak2_pct, "Sak2", "µm·%", material_ratio, on_request, "Area of the dales below the core"},
    {Q::vmp, "Vmp", "µm³/µm²", volume, always, "Material volume of the peaks"},
    {Q::vmc, "Vmc", "µm³/µm²", volume, always, "Material volume of the core"},
    {Q::vvc, "Vvc", "µm³/µm²", volume, always, "Void volume of the core"},
    {Q::vvv, "Vvv", "µm³/µm²", volume, always, "Void volume of the dales"},
    {Q::vm, "Vm", "µm³/µm²", volume, on_request, "Material volume above a material ratio", Levels::ratio, 10},
    {Q::vv, "Vv", "µm³/µm²", volume, on_request, "Void volume below a material ratio", Levels::ratio, 10},
    {Q::pq, "Spq", "µm", probability, on_request, "Root mean square height of the plateau"},
    {Q::vq, "Svq", "µm", probability, on_request, "Root mean square height of the dales"},
    {Q::mq, "Smq", "%", probability, on_request, "Material ratio where plateau and dales meet"},
    {Q::pd, "Spd", "1/mm²", feature, on_request, "Density of peaks"},
    {Q::vd, "Svd", "1/mm²", feature, on_request, "Density of pits"},
    {Q::mpc, "Spc", "1/mm", feature, on_request, "Mean curvature of the peaks (positive)"},
    {Q::mvc, "Svc", "1/mm", feature, on_request, "Mean curvature of the pits (negative)"},
    {Q::p5, "S5p", "µm", feature, on_request, "Mean height of the five highest peaks"},
    {Q::v5, "S5v", "µm", feature, on_request, "Mean depth of the five deepest pits"},
    {Q::z10, "S10z", "µm", feature, on_request, "Ten-point height"},
    {Q::ha, "Sha", "µm²", feature, on_request, "Mean area of the hills"},
    {Q::dale_area, "Sda", "µm²", feature, on_request, "Mean area of the dales"},
    {Q::hv, "Shv", "µm³", feature, on_request, "Mean volume of the hills above their highest saddle"},
    {Q::dv, "Sdv", "µm³", feature, on_request, "Mean volume of the dales below their lowest saddle"},
};

constexpr std::pair<std::string_view, std::string_view> other_names[] = {
    {"Rmrk1", "Mr1"}, {"Rmrk2", "Mr2"}, {"Rmr1", "Mr1"}, {"Rmr2", "Mr2"}, {"Pmr1", "Pmrk1"}, {"Pmr2", "Pmrk2"},
    {"Wmr1", "Wmrk1"}, {"Wmr2", "Wmrk2"}, {"Smrk1", "Smr1"}, {"Smrk2", "Smr2"}, {"A1", "Rak1"}, {"A2", "Rak2"},
    {"Rz1max", "Rmax"}, {"Pz1max", "Pmax"}, {"Wz1max", "Wmax"}, {"RΔq", "Rdq"}, {"Rδc", "Rdc"}, {"St", "Sz"},
    {"RMS", "Rq"}, {"CLA", "Ra"}, {"AA", "Ra"}, {"tp", "Rmr"}, {"Htp", "Rdc"}, {"Sm", "RSm"}, {"RΔa", "Rda"},
};
// clang-format on

constexpr std::array<std::string_view, 7> family_names{"height", "spacing",     "hybrid", "material-ratio",
                                                       "volume", "probability", "feature"};

struct Table {
  std::vector<ParameterDefinition> definitions;
  std::vector<const Row*> sources;           ///< for each definition
  std::map<std::string, std::size_t> index;  ///< by lower-case symbol
};

std::string meaning_of(const Row& row) {
  if (row.levels == Levels::ratio) return fmt::format("{} (by default {} %)", row.meaning, row.p_pct);
  if (row.levels == Levels::two_ratios)
    return fmt::format("{} (by default {} % and {} %)", row.meaning, row.p_pct, row.q_pct);
  return std::string(row.meaning);
}

Table make_table() {
  Table table;
  for (const Texture texture : {Texture::roughness, Texture::primary, Texture::waviness, Texture::areal}) {
    for (const Row& row : parameter_rows) {
      const bool lettered = row.symbol[0] == 'R';
      const bool roughness_only = row.quantity == Q::spot_count || row.quantity == Q::oil;
      if (roughness_only ? texture != Texture::roughness : lettered == (texture == Texture::areal)) continue;
      std::string symbol(row.symbol);
      if (lettered) symbol[0] = letter_of(texture);
      if (symbol.starts_with("Rmrk")) symbol.replace(0, 4, "Mr");  // the names on most drawings
      const bool is_default = row.is_default == always || (row.is_default == usually && texture != Texture::waviness);
      table.index[lower_case(symbol)] = table.definitions.size();
      table.definitions.push_back({symbol, std::string(row.unit), texture, row.family, meaning_of(row), is_default});
      table.sources.push_back(&row);
    }
  }
  for (const auto& [other, usual] : other_names) table.index[lower_case(other)] = table.index.at(lower_case(usual));
  return table;
}

const Table& table() {
  static const Table instance = make_table();
  return instance;
}

std::size_t index_of(std::string_view symbol) {
  if (const auto found = table().index.find(lower_case(symbol)); found != table().index.end()) return found->second;
  std::vector<std::string> known;
  for (const ParameterDefinition& definition : table().definitions) known.push_back(definition.symbol);
  throw UsageError(fmt::format("'{}' is not a parameter; did you mean {}?", symbol, nearest_word(symbol, known)));
}

double parse_ratio_pct(std::string_view text, std::string_view symbol) {
  const std::optional<double> ratio =
      parse_number(trimmed(text.substr(0, text.size() - (text.ends_with('%') ? 1 : 0))));
  if (!ratio || *ratio < 0 || *ratio > 100) {
    throw UsageError(fmt::format("{} needs a material ratio from 0 % to 100 %, not '{}'.", symbol, text));
  }
  return *ratio;
}

struct Symbol {
  ParameterDefinition definition;
  Request request;
  bool has_levels = false;
};

/// Reads what stands in the brackets, and returns it in the usual spelling.
std::string parse_levels(const Row& row, std::string_view text, Request& request) {
  const std::string_view name = request.symbol;
  const std::vector<std::string_view> parts = split(text, ';');
  double p_pct = 0;
  std::string spelling;
  if (row.levels == Levels::two_ratios && parts.size() == 2) {
    p_pct = parse_ratio_pct(parts[0], name);
    const double q_pct = parse_ratio_pct(parts[1], name);
    if (p_pct >= q_pct)
      throw UsageError(fmt::format("In {}({}) the smaller material ratio must come first.", name, text));
    request.q = q_pct / 100;
    spelling = fmt::format("{}%;{}%", p_pct, q_pct);
  } else if (row.levels == Levels::ratio && parts.size() == 1) {
    p_pct = parse_ratio_pct(parts[0], name);
    spelling = fmt::format("{}%", p_pct);
  } else if (row.levels == Levels::height && parts.size() == 1) {
    request.level = parse_level(parts[0], name);
    spelling = format_level(request.level);
  } else if (row.levels == Levels::depth_and_reference && (parts.size() == 1 || parts.size() == 2)) {
    request.level = parse_level(parts[0], name);
    if (request.level.value < 0)
      throw UsageError(fmt::format("In {}({}) the depth counts downwards; drop its sign.", name, text));
    p_pct = parts.size() == 2 ? parse_ratio_pct(parts[1], name) : 0;
    spelling = format_level(request.level) + (p_pct > 0 ? fmt::format(";{}%", p_pct) : "");
  } else if (row.levels == Levels::band && (parts.size() == 1 || parts.size() == 2)) {
    request.quantity = Q::band_count;
    request.level = parse_level(parts[0], name);
    request.second_level =
        parts.size() == 2 ? parse_level(parts[1], name) : Level{-request.level.value, request.level.unit};
    if (request.second_level.unit != request.level.unit || request.second_level.value > request.level.value)
      throw UsageError(fmt::format("In {}({}) the upper level must come first, and both need one unit.", name, text));
    spelling = format_level(request.level) + (parts.size() == 2 ? ";" + format_level(request.second_level) : "");
  } else {
    constexpr std::array<std::string_view, 6> examples{"",      "(0.5um;5%)", "(-0.5um)",
                                                       "(10%)", "(20%;80%)",  "(0.5um;-0.5um)"};
    throw UsageError(fmt::format("{} cannot carry '{}'; write it like {}{}.", name, text, name,
                                 examples.at(static_cast<std::size_t>(row.levels))));
  }
  request.p = p_pct / 100;
  return spelling;
}

Symbol parse_symbol(std::string_view text) {
  text = trimmed(text);
  const std::size_t bracket = text.find('(');
  const std::size_t index = index_of(trimmed(text.substr(0, bracket)));
  const Row& row = *table().sources[index];
  Symbol symbol{table().definitions[index]};
  symbol.request = {symbol.definition.symbol, row.quantity, row.family, {}, row.p_pct / 100, row.q_pct / 100};
  if (bracket == std::string_view::npos) return symbol;
  if (!text.ends_with(')')) {
    throw UsageError(fmt::format("'{}' lacks its closing bracket; separate two levels with a semicolon.", text));
  }
  const std::string levels = parse_levels(row, text.substr(bracket + 1, text.size() - bracket - 2), symbol.request);
  symbol.has_levels = true;
  symbol.definition.symbol = symbol.request.symbol += "(" + levels + ")";
  symbol.definition.meaning = row.meaning;
  symbol.definition.is_default = false;
  return symbol;
}

void check_share(const Level& level, std::string_view setting) {
  if (!(level.value >= 0 && std::isfinite(level.value) && (level.unit == Level::Unit::um || level.value <= 100))) {
    throw UsageError(
        fmt::format("{} must be a length from 0 or a share of 0 % to 100 %, not {}.", setting, format_level(level)));
  }
}

void check_percentage(double value, std::string_view setting) {
  if (!(value >= 0 && value <= 100))
    throw UsageError(fmt::format("{} must be 0 % to 100 %, not {} %.", setting, value));
}

void check_settings(const ParameterOptions& options) {
  if (!(options.section_length_um >= 0 && std::isfinite(options.section_length_um))) {
    throw UsageError(fmt::format("A section's length must be positive, not {} µm.", options.section_length_um));
  }
  if (options.element_height) check_share(*options.element_height, "The least height of a profile element");
  check_percentage(options.element_width_pct, "The least width of a profile element");
  check_share(options.mr_depth, "The depth of the material ratio");
  check_percentage(options.mr_reference_pct, "The reference of the material ratio");
  check_share(options.wolf_pruning, "The Wolf pruning");
  if (!(options.correlation_threshold > 0 && options.correlation_threshold < 1)) {
    throw UsageError(
        fmt::format("The correlation threshold must lie between 0 and 1, not {}.", options.correlation_threshold));
  }
}

/// What a symbol without brackets stands for under these settings.
void apply_settings(Request& request, const ParameterOptions& options) {
  constexpr double usual_band_um = 0.5;  // EN 10049, ASME B46.1
  Quantity& quantity = request.quantity;
  const bool jis = options.standard == ProfileStandard::jis1994;
  if (jis && quantity == Q::z) {
    quantity = Q::z_jis;
  } else if (quantity == Q::y) {
    quantity = jis ? Q::z : Q::max;
  } else if (options.standard == ProfileStandard::asme) {
    quantity = quantity == Q::p ? Q::pt : quantity == Q::v ? Q::vt : quantity == Q::pc ? Q::band_count : quantity;
  }
  if (quantity == Q::mr) {
    request.level = options.mr_depth;
    request.p = options.mr_reference_pct / 100;
  } else if (quantity == Q::band_count || quantity == Q::spot_count) {
    request.level = {usual_band_um};
    request.second_level = {-usual_band_um};
  }
}

}  // namespace

Quantity quantity_of(std::string_view symbol) { return parse_symbol(symbol).request.quantity; }

bool describes_core(Quantity quantity) {
  using enum Quantity;
  return std::ranges::count(std::array{k, pk, vk, mr1, mr2, pkx, vkx, ak1, ak2, ak1_pct, ak2_pct, oil, pq, vq, mq},
                            quantity) > 0;
}

bool rests_on_extremes(Quantity quantity) {
  using enum Quantity;
  return std::ranges::count(
             std::array{p, v, z, t, max, zx, pt, vt, mean_p, mean_v, y, z_jis, z3, cx, pkx, vkx, p5, v5, z10},
             quantity) > 0;
}

char letter_of(Texture texture) { return std::string_view("PRWS").at(static_cast<std::size_t>(texture)); }

std::string_view family_name(Family family) { return family_names.at(static_cast<std::size_t>(family)); }

std::span<const ParameterDefinition> parameter_definitions() { return table().definitions; }

ParameterDefinition parameter_definition(std::string_view symbol) { return parse_symbol(symbol).definition; }

bool is_group_name(std::string_view name) {
  const std::string group = lower_case(trimmed(name));
  return group == "all" || group == "default" || group == "spatial" || std::ranges::count(family_names, group) > 0;
}

std::vector<std::string> select_parameters(std::span<const std::string> names) {
  std::vector<std::string> symbols;
  const auto add = [&](const std::string& symbol) {
    if (std::ranges::find(symbols, symbol) == symbols.end()) symbols.push_back(symbol);
  };
  for (const std::string& name : names) {
    std::string group = lower_case(trimmed(name));
    if (group == "spatial") group = "spacing";
    if (!is_group_name(name)) {
      add(parameter_definition(name).symbol);
      continue;
    }
    for (const ParameterDefinition& definition : parameter_definitions()) {
      if (group == "all" || (group == "default" && definition.is_default) || group == family_name(definition.family)) {
        add(definition.symbol);
      }
    }
  }
  return symbols;
}

Level parse_level(std::string_view text, std::string_view setting) {
  const std::size_t percent = text.find('%');
  if (percent == std::string_view::npos) return {parse_length_um(text, setting)};
  const std::optional<double> share = parse_number(trimmed(text.substr(0, percent)));
  const std::string whole = lower_case(trimmed(text.substr(percent + 1)));
  const bool is_symbol = whole.size() == 2 && std::string_view("prws").find(whole[0]) != std::string_view::npos;
  if (!share || !(whole.empty() || (is_symbol && (whole[1] == 'z' || whole[1] == 't')))) {
    throw UsageError(fmt::format("{} needs a level such as 0.5um, 25%Rz or 10%Rt, not '{}'.", setting, text));
  }
  return {*share, whole.ends_with('t') ? Level::Unit::percent_of_rt : Level::Unit::percent_of_rz};
}

std::string format_level(const Level& level) {
  constexpr std::array<std::string_view, 3> units{"um", "%Rz", "%Rt"};
  return fmt::format("{:.12g}{}", level.value, units.at(static_cast<std::size_t>(level.unit)));
}

void validate(const ParameterOptions& options) {
  check_settings(options);
  select_parameters(options.parameters);
}

std::vector<Request> requests_for(Texture texture, const ParameterOptions& options) {
  check_settings(options);
  static const std::vector<std::string> defaults = select_parameters(std::vector<std::string>{"default"});
  std::vector<Request> requests;
  for (const std::string& name : options.parameters.empty() ? defaults : select_parameters(options.parameters)) {
    Symbol symbol = parse_symbol(name);
    if (symbol.definition.texture != texture) continue;
    if (!symbol.has_levels) apply_settings(symbol.request, options);
    requests.push_back(std::move(symbol.request));
  }
  return requests;
}

const Parameter* Parameters::find(std::string_view symbol) const {
  const auto found = std::ranges::find(values, symbol, &Parameter::symbol);
  return found == values.end() ? nullptr : &*found;
}

double Parameters::at(std::string_view symbol) const {
  const Parameter* const parameter = find(symbol);
  if (parameter == nullptr) throw Error(fmt::format("{} is not among the parameters that were computed.", symbol));
  if (!parameter->value) throw Error(fmt::format("{} has no value: {}.", symbol, parameter->reason));
  return *parameter->value;
}

}  // namespace asperity
