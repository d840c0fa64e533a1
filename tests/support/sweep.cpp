#include "tests/support/sweep.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <stdexcept>

#include "core/parallel.hpp"

namespace asperity::test {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;
constexpr double degree = full_turn / 360;

struct V {
  double x = 0;
  double y = 0;
  double z = 0;

  V operator+(const V& other) const { return {x + other.x, y + other.y, z + other.z}; }
  V operator-(const V& other) const { return {x - other.x, y - other.y, z - other.z}; }
  V operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  double dot(const V& other) const { return x * other.x + y * other.y + z * other.z; }
  V cross(const V& other) const {
    return {y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x};
  }
  double length() const { return std::sqrt(dot(*this)); }
  V normalised() const { return *this * (1 / length()); }
};

/// A point of the part with the direction of its pass and its normal.
struct Contact {
  V point;
  V feed{1, 0, 0};
  V normal{0, 0, 1};
};

/// The part's section at y, in closed form: a line or a circle.
class Section {
 public:
  Section(const Part& part, double y) : part_(part), y_(y), sign_(part.concave ? -1 : 1) {
    if (part.shape == PartShape::sphere) circle_ = std::sqrt(part.radius_um * part.radius_um - y * y);
    if (part.shape == PartShape::cylinder && part.axis_deg == 90) circle_ = part.radius_um;
    if (part.shape == PartShape::paraboloid) slope_ = y / part.twist_um;
  }

  double arc_at(double x) const {
    return circle_ > 0 ? circle_ * std::asin(std::clamp(x / circle_, -0.98, 0.98)) : x * std::hypot(1, slope_);
  }

  Contact at(double arc) const {
    const double radius = part_.radius_um;
    if (circle_ > 0) {
      const double sine = std::sin(arc / circle_);
      const double cosine = std::cos(arc / circle_);
      const V point{circle_ * sine, y_, sign_ * (circle_ * cosine - radius)};
      const V centre{0, part_.shape == PartShape::sphere ? 0 : y_, -sign_ * radius};
      return {point, {cosine, 0, -sign_ * sine}, (point - centre) * (sign_ / radius)};
    }
    if (part_.shape == PartShape::cylinder) {
      const double rise = std::sqrt(radius * radius - y_ * y_);
      return {{arc, y_, sign_ * (rise - radius)}, {1, 0, 0}, {0, sign_ * y_ / radius, rise / radius}};
    }
    if (part_.shape == PartShape::paraboloid) {
      const V feed = V{1, 0, slope_}.normalised();
      const V point = V{0, y_, 0} + feed * arc;
      return {point, feed, V{-slope_, -point.x / part_.twist_um, 1}.normalised()};
    }
    return {{arc, y_, 0}};
  }

 private:
  const Part& part_;
  double y_;
  double sign_;
  double circle_ = 0;
  double slope_ = 0;
};

struct Vertex {
  double radius = 0;
  double height = 0;
  double length = 0;  ///< along the edge from the axis
  double turned = 0;  ///< by the edge up to here, in rad
};

struct Needle {
  V foot;
  V direction;
  double height = 0;
  std::size_t index = 0;
};

/// What all passes share: the edges as polylines, and the step of time.
struct Mill {
  const Process& process;
  double radius;
  double corner;
  double twist;
  std::vector<std::vector<Vertex>> edges;
  std::vector<double> lags{0};
  long steps_per_turn = 0;

