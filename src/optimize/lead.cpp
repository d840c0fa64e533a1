#include "optimize/lead.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/files.hpp"
#include "machining/nc/readers.hpp"
#include "machining/nc/window.hpp"
#include "optimize/contact_path.hpp"
#include "optimize/location_file.hpp"

namespace asperity::optimize {
namespace {

constexpr double least_lead_deg = 0.5;
constexpr double most_lead_deg = 60;
/// Above the gouging minimum, for the error of a curvature from rounded points.
constexpr double margin_deg = 0.5;

/// For each point, `pick` over the values within `reach_mm` of it.
template <class Pick>
std::vector<double> over_window(const ContactPass& pass, const std::vector<double>& values, double reach_mm,
                                const Pick& pick) {
  std::vector<double> result(values.size());
  std::size_t first = 0;
  std::size_t end = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    while (pass[first].along_mm < pass[i].along_mm - reach_mm) ++first;
    while (end < values.size() && pass[end].along_mm <= pass[i].along_mm + reach_mm) ++end;
    result[i] = pick(std::span(values).subspan(first, end - first));
  }
  return result;
}

double largest(std::span<const double> values) { return std::ranges::max(values); }

double mean(std::span<const double> values) {
  double sum = 0;
  for (const double value : values) sum += value;
  return sum / static_cast<double>(values.size());
}

/// The lowest curve above the values (`side` 1), or the highest below them (-1), that changes no faster than `rate`.
std::vector<double> envelope(const ContactPass& pass, std::vector<double> values, double rate, double side) {
  const auto spread = [&](std::size_t from, std::size_t to) {
    const double fall = rate * std::abs(pass[to].along_mm - pass[from].along_mm);
    values[to] = side * std::max(side * values[to], side * values[from] - fall);
  };
  for (std::size_t i = 1; i < values.size(); ++i) spread(i - 1, i);
  for (std::size_t i = values.size() - 1; i > 0; --i) spread(i, i - 1);
  return values;
}

class LeadOptimizer {
 public:
  explicit LeadOptimizer(const LeadOptions& options)
      : options_(options), forecaster_(options.request.forecast, models::Role::lead) {}

  LeadResult run() {
    read();
    find_passes();
    tolerance_mm_ = 0.001 + 2 * std::pow(10.0, -std::max(program_.decimals, 3)) *
                                (program_.modes.back().inch ? nc::mm_per_inch : 1);
    SurfacePoints surface(result_.cutter, passes_);
    // What a later pass of the old program cut away is not part of the finished surface.
    for (const ContactPass& pass : passes_) {
      for (const Contact& contact : pass) {
        if (contact.lead_deg) surface.remove(pose_of(program_, contact.move, 1), tolerance_mm_);
      }
    }
    for (std::size_t pass = 0; pass < passes_.size(); ++pass) choose_leads(pass, surface);
    Relocated relocated = relocate(program_, options_.request.read, poses_);
    check(relocated.program, surface);
    result_.bytes = std::move(relocated.bytes);
    if (table_lines_.empty()) result_.changes = std::move(relocated.changes);
    result_.limits = forecaster_.limits();
    result_.warnings.insert(result_.warnings.end(), forecaster_.warnings().begin(), forecaster_.warnings().end());
    return std::move(result_);
  }

 private:
  static nc::ToolPose pose_of(const nc::Program& program, std::size_t move, double share) {
    const nc::Pose pose = share == 1 ? program.moves[move].end : program.path(move).pose(share);
    return {pose.position, pose.orientation};
  }

  std::size_t line_of(std::size_t move) const {
    const std::size_t line = program_.moves[move].line;
    return table_lines_.empty() ? line : table_lines_[line];
  }

  [[noreturn]] void fail(std::size_t move, std::string_view reason) const {
    throw Error(fmt::format("{}, line {}: {}.", program_.name, line_of(move), reason));
  }

