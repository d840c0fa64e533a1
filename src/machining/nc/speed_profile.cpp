#include "machining/nc/speed_profile.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace asperity::nc {
namespace {

/// The quickest change from one steady speed to a higher one.
class Ramp {
 public:
  Ramp(double low, double high, const Profile& limits)
      : low_(low),
        high_(high),
        jerk_(limits.jerk),
        bend_(std::min(limits.acceleration / jerk_, std::sqrt((high - low) / jerk_))),
        seconds_(bend_ > 0 ? bend_ + (high - low) / (jerk_ * bend_) : 0) {}

  double seconds() const { return seconds_; }
  double length() const { return (low_ + high_) / 2 * seconds_; }

  /// The curve is symmetric about its middle.
  double speed(double t) const { return t <= seconds_ / 2 ? low_ + gain(t) : high_ - gain(seconds_ - t); }
  double distance(double t) const {
    return t <= seconds_ / 2 ? low_ * t + lead(t) : length() - high_ * (seconds_ - t) + lead(seconds_ - t);
  }

  double distance_at_speed(double wanted) const {
    if (wanted <= low_) return 0;
    return distance(wanted <= (low_ + high_) / 2 ? time_to_gain(wanted - low_)
                                                 : seconds_ - time_to_gain(high_ - wanted));
  }

  /// Newton's steps from the end cannot overshoot, because distance is convex in time.
  Passage at(double wanted) const {
    if (wanted <= 0) return {0, low_};
    double t = seconds_;
    for (int step = 0; step < 100; ++step) {
      const double change = (distance(t) - wanted) / speed(t);
      if (!(change > 1e-15 * seconds_)) break;
      t -= change;
    }
    return {t, speed(t)};
  }

 private:
  double gain(double t) const { return t <= bend_ ? jerk_ * t * t / 2 : jerk_ * bend_ * (t - bend_ / 2); }
  double lead(double t) const {
    return t <= bend_ ? jerk_ * t * t * t / 6 : jerk_ * bend_ * (t * (t - bend_) / 2 + bend_ * bend_ / 6);
  }
  double time_to_gain(double gained) const {
    return gained <= gain(bend_) ? std::sqrt(2 * gained / jerk_) : gained / (jerk_ * bend_) + bend_ / 2;
  }