  Mill(const Process& given, double error) : process(given), radius(given.tool.diameter_um / 2) {
    const Tool& tool = process.tool;
    corner = tool.type == ToolType::ball ? radius : tool.type == ToolType::flat ? 0 : tool.corner_radius_um;
    twist = std::tan(tool.helix_deg * degree) / radius;
    const double widest = radius + process.cut.feed_um * tool.flutes;
    steps_per_turn = 8 * static_cast<long>(std::ceil(full_turn / 8 / std::sqrt(8 * error / widest)));
    for (std::size_t flute = 0; flute < static_cast<std::size_t>(tool.flutes); ++flute) {
      const double wider = tool.flute_radius_error_um.empty() ? 0 : tool.flute_radius_error_um[flute];
      const double longer = tool.flute_length_error_um.empty() ? 0 : tool.flute_length_error_um[flute];
      const double further = tool.flute_radial_offset_um.empty() ? 0 : tool.flute_radial_offset_um[flute];
      edges.push_back(measured(worn(corner > 0 ? edge(radius - corner + further, corner + wider, corner - longer, error)
                                               : edge(radius + wider + further, 0, -longer, error))));
      const double pitch = tool.flute_pitch_deg.empty() ? 360.0 / tool.flutes : tool.flute_pitch_deg[flute];
      lags.push_back(lags.back() + pitch * degree);
    }
  }

  /// Bottom, corner and side.
  std::vector<Vertex> edge(double core, double round, double centre_height, double error) const {
    const double step = std::sqrt(8 * error * (corner > 0 ? corner : radius)) / (1 + std::abs(twist) * radius);
    std::vector<Vertex> vertices;
    const auto add = [&](double length, const auto& at) {
      const int pieces = static_cast<int>(std::ceil(length / step));
      for (int i = 0; i < pieces; ++i) {
        if (const Vertex vertex = at(static_cast<double>(i) / pieces); vertex.radius >= 0) vertices.push_back(vertex);
      }
    };
    const double dish = core > 0 ? process.tool.dish_deg * degree : 0;
    const Vertex foot{core - round * std::sin(dish), centre_height - round * std::cos(dish)};
    const double bottom = std::min(foot.radius / std::cos(dish), radius);
    add(bottom, [&](double share) {
      const double left = bottom * (1 - share);
      return Vertex{std::max(foot.radius - left * std::cos(dish), 0.0), foot.height + left * std::sin(dish)};
    });
    add(round * (dish + full_turn / 4), [&](double share) {
      const double angle = std::lerp(-dish, full_turn / 4, share);
      return Vertex{core + round * std::sin(angle), centre_height - round * std::cos(angle)};
    });
    const double tilt = std::abs(process.cut.tilt_deg);
    const double side = tilt > 85 ? process.cut.stepover_um / std::sin(tilt * degree) + 1 : radius;
    add(side, [&](double share) { return Vertex{core + round, centre_height + share * side}; });
    vertices.push_back({core + round, centre_height + side});
    return vertices;
  }

  /// Cut off by a straight line that is parallel to the part.
  std::vector<Vertex> worn(const std::vector<Vertex>& sharp) const {
    if (process.tool.flank_wear_um == 0) return sharp;
    const double cosine = std::cos(process.cut.lead_deg * degree) * std::cos(process.cut.tilt_deg * degree);
    const double sine = std::sqrt(1 - cosine * cosine);
    const auto depth = [&](const Vertex& vertex) { return sine * vertex.radius - cosine * vertex.height; };
    const double flat = depth(*std::ranges::max_element(sharp, {}, depth)) - process.tool.flank_wear_um;
    std::vector<Vertex> kept;
    for (std::size_t i = 0; i < sharp.size(); ++i) {
      const double beyond = depth(sharp[i]) - flat;
      if (i > 0 && (beyond > 0) != (depth(sharp[i - 1]) > flat)) {
        const double share = beyond / (depth(sharp[i]) - depth(sharp[i - 1]));
        kept.push_back({std::lerp(sharp[i].radius, sharp[i - 1].radius, share),
                        std::lerp(sharp[i].height, sharp[i - 1].height, share)});
      }
      const double lost = std::max(beyond, 0.0);
      kept.push_back({sharp[i].radius - lost * sine, sharp[i].height + lost * cosine});
    }
    return kept;
  }

