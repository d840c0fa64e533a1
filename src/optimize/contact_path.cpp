#include "optimize/contact_path.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "asperity/error.hpp"
#include "core/units.hpp"
#include "machining/cutting/cutter.hpp"

namespace asperity::optimize {
namespace {

using nc::across;

constexpr double no_lead_deg = 0.5;

double flat_radius(const nc::Cutter& cutter) { return cutter.diameter_mm / 2 - cutter.corner_radius_mm; }

struct Bend {
  Vector tangent;
  Vector curvature;        ///< towards the centre
  std::size_t middle = 0;  ///< the point that the curvature belongs to: another one near an end
};

std::vector<double> distances_along(const std::vector<Vector>& points) {
  std::vector<double> along(points.size(), 0.0);
  for (std::size_t i = 1; i < points.size(); ++i) along[i] = along[i - 1] + norm(points[i] - points[i - 1]);
  return along;
}

/// From the circle through each point and two others about `baseline_mm` away, which evens out their rounding.
std::vector<Bend> bends_of(const std::vector<Vector>& points, double baseline_mm) {
  const std::vector<double> along = distances_along(points);
  const std::size_t last = points.size() - 1;
  const auto first_from = [&](double distance) {
    return std::min(static_cast<std::size_t>(std::ranges::lower_bound(along, distance) - along.begin()), last);
  };
  const double baseline = std::min(baseline_mm, along.back() / 2);
  std::vector<Bend> bends(points.size());
  for (std::size_t i = 0; i <= last; ++i) {
    const std::size_t middle =
        std::clamp<std::size_t>(first_from(std::clamp(along[i], baseline, along.back() - baseline)), 1, last - 1);
    const Vector back = points[std::min(first_from(along[middle] - baseline), middle - 1)] - points[middle];
    const Vector ahead = points[std::max(first_from(along[middle] + baseline), middle + 1)] - points[middle];
    const Vector tangent = unit((1 / dot(ahead, ahead)) * ahead - (1 / dot(back, back)) * back);
    const Vector curvature = (2 / dot(ahead, ahead)) * across(ahead, tangent);
    // Near an end the point is off the middle, and its tangent is the middle's mirrored in the chord between them.
    const Vector chord = points[i] - points[middle];
    bends[i] = {norm(chord) > 0 ? (2 * dot(tangent, chord) / dot(chord, chord)) * chord - tangent : tangent, curvature,
                middle};
  }
  return bends;
}

class PassReader {
 public:
  PassReader(const nc::Program& program, const PointRun& run, const nc::Cutter& cutter)
      : program_(program), run_(run), cutter_(cutter) {
    const double digit_mm =
        std::pow(10.0, -std::max(program.decimals, 3)) * (program.modes.back().inch ? nc::mm_per_inch : 1);
    baseline_mm_ = std::clamp(300 * std::sqrt(digit_mm), 1.0, 6.0);
    for (const std::size_t move : run) {
      tips_.push_back(program.moves[move].end.position);
      axes_.push_back(program.moves[move].end.orientation);
    }
  }

  bool has_contacts() const {
    return std::ranges::all_of(run_, [&](std::size_t move) { return program_.contacts.contains(move); });
  }

  /// The least and the greatest angle by which the tool leans along the path of its tip.
  Range leans_deg() const {
    Range leans{90, -90};
    const std::vector<Bend> bends = bends_of(tips_, baseline_mm_ / 3);
    for (std::size_t i = 0; i < bends.size(); ++i) {
      const double lean = 90 - degrees(nc::angle_between(axes_[i], bends[i].tangent));
      leans = {std::min(leans[0], lean), std::max(leans[1], lean)};
    }
    return leans;
  }

  ContactPass from_contour() const { return along_curve(tips_, 0, false); }

  /// Without tilt the corner touches straight ahead or behind, and its centre runs parallel to the surface.
  ContactPass from_tips() const {
    const Range leans = leans_deg();
    if (flat_radius(cutter_) > 0 && leans[0] < -no_lead_deg && leans[1] > no_lead_deg) {
      fail(0,
           "the lead changes its sign in this pass, so the contact points cannot be told; if the coordinates are "
           "the contour itself, give `points` contact");
    }
    const double reach = leans[1] > no_lead_deg ? flat_radius(cutter_) : -flat_radius(cutter_);
    std::vector<Vector> centres(tips_.size());
    for (std::size_t i = 0; i < centres.size(); ++i) centres[i] = tips_[i] + cutter_.corner_radius_mm * axes_[i];
    const std::vector<Bend> bends = bends_of(centres, baseline_mm_);
    for (std::size_t i = 0; i < centres.size(); ++i)
      centres[i] = centres[i] + reach * unit(across(bends[i].tangent, axes_[i]));
    return along_curve(centres, cutter_.corner_radius_mm, true);
  }

