#include "registration/marks/mark_fit.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/normal_equations.hpp"
#include "core/parallel.hpp"

namespace asperity::registration {
namespace {

// How each pass moves with each unknown of their positions: a shift, the pitch, and Chebyshev polynomials that vanish
// at the outer passes, so that the pitch stays the mean distance. The spare passes continue in a straight line.
class CentreBasis {
 public:
  CentreBasis(std::size_t passes, int drift_degree)
      : size_(2 + static_cast<std::size_t>(drift_degree)), values_(passes * size_) {
    for (std::size_t pass = 0; pass < passes; ++pass) {
      const double from_middle = real(pass) - real(passes - 1) / 2;
      values_[pass * size_] = 1;
      values_[pass * size_ + 1] = from_middle;
      if (pass == 0 || pass + 1 == passes) continue;
      for (std::size_t order = 2; order < size_; ++order) {
        const double t = std::clamp(2 * from_middle / std::max(1.0, real(passes) - 3), -1.0, 1.0);
        values_[pass * size_ + order] = std::cos(real(order) * std::acos(t)) - (order % 2 == 0 ? 1 : t);
      }
    }
    for (std::size_t order = 2; order < size_; ++order) {
      values_[order] = -values_[2 * size_ + order];
      values_[(passes - 1) * size_ + order] = -values_[(passes - 3) * size_ + order];
    }
  }

  std::size_t size() const { return size_; }
  std::span<const double> operator[](std::size_t pass) const { return {&values_[pass * size_], size_}; }
  double sum(std::size_t pass, std::span<const double> factors) const {
    return std::inner_product((*this)[pass].begin(), (*this)[pass].end(), factors.begin(), 0.0);
  }

 private:
  std::size_t size_;
  std::vector<double> values_;
};

// The first column of each group of unknowns. A single one that is not free keeps an empty column.
struct Columns {
  Columns(const MarkPattern& pattern, const Freedom& freedom, std::size_t centre_terms) {
    const auto take = [&](std::size_t count) { return std::exchange(size, size + count); };
    const std::size_t passes = pattern.passes.size();
    take(pattern.form.size());
    yaw = take(1);
    centres = take(centre_terms);
    bend = take(1);
    fan = take(1);
    splay = take(1);
    depth = take(1);
    feed_depth = take(1);
    revolution = take(1);
    back = take(2);
    heights = take(pattern.flutes.size());
    shifts = take(pattern.flutes.size());
    offsets = take(pattern.scatter.offset_um > 0 ? passes : 0);
    asides = take(pattern.scatter.aside_um > 0 ? passes : 0);
    phases = take(pattern.has_feed_marks ? passes : 0);
    lifts = take(pattern.lifts.size());
    vibrations = size;
    for (const MarkPattern::Vibration& vibration : pattern.vibrations) take(2 + 2 * vibration.amplitudes.size());
    edge = take(freedom.background ? pattern.edge.size() : 0);
    waviness = take(freedom.background ? pattern.waviness.coefficients.size() : 0);
  }

  // Calls `take(column, value)` for all unknowns but the yaw and the centres.
  template <class Take>
  void visit(MarkPattern& pattern, const Take& take) const {
    const auto take_all = [&](std::size_t first, std::size_t end, std::span<double> values) {
      for (std::size_t i = first; i < end; ++i) take(i, values[i - first]);
    };
    take_all(0, yaw, pattern.form.coefficients());
    take(bend, pattern.bend);
    take(fan, pattern.fan);
    take(splay, pattern.splay);
    take(depth, pattern.depth);
    take(feed_depth, pattern.feed_depth);
    take(revolution, pattern.revolution_um);
    if (pattern.back) take(back, pattern.back->height_um);
    if (pattern.back) take(back + 1, pattern.back->shift_um);
    for (std::size_t k = 0; k < pattern.flutes.size(); ++k) {
      take(heights + k, pattern.flutes[k].height_um);
      take(shifts + k, pattern.flutes[k].shift_um);
    }
    for (std::size_t i = offsets; i < asides; ++i) take(i, pattern.passes[i - offsets].offset_um);
    for (std::size_t i = asides; i < phases; ++i) take(i, pattern.passes[i - asides].aside_um);
    for (std::size_t i = phases; i < lifts; ++i) take(i, pattern.passes[i - phases].phase_um);
    take_all(lifts, vibrations, pattern.lifts);
    std::size_t column = vibrations;
    for (MarkPattern::Vibration& vibration : pattern.vibrations) {
      take(column++, vibration.per_u);
      take(column++, vibration.per_v);
      for (std::array<double, 2>& pair : vibration.amplitudes) {
        for (double& amplitude : pair) take(column++, amplitude);
      }
    }
    take_all(edge, waviness, pattern.edge);
    take_all(waviness, size, pattern.waviness.coefficients);
  }