  static std::vector<Vertex> measured(std::vector<Vertex> vertices) {
    double heading = 0;
    for (std::size_t i = 1; i < vertices.size(); ++i) {
      const double out = vertices[i].radius - vertices[i - 1].radius;
      const double up = vertices[i].height - vertices[i - 1].height;
      vertices[i].length = vertices[i - 1].length + std::hypot(out, up);
      vertices[i].turned = vertices[i - 1].turned + std::abs(std::atan2(up, out) - heading);
      heading = std::atan2(up, out);
    }
    return vertices;
  }
};

class Sweeper {
 public:
  Sweeper(const Mill& mill, int pass, const SweepOptions& options)
      : mill_(mill),
        section_(mill.process.part, pass * mill.process.cut.stepover_um),
        phase_(options.phase_rad ? options.phase_rad(pass) : 0),
        offset_(options.offset_um ? options.offset_um(pass) : 0) {
    const Cutting& cut = mill.process.cut;
    const bool backwards = cut.strategy == Strategy::zigzag && pass % 2 != 0;
    advance_ = (backwards ? -1 : 1) * cut.feed_um * mill.process.tool.flutes / full_turn;
    const double lead = (backwards && cut.mirror_lead ? -1 : 1) * cut.lead_deg * degree;
    const double tilt = cut.tilt_deg * degree;
    axis_ = {std::sin(lead) * std::cos(tilt), std::sin(tilt), std::cos(lead) * std::cos(tilt)};
    const V uphill = V{0, 0, 1} - axis_ * axis_.z;
    const V to_core = uphill.length() > 1e-9 ? uphill.normalised() * (mill.radius - mill.corner) : V{};
    tip_ = V{0, 0, mill.corner + offset_} + to_core - axis_ * mill.corner;
    if (const auto [along, across] = cut.spindle_tilt_um; along != 0 || across != 0) {
      const double circle = 2 * (mill.radius - mill.corner);
      axis_ = V{along / circle, across / circle, 1}.normalised();
      tip_.z += std::hypot(along, across) / 2;
    }
  }

  /// The turn during which the tool passes x.
  long turn_at(double x) const { return std::lround(std::floor((section_.arc_at(x) / advance_ + phase_) / full_turn)); }
  V contact_in(long turn) const {
    return section_.at(((static_cast<double>(turn) + 0.5) * full_turn - phase_) * advance_).point;
  }

  /// Whether the tool comes within `margin` of a point during a turn.
  bool comes_near(long turn, const V& point, double margin) const {
    const Placed tool = place(turn * mill_.steps_per_turn + mill_.steps_per_turn / 2);
    const double height = (point - tool.tip).dot(tool.axis);
    const double outside = (point - tool.tip - tool.axis * height).length() - (mill_.radius - mill_.corner);
    const double distance = std::hypot(std::max(outside, 0.0), std::max(mill_.corner - height, 0.0)) - mill_.corner;
    return distance < margin + std::abs(advance_) * full_turn + 50;
  }

  void sweep(long turn, std::span<Needle> needles) {
    const long eighth = mill_.steps_per_turn / 8;
    for (flute_ = 0; flute_ < mill_.edges.size(); ++flute_) {
      const std::size_t last = mill_.edges[flute_].size() - 1;
      for (long step = turn * mill_.steps_per_turn; step < (turn + 1) * mill_.steps_per_turn; step += eighth) {
        const Placed from = place(step);
        const Placed to = place(step + eighth);
        cut({from, to, 0, last, {point(from, 0), point(from, last), point(to, 0), point(to, last)}}, needles);
      }
    }
  }

 private:
  struct Placed {
    long step;
    V tip;  ///< with the runout
    V axis;
    V first;  ///< towards the first flute
    V behind;
  };
  /// The triangles between two steps and two vertices.
  struct Sheet {
    const Placed& from;
    const Placed& to;
    std::size_t low;
    std::size_t high;
    std::array<V, 4> corners;
  };