  /// The flags, then the file, the process and the model. The first two must agree.
  nc::Cutter cutter_for(const std::optional<nc::Cutter>& stated) {
    const auto differs = [](const nc::Cutter& a, const nc::Cutter& b) {
      return std::abs(a.diameter_mm - b.diameter_mm) + std::abs(a.corner_radius_mm - b.corner_radius_mm) > 1e-3;
    };
    const auto text = [](const nc::Cutter& cutter) {
      return fmt::format("a diameter of {} mm and a corner radius of {} mm", format_number(cutter.diameter_mm),
                         format_number(cutter.corner_radius_mm));
    };
    std::optional<nc::Cutter> modelled;
    const models::ModelTool known = forecaster_.tool();
    if (known.diameter_mm && known.corner_radius_mm) modelled = nc::Cutter{*known.diameter_mm, *known.corner_radius_mm};
    if (const auto& process = forecaster_.process()) modelled = nc::cutter_of(process->tool);
    std::optional<nc::Cutter> cutter = stated;
    if (options_.diameter_mm && options_.corner_radius_mm)
      cutter = nc::Cutter{*options_.diameter_mm, *options_.corner_radius_mm};
    if (cutter && stated && differs(*cutter, *stated))
      throw UsageError(
          fmt::format("{} is made for a cutter with {}, which the flags contradict.", program_.name, text(*stated)));
    if (cutter && modelled && differs(*cutter, *modelled))
      result_.warnings.push_back(
          fmt::format("The prediction is for a cutter with {}, but this one has {}.", text(*modelled), text(*cutter)));
    if (cutter) return *cutter;
    if (!modelled) throw UsageError("Nothing states the cutter: give `tool_diameter` and `corner_radius`.");
    result_.warnings.push_back(
        fmt::format("The file states no cutter, so that of the prediction is taken, with {}.", text(*modelled)));
    return *modelled;
  }

  void read() {
    const std::filesystem::path& file = options_.request.program;
    std::string bytes = io::read_file(file);
    if (!nc::is_program_file(file) && !nc::looks_like_apt(nc::Source(bytes))) {
      if (options_.request.lines || !options_.request.read.units.empty())
        throw UsageError(
            "`lines` and `units` are for cutter-location files; a contour states its unit in its headings.");
      ContourFile contour = contour_as_apt(file, cutter_for({}), result_.warnings);
      bytes = std::move(contour.apt);
      table_lines_ = std::move(contour.lines);
    }
    program_ = nc::parse_program(std::move(bytes), io::utf8(file), options_.request.read);
    if (program_.dialect.control != nc::Control::apt)
      throw Error(fmt::format("{} is not a cutter-location file: optimise the lead in APT or CLSF, and post that.",
                              program_.name));
    program_.require_read();
    if (!table_lines_.empty()) return;
    for (const nc::Remark& remark : program_.warnings) result_.warnings.push_back(remark.text());
  }

  void find_passes() {
    std::vector<PointRun> runs = smooth_runs(program_, options_.request);
    if (runs.empty()) throw Error(fmt::format("{} has no smooth pass of three points or more.", program_.name));
    const nc::Mode last = program_.mode(program_.moves[runs.back().back()]);
    std::erase_if(runs, [&](const PointRun& run) {
      const nc::Mode& mode = program_.mode(program_.moves[run.back()]);
      return mode.tool != last.tool || mode.cutter != last.cutter || mode.frame != last.frame;
    });
    result_.cutter = table_lines_.empty() || !last.cutter ? cutter_for(last.cutter) : *last.cutter;
    std::size_t moves = 0;
    for (const PointRun& run : runs) {
      if (!passes_.empty() && passes_.back().back().move == run.front())
        fail(run.front(), "two passes meet in a corner, where one pose cannot serve both; choose one with `lines`");
      passes_.push_back(contacts_of(program_, run, result_.cutter,
                                    options_.points_are_contacts || !table_lines_.empty(), result_.warnings));
      moves += run.size() - 1;
    }
    const auto all = static_cast<std::size_t>(std::ranges::count(program_.moves, nc::Motion::feed, &nc::Move::motion));
    if (all > moves)
      result_.warnings.push_back(
          fmt::format("{} of the {} feed moves are outside the passes that were optimised.", all - moves, all));
  }