  std::size_t size = 0;
  std::size_t yaw, centres, bend, fan, splay, depth, feed_depth, revolution, back, heights, shifts, offsets, asides,
      phases, lifts, vibrations, edge, waviness;
};

// The effects come in this order, followed by those of the vibrations.
enum EffectIndex : std::size_t {
  of_form,
  of_bend,
  of_fan,
  of_splay,
  of_shifts,
  of_offsets,
  of_asides,
  of_lifts,
  of_edge,
  of_waviness
};
constexpr std::array scatter_of_effect{
    &MarkPattern::Scatter::form_um,    &MarkPattern::Scatter::bend,           &MarkPattern::Scatter::fan,
    &MarkPattern::Scatter::splay,      &MarkPattern::Scatter::flute_shift_um, &MarkPattern::Scatter::offset_um,
    &MarkPattern::Scatter::aside_um,   &MarkPattern::Scatter::lift_um,        &MarkPattern::Scatter::edge_um,
    &MarkPattern::Scatter::waviness_um};

/// Milled passes never lie at quite the same height, and a few of them cannot show that they do.
constexpr double typical_offset_per_relief = 0.04;
/// Passes at any height can put their grooves anywhere, and would do so to mend the least error in the slant of their
/// marks. Larger offsets that the cusps show still come out.
constexpr double most_offset_per_relief = 0.15;

struct Sums {
  NormalEquations equations;
  std::vector<double> pass_points;
  std::vector<double> flute_points;

  Sums& operator+=(const Sums& other) {
    equations += other.equations;
    std::ranges::transform(pass_points, other.pass_points, pass_points.begin(), std::plus());
    std::ranges::transform(flute_points, other.flute_points, flute_points.begin(), std::plus());
    return *this;
  }
};

double robust_cost(std::span<const double> residuals, double scale) {
  // The logarithm of a product, since one logarithm per point would cost as much as the pattern itself.
  double cost = 0;
  for (std::size_t begin = 0; begin < residuals.size(); begin += 8) {
    double product = 1;
    for (std::size_t i = begin; i < std::min(begin + 8, residuals.size()); ++i)
      product *= 1 + squared(residuals[i] / scale);
    cost += std::log(product);
  }
  return cost;
}

// A wall has no slope to follow, so a stepped surface gives its mean slope over a part of a mark. Along the wall it
// has that of the groove, or else a fit could not turn the passes under their arcs.
void widen_slopes(const MarkPattern& pattern, const MarkPattern::Place& place, MarkPattern::Cut& cut) {
  const double u = cut.outwards.u_um;
  const double v = cut.outwards.v_um;
  const auto height = [&](double step) {
    if (pattern.marks->ring) return pattern.cut({place.u_um + step * u, place.v_um + step * v}).z_um;
    double z = std::numeric_limits<double>::infinity();
    for (std::size_t k = 0; k < pattern.flutes.size(); ++k) {
      const double turns = cut.turns + (step * u - pattern.flutes[k].shift_um) / pattern.revolution_um;
      z = std::min(z, pattern.feed_depth * pattern.mark(cut.pass, k, turns, cut.across_um + step * v).z_um +
                          pattern.flutes[k].height_um);
    }
    return z;
  };
  const double step = pattern.feed_um() / 12;
  const double slope = (height(step) - height(-step)) / (2 * step);
  const double groove = pattern.marks_of(cut.pass).lowest(0, pattern.sense_v * cut.across_um).per_um;
  cut.per_u = slope * u;
  cut.per_v =
      slope * v + (1 - v * v) * (pattern.depth * pattern.sense_v * groove - pattern.curvature.vv * cut.across_um);
}

class Problem {
 public:
  Problem(const MarkPattern& start, const Freedom& freedom)
      : freedom_(freedom),
        basis_(start.passes.size(), freedom.drift_degree),
        columns_(start, freedom, basis_.size()),
        deepest_(static_cast<std::size_t>(std::ranges::min_element(start.flutes, {}, &MarkPattern::Flute::height_um) -
                                          start.flutes.begin())) {}