  Placed place(long step) const {
    const Process& process = mill_.process;
    const double angle = full_turn * static_cast<double>(step) / static_cast<double>(mill_.steps_per_turn);
    const Contact contact = section_.at((angle - phase_) * advance_);
    const V across = contact.normal.cross(contact.feed);
    const auto in_space = [&](const V& local) {
      return contact.feed * local.x + across * local.y + contact.normal * local.z;
    };
    const V axis = in_space(axis_);
    // Two reflections make the shortest rotation from z to the axis.
    const V halfway = (axis + V{0, 0, 1}).normalised();
    const V zero = V{1, 0, 0} - halfway * (2 * halfway.x);
    const V forwards = axis.cross(zero) * (process.cut.spindle_direction == SpindleDirection::clockwise ? -1 : 1);
    const V first = zero * std::cos(angle) + forwards * std::sin(angle);
    const V behind = zero * std::sin(angle) - forwards * std::cos(angle);
    const double runout_angle = process.tool.runout_angle_deg * degree;
    const V runout = (first * std::cos(runout_angle) + behind * std::sin(runout_angle)) * process.tool.runout_um;
    return {step, contact.point + in_space(tip_) + runout, axis, first, behind};
  }

  V point(const Placed& tool, std::size_t index) const {
    const Vertex& vertex = mill_.edges[flute_][index];
    const double lag = mill_.lags[flute_] + mill_.twist * vertex.height;
    return tool.tip + tool.axis * vertex.height +
           (tool.first * std::cos(lag) + tool.behind * std::sin(lag)) * vertex.radius;
  }

  static void cut_triangle(const V& a, const V& b, const V& c, std::span<Needle> needles) {
    const V normal = (b - a).cross(c - a);
    for (Needle& needle : needles) {
      const double area = normal.dot(needle.direction);
      if (std::abs(area) < 1e-12) continue;
      const double u = (needle.foot - a).cross(c - a).dot(needle.direction) / area;
      const double v = (b - a).cross(needle.foot - a).dot(needle.direction) / area;
      if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9) continue;
      needle.height = std::min(needle.height, normal.dot(a - needle.foot) / area);
    }
  }

  /// Halves a sheet down to single triangles, leaving behind the needles that a half cannot reach.
  void cut(const Sheet& sheet, std::span<Needle> needles) const {
    const auto& [a, b, c, d] = sheet.corners;
    const long steps = sheet.to.step - sheet.from.step;
    if (steps == 1 && sheet.high - sheet.low == 1) {
      cut_triangle(a, b, d, needles);
      cut_triangle(a, d, c, needles);
      return;
    }
    const Vertex& low = mill_.edges[flute_][sheet.low];
    const Vertex& high = mill_.edges[flute_][sheet.high];
    const double turned = full_turn * static_cast<double>(steps) / static_cast<double>(mill_.steps_per_turn);
    const double swing = turned + std::abs(mill_.twist) * (high.height - low.height);
    const double length = high.length - low.length;
    const double bulge = (high.radius + 2 * std::abs(advance_) + 50) * swing * swing / 4 +
                         length * (high.turned - low.turned + swing - turned) / 3 + 1e-6;
    const V centre = (a + b + c + d) * 0.25;
    double size = 0;
    for (const V& corner : sheet.corners) size = std::max(size, (corner - centre).dot(corner - centre));
    size = std::sqrt(size) + bulge;
    const auto beyond = std::partition(needles.begin(), needles.end(), [&](const Needle& needle) {
      const V aside = (centre - needle.foot).cross(needle.direction);
      if (aside.dot(aside) > size * size) return false;
      const V& up = needle.direction;
      const double top = needle.foot.dot(up) + needle.height;
      return std::any_of(sheet.corners.begin(), sheet.corners.end(),
                         [&](const V& corner) { return corner.dot(up) - bulge < top; });
    });
    needles = needles.first(static_cast<std::size_t>(beyond - needles.begin()));
    if (needles.empty()) return;
    if (sheet.high - sheet.low == 1 || (steps > 1 && turned * (high.radius + std::abs(advance_)) > length)) {
      const Placed middle = place(sheet.from.step + steps / 2);
      const V inner = point(middle, sheet.low);
      const V outer = point(middle, sheet.high);
      cut({sheet.from, middle, sheet.low, sheet.high, {a, b, inner, outer}}, needles);
      cut({middle, sheet.to, sheet.low, sheet.high, {inner, outer, c, d}}, needles);
    } else {
      const std::size_t middle = (sheet.low + sheet.high) / 2;
      const V early = point(sheet.from, middle);
      const V late = point(sheet.to, middle);
      cut({sheet.from, sheet.to, sheet.low, middle, {a, early, c, late}}, needles);
      cut({sheet.from, sheet.to, middle, sheet.high, {early, b, late, d}}, needles);
    }
  }

