#include <fmt/format.h>

#include <utility>

#include "asperity/error.hpp"
#include "asperity/filters.hpp"
#include "core/checks.hpp"
#include "core/height_sums.hpp"
#include "core/text.hpp"
#include "filters/form_fits.hpp"
#include "filters/names.hpp"

namespace asperity {
namespace {

constexpr int highest_degree = 12;

void require_points(const Surface& surface, std::size_t needed, const Form& form) {
  const auto measured = static_cast<std::size_t>(extent_of(surface.heights()).count);
  if (measured < needed) {
    throw Error(fmt::format("The form '{}' needs {} measured point{}, but the scan has {}.",
                            form_name(form, surface.grid().is_profile()), needed, needed == 1 ? "" : "s", measured));
  }
}

std::size_t degree_of(const Form& form) {
  if (form.shape == FormShape::mean) return 0;
  if (form.shape == FormShape::linear) return 1;
  if (form.degree < 1 || form.degree > highest_degree) {
    throw UsageError(fmt::format("A polynomial form has a degree of 1 to {}, not {}.", highest_degree, form.degree));
  }
  return static_cast<std::size_t>(form.degree);
}

}  // namespace

Form parse_form(std::string_view name) {
  const std::string wanted = lower_case(trimmed(name));
  using enum FormShape;
  for (const FormShape shape : {none, mean, linear, circle, sphere, cylinder}) {
    if (wanted == form_name({shape}, true) || wanted == form_name({shape}, false)) return {shape};
  }
  for (int degree = 1; degree <= highest_degree; ++degree) {
    if (wanted == form_name({polynomial, degree}, true)) return {polynomial, degree};
  }
  throw UsageError(fmt::format(
      "'{}' is not a form; choose one of none, mean, line, plane, poly2 to poly{}, circle, sphere, cylinder.", name,
      highest_degree));
}

std::string form_name(const Form& form, bool for_profile) {
  switch (form.shape) {
    case FormShape::none:
      return "none";
    case FormShape::mean:
      return "mean";
    case FormShape::linear:
      return for_profile ? "line" : "plane";
    case FormShape::polynomial:
      return fmt::format("poly{}", form.degree);
    case FormShape::circle:
      return "circle";
    case FormShape::sphere:
      return for_profile ? "circle" : "sphere";
    case FormShape::cylinder:
      return for_profile ? "circle" : "cylinder";
  }
  return {};
}

FormRemoval remove_form(Surface surface, const Form& form) {
  return remove_form_fitted_to(std::move(surface), form, nullptr);
}

FormRemoval remove_form_fitted_to(Surface surface, const Form& form, const Surface* part) {
  const Grid grid = surface.grid();
  FormRemoval removal{std::move(surface)};
  const Surface& fitted = part != nullptr ? *part : removal.surface;
  using enum FormShape;
  if (form.shape == none) {
    removal.form.description = "none";
  } else if (form.shape == mean || form.shape == linear || form.shape == polynomial) {
    const std::size_t degree = degree_of(form);
    require_points(fitted, grid.is_profile() ? degree + 1 : (degree + 1) * (degree + 2) / 2, form);
    remove_polynomial(removal, degree, part);
  } else {
    const FormShape shape = grid.is_profile() ? circle : form.shape;
    if (shape == circle && !grid.is_profile())
      throw Error("A circle fits a profile; for a map choose sphere or cylinder.");
    require_spacing(grid, "Fitting a " + form_name(form, grid.is_profile()));
    require_points(fitted, shape == circle ? 3 : shape == sphere ? 4 : 5, form);
    remove_round_form(removal, shape, part);
  }
  return removal;
}

}  // namespace asperity