  Sums linearise(const MarkPattern& pattern, std::span<const Point> points, double noise, double scale) const {
    const Sums zero{NormalEquations(columns_.size), std::vector<double>(pattern.passes.size()),
                    std::vector<double>(pattern.flutes.size())};
    const std::size_t block = std::max<std::size_t>(8192, points.size() / 8 + 1);
    Sums total = parallel_sum(points.size(), block, zero, [&](std::size_t begin, std::size_t end) {
      Sums sums = zero;
      std::vector<NormalEquations::Term> row(columns_.size);
      for (const Point& point : points.subspan(begin, end - begin)) add_point(sums, pattern, point, scale, row.data());
      return sums;
    });
    restrain(total.equations, pattern, total.pass_points, noise);
    return total;
  }

  std::vector<double> values(MarkPattern& pattern) const {
    std::vector<double> all(columns_.size);
    columns_.visit(pattern, [&](std::size_t column, double value) { all[column] = value; });
    return all;
  }

  std::vector<Effect> effects(const MarkPattern& pattern) const {
    const MarkPattern::Scatter& scatter = pattern.scatter;
    const Columns& at = columns_;
    const double typical_offset = pattern.revolution_um > 0 ? typical_offset_per_relief * relief_um(pattern) : 0;
    std::vector<Effect> all{{3, scatter.form_um > 0 ? at.yaw - 3 : 0},
                            {at.bend, 1},
                            {at.fan, 1},
                            {at.splay, 1},
                            {at.shifts, at.offsets - at.shifts},
                            {at.offsets, at.asides - at.offsets, 0, typical_offset},
                            {at.asides, at.phases - at.asides},
                            {at.lifts, at.vibrations - at.lifts},
                            {at.edge, at.waviness - at.edge},
                            {at.waviness, at.size - at.waviness}};
    for (std::size_t i = 0; i < all.size(); ++i) all[i].sigma = all[i].count > 0 ? scatter.*scatter_of_effect[i] : 0;
    if (pattern.has_feed_marks && !pattern.marks->ring)
      all[of_offsets].most = most_offset_per_relief * relief_um(pattern);
    if (all[of_waviness].count > 0) all[of_waviness].correlations = pattern.waviness.correlations();
    all[of_waviness].choice = scatter.waviness_length;
    // A pass that hardly shows vibrates like the others.
    std::size_t column = at.vibrations;
    for (const MarkPattern::Vibration& vibration : pattern.vibrations) {
      double largest = 1e-6 * relief_um(pattern);
      for (const auto& [cosine, sine] : vibration.amplitudes) largest = std::max(largest, norm(cosine, sine));
      all.push_back({column + 2, 2 * vibration.amplitudes.size(), largest, largest});
      column += 2 + all.back().count;
    }
    return all;
  }

  MarkPattern stepped(MarkPattern pattern, std::span<const double> step, double factor) const {
    columns_.visit(pattern, [&](std::size_t column, double& value) { value += factor * step[column]; });
    pattern.set_yaw(pattern.yaw_rad() + factor * step[columns_.yaw]);
    pattern.pitch_um += factor * step[columns_.centres + 1];
    for (std::size_t j = 0; j < pattern.passes.size(); ++j) {
      pattern.passes[j].centre_um += factor * basis_.sum(j, step.subspan(columns_.centres));
    }
    return pattern;
  }

  Deviations deviations(std::vector<double> all) const {
    for (double& value : all) value = std::sqrt(value);
    const auto part = [&](std::size_t begin, std::size_t end) {
      return std::vector(all.data() + begin, all.data() + end);
    };
    const Columns& at = columns_;
    Deviations result{all[at.centres + 1],         all[at.depth],
                      all[at.revolution],          all[at.back],
                      part(at.heights, at.shifts), part(at.shifts, at.offsets),
                      part(at.offsets, at.asides), part(at.asides, at.phases),
                      part(at.phases, at.lifts)};
    result.flute_height_um[deepest_] = result.flute_shift_um[deepest_] = 0;
    return result;
  }

