#pragma once

#include <cmath>
#include <cstddef>

#include "core/vector.hpp"

namespace asperity::nc {

inline double& component(Vector& a, std::size_t i) { return i == 0 ? a.x : (i == 1 ? a.y : a.z); }
inline bool is_finite(const Vector& a) { return std::isfinite(a.x + a.y + a.z); }
inline double angle_between(const Vector& a, const Vector& b) { return std::atan2(norm(cross(a, b)), dot(a, b)); }

/// The part of `a` that is perpendicular to the unit vector `axis`.
inline Vector across(const Vector& a, const Vector& axis) { return a - dot(a, axis) * axis; }

/// The right-handed turn about the unit vector `axis` that takes the direction of `from` to that of `to`.
inline double angle_about(const Vector& axis, const Vector& from, const Vector& to) {
  return std::atan2(dot(cross(from, to), axis), dot(across(from, axis), across(to, axis)));
}

inline Vector rotated(const Vector& a, const Vector& axis, double angle) {
  return dot(a, axis) * axis + std::cos(angle) * across(a, axis) + std::sin(angle) * cross(axis, a);
}

}  // namespace asperity::nc
