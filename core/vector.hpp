#pragma once

#include <cmath>

namespace asperity {

/// A position in any unit, or a direction.
struct Vector {
  double x = 0;
  double y = 0;
  double z = 0;

  bool operator==(const Vector&) const = default;
};

inline Vector operator+(const Vector& a, const Vector& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vector operator-(const Vector& a, const Vector& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vector operator*(double factor, const Vector& a) { return {factor * a.x, factor * a.y, factor * a.z}; }
inline Vector operator*(const Vector& a, double factor) { return factor * a; }
inline double dot(const Vector& a, const Vector& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline Vector cross(const Vector& a, const Vector& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double norm(const Vector& a) { return std::sqrt(dot(a, a)); }
inline Vector unit(const Vector& a) { return (1 / norm(a)) * a; }
inline Vector mix(const Vector& a, const Vector& b, double share) { return a + share * (b - a); }

/// Several times as fast as std::hypot, whose care for overflow lengths do not need.
inline double norm(double x, double y) { return std::sqrt(x * x + y * y); }

/// Three orthogonal unit vectors.
struct Frame {
  Vector x{1, 0, 0};
  Vector y{0, 1, 0};
  Vector z{0, 0, 1};

  Vector to_local(const Vector& a) const { return {dot(x, a), dot(y, a), dot(z, a)}; }
  Vector to_world(const Vector& a) const { return a.x * x + a.y * y + a.z * z; }
};

}  // namespace asperity