 private:
  using Row = NormalEquations::Term*;

  void add_point(Sums& sums, const MarkPattern& pattern, const Point& point, double scale, Row row) const {
    const MarkPattern::Place place = pattern.place(point);
    MarkPattern::Cut cut = pattern.cut(place, pattern.marks->has_steps);
    const double residual = point.z_um - cut.z_um - pattern.base_um(point, place, cut);
    if (pattern.marks->has_steps && pattern.has_feed_marks) widen_slopes(pattern, place, cut);
    const double position = pattern.edge_position(cut);
    const std::size_t node = index_within(position, MarkPattern::edge_nodes - 1);
    if (!pattern.edge.empty()) {
      const double slope =
          (pattern.edge[node + 1] - pattern.edge[node]) * (pattern.edge_position(cut, 1e-3) - position) / 1e-3;
      const MarkPattern::Place along = pattern.marks->ring ? cut.outwards : MarkPattern::Place{0, 1};
      cut.per_u += slope * along.u_um;
      cut.per_v += slope * along.v_um;
    }

    Row next = row;
    const Polynomial::Terms terms = pattern.form.terms(point.x_um, point.y_um);
    for (std::size_t i = 0; i < pattern.form.size(); ++i) *next++ = {i, terms[i]};
    add_marks(next, pattern, pattern.straight_place(point), cut);
    add_vibrations(next, pattern, place, cut);
    if (columns_.waviness > columns_.edge) {
      *next++ = {columns_.edge + node, 1 - (position - real(node))};
      *next++ = {columns_.edge + node + 1, position - real(node)};
    }
    if (columns_.size > columns_.waviness) {
      pattern.waviness.for_terms(point, [&](std::size_t i, double weight) {
        *next++ = {columns_.waviness + i, weight};
      });
    }
    sums.equations.add({row, next}, residual, robust_weight(residual, scale));
    ++sums.pass_points[cut.pass];
    ++sums.flute_points[cut.flute];
  }

  void add_marks(Row& next, const MarkPattern& pattern, const MarkPattern::Place& straight,
                 const MarkPattern::Cut& cut) const {
    const Columns& at = columns_;
    const auto [u, v] = straight;
    const double k = pattern.bend;
    const double radius = k == 0 ? 1 : norm(k * u, 1 - k * v) + 1e-12;
    if (freedom_.yaw) *next++ = {at.yaw, cut.per_u * v - cut.per_v * u / radius};
    for (std::size_t i = 0; i < basis_.size(); ++i) {
      if (i == 0 ? freedom_.shift : freedom_.pitch) *next++ = {at.centres + i, -cut.per_v * basis_[cut.pass][i]};
    }
    if (pattern.scatter.bend > 0) *next++ = {at.bend, -cut.per_v * u * u / (radius * (radius + 1 - k * v))};
    if (pattern.scatter.fan > 0) *next++ = {at.fan, -cut.per_v * u * v};
    if (pattern.scatter.splay > 0) *next++ = {at.splay, cut.per_u * u * v};
    if (freedom_.depth) *next++ = {at.depth, cut.groove_um};
    if (pattern.has_feed_marks) {
      if (freedom_.depth) *next++ = {at.feed_depth, cut.feed_um};
      // A ring's arcs keep their shape when the feed changes.
      const double advance = (cut.is_back ? -1 : 1) * pattern.advance_um(cut.across_um);
      *next++ = {at.revolution, -cut.per_u * (cut.turns - advance / pattern.revolution_um)};
      if (cut.is_back) *next++ = {at.back, 1};
      if (cut.is_back) *next++ = {at.back + 1, -cut.per_u};
      if (cut.flute != deepest_) *next++ = {at.heights + cut.flute, 1};
      if (cut.flute != deepest_ && pattern.scatter.flute_shift_um > 0)
        *next++ = {at.shifts + cut.flute, cut.is_back ? cut.per_u : -cut.per_u};
    }
    if (at.asides > at.offsets) *next++ = {at.offsets + cut.pass, 1};
    if (at.phases > at.asides) *next++ = {at.asides + cut.pass, -cut.per_v};
    if (pattern.has_feed_marks) *next++ = {at.phases + cut.pass, -cut.per_u};
    if (!pattern.lifts.empty() && (!cut.is_back || pattern.lifts_back())) *next++ = {at.lifts + cut.lift, 1};
  }