  Forecast forecast(const Contact& contact, double lead_deg) {
    return forecaster_.at({.lead_deg = lead_deg, .curvature_per_mm = contact.curvature_per_mm});
  }

  /// The lowest stretch of leads from `floor_deg` up that meets the limits, or else the one lead that comes nearest.
  Range wanted(const Contact& contact, double floor_deg) {
    constexpr double step_deg = 0.1;
    constexpr double headroom_deg = 3;
    constexpr Range usual{1, 30};
    const Range valid = forecaster_.valid_range(contact.curvature_per_mm);
    const Range asked = options_.lead_range_deg.value_or(std::isfinite(valid[0] + valid[1]) ? valid : usual);
    const double lowest = std::max({floor_deg, asked[0], least_lead_deg});
    const double highest = std::max(lowest, std::min(asked[1], most_lead_deg));
    std::optional<Range> found;
    double nearest = std::clamp(contact.lead_deg.value_or(lowest), lowest, highest);
    double least_excess = std::numeric_limits<double>::infinity();
    for (int step = 0; step <= static_cast<int>(std::ceil((highest - lowest) / step_deg)); ++step) {
      const double lead = std::min(lowest + step * step_deg, highest);
      const Forecast at_lead = forecast(contact, lead);
      if (found && (!at_lead.met || lead > (*found)[0] + headroom_deg)) break;
      if (at_lead.met) found = Range{found ? (*found)[0] : lead, lead};
      if (at_lead.outside.empty() && at_lead.excess < least_excess) {
        nearest = lead;
        least_excess = at_lead.excess;
      }
    }
    return found.value_or(Range{nearest, nearest});
  }

  void choose_leads(std::size_t index, const SurfacePoints& surface) {
    constexpr double smoothing_mm = 2;
    const ContactPass& pass = passes_[index];
    std::vector<double> minimum;
    for (const Contact& contact : pass) minimum.push_back(minimum_lead_deg(result_.cutter, contact.curvature_per_mm));
    // The cutter's heel lies up to a diameter away, over a surface that may be tighter there.
    const std::vector<double> under_cutter = over_window(pass, minimum, result_.cutter.diameter_mm, largest);
    std::vector<double> low;
    std::vector<double> high;
    for (std::size_t i = 0; i < pass.size(); ++i) {
      double floor_deg = under_cutter[i] + margin_deg;
      while (floor_deg <= most_lead_deg &&
             surface.gouge_mm(pass[i].pose(result_.cutter, floor_deg)) > tolerance_mm_ / 2)
        floor_deg += margin_deg;
      if (floor_deg > most_lead_deg)
        fail(pass[i].move, "the surface is so tight here that the cutter gouges it at any lead");
      const Range leads = wanted(pass[i], floor_deg);
      low.push_back(leads[0]);
      high.push_back(leads[1]);
    }
    // The mean of local maxima rounds the corners of a curve without passing below it.
    low = envelope(pass, low, options_.max_rate_deg_mm, 1);
    high = envelope(pass, high, options_.max_rate_deg_mm, -1);
    std::vector<double> leads = over_window(pass, over_window(pass, low, smoothing_mm, largest), smoothing_mm, mean);
    for (std::size_t i = 0; i < leads.size(); ++i) leads[i] = std::max(low[i], std::min(leads[i], high[i]));
    leads = envelope(pass, leads, options_.max_rate_deg_mm, 1);

    for (std::size_t i = 0; i < pass.size(); ++i) {
      const Contact& contact = pass[i];
      const bool goes_on = i > 0 && !result_.points.back().after.met;
      poses_[contact.move] = contact.pose(result_.cutter, leads[i]);
      result_.points.push_back({line_of(contact.move), index + 1, contact.point, contact.along_mm,
                                contact.curvature_per_mm, minimum[i], contact.lead_deg, leads[i],
                                forecast(contact, leads[i])});
      const LeadPoint& point = result_.points.back();
      if (point.after.met) continue;
      const double radius = 1 / std::abs(contact.curvature_per_mm);
      const std::string reason =
          point.after.outside.empty() ? "no smooth lead in the range meets the limits" : point.after.outside;
      result_.add_problem({point.line, point.line, status_of(point.after), reason, {radius, radius}}, goes_on);
    }
  }