  double low_;
  double high_;
  double jerk_;
  double bend_;  ///< the time in which the acceleration builds up
  double seconds_;
};

/// The highest speed from `low` to `high` for which `fits` holds. It must hold for `low`.
template <class Fits>
double highest(double low, double high, const Fits& fits) {
  if (high <= low || fits(high)) return high;
  while (high - low > 1e-7 * high) {
    const double middle = (low + high) / 2;
    (fits(middle) ? low : high) = middle;
  }
  return low;
}

/// The stretches from `first` up to `last` under one profile.
struct Span {
  std::size_t first = 0;
  std::size_t last = 0;
  double top_speed = 0;
  Profile profile;
  bool checked = false;
};

Span span_of(std::span<const Stretch> stretches, std::size_t first, std::size_t last) {
  constexpr double endless = std::numeric_limits<double>::infinity();
  Span span{first, last, 0, {.acceleration = endless, .jerk = endless}};
  for (const Stretch& stretch : stretches.subspan(first, last - first)) {
    span.top_speed = std::max(span.top_speed, stretch.speed);
    span.profile.length += stretch.length;
    span.profile.acceleration = std::min(span.profile.acceleration, stretch.acceleration);
    span.profile.jerk = std::min(span.profile.jerk, stretch.jerk);
  }
  return span;
}

/// A span has the lowest acceleration of its stretches, so it must not join very different ones.
std::vector<Span> first_spans(std::span<const Stretch> stretches) {
  constexpr double widest_ratio = 4;
  std::vector<Span> spans;
  std::size_t first = 0;
  double least = stretches[0].acceleration;
  double most = least;
  for (std::size_t i = 1; i < stretches.size(); ++i) {
    least = std::min(least, stretches[i].acceleration);
    most = std::max(most, stretches[i].acceleration);
    if (most <= widest_ratio * least) continue;
    spans.push_back(span_of(stretches, first, i));
    first = i;
    least = most = stretches[i].acceleration;
  }
  spans.push_back(span_of(stretches, first, stretches.size()));
  return spans;
}

/// Gives the joints between spans the highest speeds that can be reached, and left again, in time.
void set_end_speeds(std::span<const Stretch> stretches, std::vector<Span>& spans) {
  std::vector<double> speeds(spans.size() + 1, 0.0);
  const auto reach = [](const Profile& profile, double from, double most) {
    return highest(from, most, [&](double to) { return Ramp(from, to, profile).length() <= profile.length; });
  };
  for (std::size_t i = spans.size() - 1; i > 0; --i) {
    const double allowed = std::min(stretches[spans[i].first - 1].speed, stretches[spans[i].first].speed);
    speeds[i] = reach(spans[i].profile, speeds[i + 1], allowed);
  }
  for (std::size_t i = 0; i < spans.size(); ++i) {
    Profile& profile = spans[i].profile;
    speeds[i + 1] = reach(profile, speeds[i], speeds[i + 1]);
    spans[i].checked &= profile.entry == speeds[i] && profile.exit == speeds[i + 1];
    profile.entry = speeds[i];
    profile.exit = speeds[i + 1];
  }
}

/// The stretches of a span that its profile passes too fast.
void find_violations(std::span<const Stretch> stretches, const Span& span, std::vector<std::size_t>& found) {
  const Profile& profile = span.profile;
  const Ramp up(profile.entry, profile.peak, profile);
  const Ramp down(profile.exit, profile.peak, profile);
  found.clear();
  double start = 0;
  for (std::size_t i = span.first; i < span.last; start += stretches[i++].length) {
    if (stretches[i].speed >= profile.peak) continue;
    const double from = std::max(start, up.distance_at_speed(stretches[i].speed));
    const double to =
        std::min(start + stretches[i].length, profile.length - down.distance_at_speed(stretches[i].speed));
    if (to > from) found.push_back(i);
  }
}

/// Gives the slowest of the violated stretches spans of their own. Slowing down for them often cures the others.
void split(std::span<const Stretch> stretches, const Span& span, std::span<const std::size_t> violated,
           std::vector<Span>& spans) {
  constexpr double nearly_as_slow = 1.3;
  double slowest = span.top_speed;
  for (const std::size_t i : violated) slowest = std::min(slowest, stretches[i].speed);
  std::size_t first = span.first;
  for (const std::size_t i : violated) {
    if (stretches[i].speed > nearly_as_slow * slowest) continue;
    if (i > first) spans.push_back(span_of(stretches, first, i));
    spans.push_back(span_of(stretches, i, i + 1));
    first = i + 1;
  }
  if (first < span.last) spans.push_back(span_of(stretches, first, span.last));
}

}  // namespace

double Profile::seconds() const {
  const Ramp up(entry, peak, *this);
  const Ramp down(exit, peak, *this);
  return up.seconds() + down.seconds() + (length - up.length() - down.length()) / peak;
}

Passage Profile::at(double distance) const {
  const Ramp up(entry, peak, *this);
  const Ramp down(exit, peak, *this);
  if (distance < up.length()) return up.at(distance);
  if (length - distance >= down.length()) return {up.seconds() + (distance - up.length()) / peak, peak};
  const Passage backwards = down.at(length - distance);
  return {seconds() - backwards.seconds, backwards.speed};
}

std::vector<Profile> plan_speed(std::span<const Stretch> stretches) {
  if (stretches.empty()) return {};
  std::vector<Span> spans = first_spans(stretches);
  std::vector<Span> next;
  std::vector<std::size_t> violated;
  for (std::size_t before = 0; before < spans.size(); spans.swap(next)) {
    before = spans.size();
    set_end_speeds(stretches, spans);
    next.clear();
    for (Span& span : spans) {
      violated.clear();
      if (!span.checked) {
        Profile& profile = span.profile;
        profile.peak = highest(std::max(profile.entry, profile.exit), span.top_speed, [&](double peak) {
          return Ramp(profile.entry, peak, profile).length() + Ramp(profile.exit, peak, profile).length() <=
                 profile.length;
        });
        find_violations(stretches, span, violated);
        span.checked = true;
      }
      if (violated.empty()) {
        next.push_back(span);
      } else {
        split(stretches, span, violated, next);
      }
    }
  }
  std::vector<Profile> profiles;
  profiles.reserve(spans.size());
  for (const Span& span : spans) profiles.push_back(span.profile);
  return profiles;
}

}  // namespace asperity::nc