  void add_vibrations(Row& next, const MarkPattern& pattern, const MarkPattern::Place& place,
                      const MarkPattern::Cut& cut) const {
    std::size_t column = columns_.vibrations;
    for (const MarkPattern::Vibration& vibration : pattern.vibrations) {
      const auto [u, v] = pattern.place_of(vibration, place, cut);
      const double angle = vibration.per_u * u + vibration.per_v * v;
      const double cosine = std::cos(angle);
      const double sine = std::sin(angle);
      const std::size_t member = vibration.member(cut.pass, cut.is_back);
      const double per_angle = vibration.amplitudes[member][1] * cosine - vibration.amplitudes[member][0] * sine;
      if (vibration.per_u != 0) *next++ = {column, per_angle * u};
      if (vibration.per_v != 0 && (vibration.per_u == 0 || !pattern.form.is_profile()))
        *next++ = {column + 1, per_angle * v};
      *next++ = {column + 2 + 2 * member, cosine};
      *next++ = {column + 3 + 2 * member, sine};
      column += 2 + 2 * vibration.amplitudes.size();
    }
  }

  // Keeps what few points determine from leaping.
  void restrain(NormalEquations& equations, const MarkPattern& pattern, std::span<const double> pass_points,
                double noise) const {
    const auto hold = [&](std::size_t column, double reach) { equations.damp(column, noise / squared(reach)); };
    const std::optional<Ring>& ring = pattern.marks->ring;
    if (freedom_.shift) hold(columns_.centres, ring ? ring->radius_um / 10 : pattern.pitch_um / 4);
    if (freedom_.pitch) hold(columns_.centres + 1, pattern.pitch_um / 10);
    if (freedom_.depth) hold(columns_.depth, pattern.depth);
    std::size_t wave = columns_.vibrations;
    for (const MarkPattern::Vibration& vibration : pattern.vibrations) {
      for (const std::size_t column : {wave, wave + 1})
        hold(column, norm(vibration.per_u, vibration.per_v) / 20 + 1e-9);
      wave += 2 + 2 * vibration.amplitudes.size();
    }
    // An edge that slopes across the whole groove is the groove moved aside.
    std::vector<NormalEquations::Term> slope;
    double rise = 0;
    for (std::size_t i = 0; i < columns_.waviness - columns_.edge; ++i) {
      const double in_pitches = 1.2 * (real(i) / real(MarkPattern::edge_nodes - 1) - 0.5);
      slope.push_back({columns_.edge + i, std::abs(in_pitches) < 0.5 ? in_pitches : 0});
      rise += slope.back().value * pattern.edge[i];
    }
    equations.add(slope, -rise, noise / squared(1e-3 * relief_um(pattern)));
    // Passes that climb steadily are a tilted part with its grooves moved aside.
    std::vector<NormalEquations::Term> trend;
    double climb = 0;
    const double most_points = std::ranges::max(pass_points) + 1e-9;
    double middle = 0;
    for (std::size_t j = 0; j < pass_points.size(); ++j) middle += real(j) * pass_points[j];
    middle /= std::accumulate(pass_points.begin(), pass_points.end(), 1e-9);
    for (std::size_t j = 0; j < columns_.asides - columns_.offsets && !ring; ++j) {
      trend.push_back({columns_.offsets + j, (real(j) - middle) * pass_points[j] / most_points});
      climb += trend.back().value * pattern.passes[j].offset_um;
    }
    equations.add(trend, -climb, noise / squared(1e-3 * relief_um(pattern)));
    if (!pattern.has_feed_marks) return;
    for (std::size_t column = columns_.phases; column < columns_.lifts; ++column) hold(column, pattern.feed_um() / 4);
    for (std::size_t k = 0; k < pattern.flutes.size(); ++k)
      hold(columns_.heights + k, pattern.feed_depth * pattern.marks->mark_depth_um);
    if (!freedom_.depth) return;
    // Where the marks along the lay or those across it are faint, the others suggest their depth.
    const std::array<NormalEquations::Term, 2> difference{{{columns_.depth, 1}, {columns_.feed_depth, -1}}};
    equations.add(difference, pattern.feed_depth - pattern.depth, noise / squared(pattern.depth / 2));
  }