  ContactPass from_contacts() const {
    std::vector<Vector> points;
    points.reserve(run_.size());
    for (const std::size_t move : run_) points.push_back(program_.contacts.at(move));
    std::vector<Vector> normals;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vector radial = across(points[i] - tips_[i], axes_[i]);
      const double inwards = std::min(1.0, flat_radius(cutter_) / std::max(norm(radial), 1e-9));
      const Vector to_centre = tips_[i] + cutter_.corner_radius_mm * axes_[i] + inwards * radial - points[i];
      if (std::abs(norm(to_centre) - cutter_.corner_radius_mm) > 0.005)
        fail(i, "the contact point does not lie on the cutter");
      if (cutter_.corner_radius_mm > 0) normals.push_back(unit(to_centre));
    }
    return along_curve(points, 0, true, normals);
  }

 private:
  [[noreturn]] void fail(std::size_t point, std::string_view reason) const {
    throw Error(fmt::format("{}, line {}: {}.", program_.name, program_.moves[run_[point]].line, reason));
  }

  /// `curve` runs `offset_mm` above the surface. Without normals the tool is taken to have no tilt.
  ContactPass along_curve(const std::vector<Vector>& curve, double offset_mm, bool has_lead,
                          const std::vector<Vector>& normals = {}) const {
    const std::vector<Bend> near = bends_of(curve, baseline_mm_ / 3);
    const std::vector<Bend> wide = bends_of(curve, baseline_mm_);
    ContactPass pass(curve.size());
    for (std::size_t i = 0; i < curve.size(); ++i) {
      Contact& contact = pass[i];
      contact.move = run_[i];
      contact.normal = normals.empty() ? unit(across(axes_[i], near[i].tangent)) : normals[i];
      contact.forward = unit(across(near[i].tangent, contact.normal));
      contact.point = curve[i] - offset_mm * contact.normal;
      const double curvature = dot(wide[i].curvature, contact.normal);
      contact.curvature_per_mm = curvature / std::max(1 + offset_mm * curvature, 1e-3);
      if (i > 0) contact.along_mm = pass[i - 1].along_mm + norm(contact.point - pass[i - 1].point);
      if (!std::isfinite(contact.along_mm + contact.curvature_per_mm)) fail(i, "the path has no clear direction here");
      if (!has_lead) continue;
      contact.lead_deg = degrees(std::atan2(dot(axes_[i], contact.forward), dot(axes_[i], contact.normal)));
      contact.tilt_deg = 90 - degrees(nc::angle_between(axes_[i], side_of(contact)));
    }
    extend_curvature(pass, wide);
    // Rounding must not make a flat concave and convex by turns.
    constexpr double flat_per_mm = 1e-4;
    for (Contact& contact : pass) {
      if (std::abs(contact.curvature_per_mm) < flat_per_mm) contact.curvature_per_mm = 0;
    }
    return pass;
  }

  /// Near the ends no circle is centred on the point, so the trend of those further in is continued.
  static void extend_curvature(ContactPass& pass, const std::vector<Bend>& bends) {
    const std::size_t first = bends.front().middle;
    const std::size_t last = bends.back().middle;
    const auto extend = [&](std::size_t i, std::size_t known, std::size_t further) {
      const double run = pass[further].along_mm - pass[known].along_mm;
      const double trend = run == 0 ? 0 : (pass[further].curvature_per_mm - pass[known].curvature_per_mm) / run;
      pass[i].curvature_per_mm = pass[known].curvature_per_mm + trend * (pass[i].along_mm - pass[known].along_mm);
    };
    const std::size_t tail = pass.size() - 1 - last;
    for (std::size_t i = 0; i < first; ++i) extend(i, first, 2 * first <= last ? 2 * first : first);
    for (std::size_t i = last + 1; i < pass.size(); ++i) extend(i, last, first + tail <= last ? last - tail : last);
  }

  static Vector side_of(const Contact& contact) { return cross(contact.normal, contact.forward); }

  const nc::Program& program_;
  const PointRun& run_;
  nc::Cutter cutter_;
  double baseline_mm_ = 0;
  std::vector<Vector> tips_;
  std::vector<Vector> axes_;
};

}  // namespace

nc::ToolPose Contact::pose(const nc::Cutter& cutter, double new_lead_deg) const {
  const double lead = radians(new_lead_deg);
  const double tilt = radians(tilt_deg);
  const Vector axis =
      std::cos(tilt) * (std::cos(lead) * normal + std::sin(lead) * forward) + std::sin(tilt) * cross(normal, forward);
  const Vector inwards = unit(across(normal, axis));
  return {point + cutter.corner_radius_mm * (normal - axis) + flat_radius(cutter) * inwards, axis};
}