  const Mill& mill_;
  Section section_;
  double phase_;
  double offset_;
  double advance_ = 0;  ///< per radian
  V axis_;              ///< both in the frame of the contact
  V tip_;
  std::size_t flute_ = 0;
};

/// Every turn of every pass that comes near the needles, the nearest first so that the others have less to do.
void sweep_cell(const Mill& mill, const SweepOptions& options, std::vector<Needle>& needles) {
  V centre;
  for (const Needle& needle : needles) centre = centre + needle.foot * (1 / static_cast<double>(needles.size()));
  double size = 0;
  for (const Needle& needle : needles) size = std::max(size, (needle.foot - centre).length() + needle.height);
  const double reach =
      2 * mill.radius + size + (std::abs(mill.process.cut.tilt_deg) > 85 ? mill.process.cut.stepover_um : 0);
  const Process& process = mill.process;
  const double stepover = process.cut.stepover_um;
  std::vector<Sweeper> passes;
  std::multimap<double, std::pair<std::size_t, long>> turns;
  for (long pass = std::lround((centre.y - reach) / stepover); pass <= std::lround((centre.y + reach) / stepover);
       ++pass) {
    const bool is_round = process.part.shape == PartShape::sphere || process.part.shape == PartShape::cylinder;
    if (is_round && std::abs(static_cast<double>(pass) * stepover) > 0.98 * process.part.radius_um) continue;
    const Sweeper& sweeper = passes.emplace_back(mill, static_cast<int>(pass), options);
    const long one_end = sweeper.turn_at(centre.x - reach);
    const long other_end = sweeper.turn_at(centre.x + reach);
    for (long turn = std::min(one_end, other_end); turn <= std::max(one_end, other_end); ++turn) {
      if (!sweeper.comes_near(turn, centre, size)) continue;
      turns.insert({(sweeper.contact_in(turn) - centre).length(), {passes.size() - 1, turn}});
    }
  }
  for (const auto& [distance, turn] : turns) passes[turn.first].sweep(turn.second, needles);
}

}  // namespace

std::vector<double> swept_heights(const Process& process, std::span<const Point> points, const SweepOptions& options) {
  const Part& part = process.part;
  if (!process.cut.depth_um || process.tool.edge || part.shape == PartShape::map ||
      (part.axis_deg != 0 && part.axis_deg != 90)) {
    throw std::invalid_argument("The sweep needs a depth, a nominal edge and a part that it knows.");
  }
  const bool absolute = process.patch.heights == Heights::absolute;
  const Mill mill(process, options.chord_error_um);
  const double cell_size = mill.radius / 10;
  std::map<std::pair<long, long>, std::vector<Needle>> cells;
  for (std::size_t index = 0; index < points.size(); ++index) {
    const Point& point = points[index];
    const Section section(part, point.y_um);
    const Contact foot = section.at(section.arc_at(point.x_um));
    const V direction = absolute ? V{0, 0, 1} : foot.normal;
    cells[{std::lround(point.x_um / cell_size), std::lround(point.y_um / cell_size)}].push_back(
        {foot.point, direction, *process.cut.depth_um / direction.dot(foot.normal), index});
  }
  std::vector<std::vector<Needle>*> work;
  work.reserve(cells.size());
  for (auto& cell : cells) work.push_back(&cell.second);
  std::vector<double> heights(points.size());
  parallel_for(work.size(), 1, [&](std::size_t cell, std::size_t /*end*/) {
    sweep_cell(mill, options, *work[cell]);
    for (const Needle& needle : *work[cell]) heights[needle.index] = needle.height + (absolute ? needle.foot.z : 0);
  });
  return heights;
}

}  // namespace asperity::test