  Freedom freedom_;
  CentreBasis basis_;
  Columns columns_;
  std::size_t deepest_;
};

bool is_plausible(const MarkPattern& pattern, const MarkPattern& before) {
  const auto is_near = [](double value, double old) { return std::abs(value - old) <= 0.2 * old; };
  return is_near(pattern.pitch_um, before.pitch_um) && is_near(pattern.revolution_um, before.revolution_um) &&
         pattern.depth > 0.1 * before.depth && pattern.feed_depth > 0.1 * before.feed_depth &&
         std::ranges::is_sorted(pattern.passes, {}, &MarkPattern::Pass::centre_um);
}

void take_scatter(MarkPattern& pattern, std::span<const Effect> effects) {
  for (std::size_t i = 0; i < scatter_of_effect.size(); ++i) {
    if (effects[i].count > 0) pattern.scatter.*scatter_of_effect[i] = effects[i].sigma;
  }
  pattern.scatter.waviness_length = effects[of_waviness].choice;
}

class Descent {
 public:
  Descent(MarkPattern start, const Freedom& freedom, std::span<const Point> points)
      : problem_(start, freedom),
        fit_{std::move(start), freedom},
        points_(points),
        tiles_(tiles_of(fit_.pattern, points)),
        residuals_(fit_.pattern.residuals(points)) {}

  enum class Learning { nothing, sizes, correlations };

  // Returns whether it has come to rest.
  bool step(Learning learning) {
    linearise(learning != Learning::nothing || fit_.noise == 0);
    const MixedProblem mixed(sums_.equations, fit_.noise, values_);
    if (learning == Learning::correlations) mixed.choose(effects_);
    if (learning != Learning::nothing) mixed.learn(effects_, 1);
    take_scatter(fit_.pattern, effects_);
    const std::vector<double> direction = mixed.solve(effects_, false).step;
    const double before = cost(residuals_, values_);
    for (const double factor : {1.0, 0.3, 0.08}) {
      MarkPattern trial = problem_.stepped(fit_.pattern, direction, factor);
      if (!is_plausible(trial, fit_.pattern)) continue;
      std::vector<double> after = trial.residuals(points_);
      const double gained = before - cost(after, problem_.values(trial));
      if (!(gained > 0)) continue;
      fit_.pattern = std::move(trial);
      residuals_ = std::move(after);
      return gained < 1 + 2e-4 * real(points_.size()) / inflation_;
    }
    return true;
  }

  MarkPattern pruned() {
    linearise(true);
    const MixedProblem mixed(sums_.equations, fit_.noise, values_);
    mixed.learn(effects_, 1);
    mixed.prune(effects_);
    std::vector<double> direction = mixed.solve(effects_, false).step;
    MarkPattern pattern = problem_.stepped(fit_.pattern, direction, 1);
    if (!is_plausible(pattern, fit_.pattern)) return fit_.pattern;
    take_scatter(pattern, effects_);
    const auto is_dropped = [&](std::size_t i) { return effects_[i].count > 0 && effects_[i].sigma == 0; };
    if (is_dropped(of_form)) pattern.form = pattern.form.with_degree(1);
    if (is_dropped(of_lifts)) pattern.lifts.clear();
    if (is_dropped(of_edge)) pattern.edge.clear();
    if (is_dropped(of_waviness)) pattern.waviness.coefficients.clear();
    // Along a valley, as between the direction of a ring's arcs and their place, one step can lose the marks.
    const double spread = robust_sigma(pattern.residuals(points_));
    return spread > 1.2 * robust_sigma(residuals_) + 1e-3 * relief_um(pattern) ? fit_.pattern : pattern;
  }