std::vector<PointRun> smooth_runs(const nc::Program& program, const Request& request) {
  constexpr double corner_deg = 25;
  constexpr double plunge_deg = 20;
  std::vector<PointRun> runs;
  for (std::size_t i = 1; i < program.moves.size(); ++i) {
    const nc::Move& move = program.moves[i];
    const nc::Mode& mode = program.mode(move);
    if (move.motion != nc::Motion::feed || move.arc >= 0 || mode.linking || mode.doubt_line != 0 ||
        !request.covers(move.line))
      continue;
    const Vector step = program.path(i).tangent(0);
    const double steepness_deg = degrees(nc::angle_between(step, move.end.orientation));
    if (norm(step) < 1e-6 || steepness_deg < plunge_deg || steepness_deg > 180 - plunge_deg) continue;
    const bool goes_on = !runs.empty() && runs.back().back() == i - 1 && !move.from_rest &&
                         degrees(nc::angle_between(program.path(i - 1).tangent(1), step)) < corner_deg;
    if (!goes_on) runs.push_back({i - 1});
    runs.back().push_back(i);
  }
  std::erase_if(runs, [](const PointRun& run) { return run.size() < 3; });
  return runs;
}

ContactPass contacts_of(const nc::Program& program, const PointRun& run, const nc::Cutter& cutter,
                        bool points_are_contacts, std::vector<std::string>& warnings) {
  const PassReader reader(program, run, cutter);
  if (!points_are_contacts && reader.has_contacts()) return reader.from_contacts();
  // A tool that stands on the normal touches with its tip.
  const Range leans = reader.leans_deg();
  if (points_are_contacts || (leans[0] > -no_lead_deg && leans[1] < no_lead_deg)) return reader.from_contour();
  const std::string assumption =
      "The file gives no contact points, so they were found on the assumption that the tool has no tilt.";
  if (std::ranges::find(warnings, assumption) == warnings.end()) warnings.push_back(assumption);
  return reader.from_tips();
}

SurfacePoints::SurfacePoints(const nc::Cutter& cutter, const std::vector<ContactPass>& passes) : cutter_(cutter) {
  for (const ContactPass& pass : passes) {
    for (const Contact& contact : pass) cells_[cell_of(contact.point)].push_back(contact.point);
  }
}

SurfacePoints::Cell SurfacePoints::cell_of(const Vector& point) const {
  const auto index = [&](double value) { return static_cast<long>(std::floor(2 * value / cutter_.diameter_mm)); };
  return {index(point.x), index(point.y), index(point.z)};
}

/// The cutter counts up to one diameter from its tip.
std::vector<SurfacePoints::Cell> SurfacePoints::cells_near(const nc::ToolPose& pose) const {
  const Vector middle = pose.tip + cutter_.diameter_mm / 2 * pose.axis;
  const Vector reach = cutter_.diameter_mm / std::sqrt(2.0) * Vector{1, 1, 1};
  const Cell low = cell_of(middle - reach);
  const Cell high = cell_of(middle + reach);
  std::vector<Cell> cells;
  for (long x = low[0]; x <= high[0]; ++x) {
    for (long y = low[1]; y <= high[1]; ++y) {
      for (auto cell = cells_.lower_bound({x, y, low[2]}); cell != cells_.end() && cell->first <= Cell{x, y, high[2]};
           ++cell)
        cells.push_back(cell->first);
    }
  }
  return cells;
}

double SurfacePoints::depth_in(const nc::ToolPose& pose, const Vector& point) const {
  const Vector offset = point - pose.tip;
  const double height = dot(offset, pose.axis);
  if (height <= 0 || height > cutter_.diameter_mm) return 0;
  const machining::Body body{flat_radius(cutter_), cutter_.corner_radius_mm, cutter_.corner_radius_mm};
  return -body.gap({norm(across(offset, pose.axis)), 0, height}).distance;
}

double SurfacePoints::gouge_mm(const nc::ToolPose& pose) const {
  double deepest = 0;
  for (const Cell& cell : cells_near(pose)) {
    for (const Vector& point : cells_.at(cell)) deepest = std::max(deepest, depth_in(pose, point));
  }
  return deepest;
}

void SurfacePoints::remove(const nc::ToolPose& pose, double depth_mm) {
  for (const Cell& cell : cells_near(pose))
    std::erase_if(cells_[cell], [&](const Vector& point) { return depth_in(pose, point) > depth_mm; });
}

}  // namespace asperity::optimize