  /// The contacts must have stayed, and no move to or from one may cut into the surface, unless it did before.
  void check(const nc::Program& after, const SurfacePoints& surface) {
    const nc::Cutter& cutter = result_.cutter;
    for (const ContactPass& pass : passes_) {
      for (const Contact& contact : pass) {
        const nc::ToolPose pose = pose_of(after, contact.move, 1);
        const Vector touching =
            pose.tip + cutter.corner_radius_mm * (pose.axis - contact.normal) -
            (cutter.diameter_mm / 2 - cutter.corner_radius_mm) * unit(nc::across(contact.normal, pose.axis));
        result_.contact_shift_mm = std::max(result_.contact_shift_mm, norm(touching - contact.point));
        if (!(norm(touching - contact.point) <= tolerance_mm_))
          fail_check(program_, line_of(contact.move), "touches somewhere else");
      }
    }
    for (std::size_t move = 1; move < after.moves.size(); ++move) {
      if (!poses_.contains(move) && !poses_.contains(move - 1)) continue;
      const bool placed = after.moves[move].motion == nc::Motion::placed;
      if (placed && !poses_.contains(move)) continue;
      const bool within_pass = poses_.contains(move) && poses_.contains(move - 1) && after.path(move).turn_deg() < 5;
      const int steps = placed ? 1 : (within_pass ? 2 : 64);
      const auto deepest = [&](const nc::Program& program) {
        double depth = 0;
        for (int step = 1; step <= steps; ++step)
          depth = std::max(depth, surface.gouge_mm(pose_of(program, move, 1.0 * step / steps)));
        return depth;
      };
      const double depth = deepest(after);
      result_.gouge_mm = std::max(result_.gouge_mm, depth);
      if (depth <= tolerance_mm_) continue;
      const std::string how = fmt::format("cuts {} into the surface", format_length(depth * um_per_mm));
      if (!passes_[0][0].lead_deg || depth > deepest(program_) + tolerance_mm_)
        fail_check(program_, line_of(move), how);
      result_.warnings.push_back(fmt::format("line {}: the move {}, as it did before", line_of(move), how));
    }
  }

  const LeadOptions& options_;
  Forecaster forecaster_;
  nc::Program program_;
  std::vector<std::size_t> table_lines_;
  std::vector<ContactPass> passes_;
  std::map<std::size_t, nc::ToolPose> poses_;
  double tolerance_mm_ = 0;
  LeadResult result_;
};

void check_lead_options(const LeadOptions& options) {
  const auto& range = options.lead_range_deg;
  if (range && !((*range)[0] >= 0 && (*range)[0] <= (*range)[1] && (*range)[1] <= most_lead_deg))
    throw UsageError("`lead_range` must be MIN,MAX in degrees, with 0 <= MIN <= MAX <= 60.");
  if (!(options.max_rate_deg_mm > 0)) throw UsageError("`lead_rate` must be above 0.");
  if (options.diameter_mm.has_value() != options.corner_radius_mm.has_value())
    throw UsageError("Give both `tool_diameter` and `corner_radius`.");
  const double diameter = options.diameter_mm.value_or(1);
  const double corner = options.corner_radius_mm.value_or(0);
  if (!(diameter >= 0.01 && diameter <= 1000 && corner >= 0 && corner <= diameter / 2))
    throw UsageError("`tool_diameter` must be from 0.01 to 1000 mm, and `corner_radius` from 0 to half of it.");
}

}  // namespace

double minimum_lead_deg(const nc::Cutter& cutter, double curvature_per_mm) {
  if (curvature_per_mm <= 0) return 0;
  const double radius = 1 / curvature_per_mm;
  if (radius <= cutter.diameter_mm / 2) return 90;
  return degrees(std::asin((cutter.diameter_mm / 2 - cutter.corner_radius_mm) / (radius - cutter.corner_radius_mm)));
}

LeadResult optimize_lead(const LeadOptions& options) {
  check_lead_options(options);
  return LeadOptimizer(options).run();
}

}  // namespace asperity::optimize