  MarkFit finished() && {
    fit_.variance = clipped_variance(residuals_, relief_um(fit_.pattern) / 6);
    fit_.deviations =
        problem_.deviations(MixedProblem(sums_.equations, fit_.noise, values_).solve(effects_, true).variances);
    fit_.pass_freedom = effects_[of_offsets].freedom + effects_[of_asides].freedom + effects_[of_lifts].freedom;
    fit_.pass_points = std::move(sums_.pass_points);
    fit_.flute_points = std::move(sums_.flute_points);
    return std::move(fit_);
  }

 private:
  void linearise(bool with_inflation) {
    const MarkPattern& pattern = fit_.pattern;
    const double sigma = std::max(robust_sigma(residuals_), 2e-4 * relief_um(pattern));
    // Without noise, the robust weights must not give up on a pass or a wall that is merely misplaced.
    const bool has_walls = pattern.marks->has_steps && pattern.has_feed_marks;
    scale_ = std::max(3 * sigma,
                      has_walls ? 1.5 * pattern.feed_depth * pattern.marks->tooth_depth_um : 0.02 * relief_um(pattern));
    if (with_inflation) {
      std::vector<double> clipped = residuals_;
      for (double& residual : clipped) residual = std::clamp(residual, -3 * sigma, 3 * sigma);
      inflation_ = tiles_.inflation(points_, clipped);
      // Along a trace, the heights of single marks and the waviness take most of what a long tile would show.
      if (pattern.form.is_profile() && pattern.has_feed_marks) {
        const Tiles marks{tiles_.yaw_rad, pattern.feed_um() / 2, tiles_.width_um};
        inflation_ = std::max(inflation_, marks.inflation(points_, clipped));
      }
    }
    fit_.noise = squared(sigma) * inflation_;
    sums_ = problem_.linearise(pattern, points_, fit_.noise, scale_);
    values_ = problem_.values(fit_.pattern);
    effects_ = problem_.effects(pattern);
  }

  double cost(std::span<const double> residuals, std::span<const double> values) const {
    double sum = robust_cost(residuals, scale_) * squared(scale_) / fit_.noise;
    for (const Effect& effect : effects_) sum += effect.cost(values);
    return sum;
  }

  Problem problem_;
  MarkFit fit_;
  std::span<const Point> points_;
  Tiles tiles_;
  std::vector<double> residuals_;
  double scale_ = 0;
  double inflation_ = 1;
  Sums sums_{NormalEquations(0)};
  std::vector<double> values_;
  std::vector<Effect> effects_;
};

}  // namespace

double relief_um(const MarkPattern& pattern) {
  const Marks& marks = *pattern.marks;
  return std::max(pattern.depth * marks.groove_depth_um,
                  (pattern.has_feed_marks ? pattern.feed_depth : pattern.depth) * marks.tooth_depth_um);
}

MarkFit fit_pattern(MarkPattern start, const Freedom& freedom, std::span<const Point> points, int most_steps) {
  Descent descent(std::move(start), freedom, points);
  for (int count = 0; count < most_steps; ++count) {
    if (descent.step(Descent::Learning::nothing)) break;
  }
  return std::move(descent).finished();
}

MarkFit learn_pattern(MarkPattern start, const Freedom& freedom, std::span<const Point> points) {
  Descent descent(std::move(start), freedom, points);
  for (int count = 0; count < 10; ++count) {
    if (descent.step(count == 2 ? Descent::Learning::correlations : Descent::Learning::sizes) && count > 2) break;
  }
  return fit_pattern(descent.pruned(), freedom, points, 3);
}

void smooth_centres(MarkPattern& pattern, int degree, std::span<const double> weights) {
  const CentreBasis basis(pattern.passes.size(), degree);
  NormalEquations equations(basis.size());
  std::vector<NormalEquations::Term> row(basis.size());
  const double least = 1e-4 * std::ranges::max(weights) + 1e-30;
  for (std::size_t j = 0; j < pattern.passes.size(); ++j) {
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = {i, basis[j][i]};
    equations.add(row, pattern.passes[j].centre_um, weights[j] + least);
  }
  const std::vector<double> factors = equations.solve();
  for (std::size_t j = 0; j < pattern.passes.size(); ++j) pattern.passes[j].centre_um = basis.sum(j, factors);
  pattern.pitch_um = factors[1];
}

}  // namespace asperity::registration
