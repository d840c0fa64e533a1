#include "comparison/verdict.hpp"

#include <fmt/format.h>

#include "core/units.hpp"
#include "filters/names.hpp"

namespace asperity::comparing {

void set_form(Alignment& alignment, const registration::Polynomial& form) {
  alignment.tilt_x_deg = degrees(std::atan(form.slope_x()));
  alignment.tilt_y_deg = degrees(std::atan(form.slope_y()));
  alignment.form =
      form_name({form.degree() > 1 ? FormShape::polynomial : FormShape::linear, form.degree()}, form.is_profile());
}

void reject(Alignment& alignment, Mismatch mismatch, const std::string& cause) {
  alignment.converged = false;
  alignment.mismatch = mismatch;
  alignment.diagnosis = "The scan does not match the simulation: " + cause;
}

void reject_as_mirrored(Alignment& alignment) {
  reject(alignment, Mismatch::mirrored,
         "its mirror image does. Either an axis of the scan is reversed, as on a replica or after an export, or the "
         "spindle turned or the tool leaned the other way.");
}

void reject_as_inverted(Alignment& alignment) {
  reject(alignment, Mismatch::mirrored,
         "its heights are upside down, with round crests and sharp valleys. It is probably a replica, or a file of "
         "depths.");
}

void reject_as_unsettled(Alignment& alignment) {
  reject(alignment, Mismatch::unsettled, "the fit did not settle. Crop the scan to an evenly machined area.");
}

void reject_depth(Alignment& alignment, double ratio) {
  reject(alignment, Mismatch::wrong_depth,
         fmt::format("its marks have the simulated pattern, but {} times the depth. Check the unit of the heights.",
                     format_number(ratio, 2)));
}

void reject_shape(Alignment& alignment, double scan_relief_um, double simulated_relief_um) {
  if (const std::optional<double> pitch = alignment.observed_pitch_um) {
    reject(alignment, Mismatch::unrelated,
           fmt::format("its strongest texture repeats every {} µm, and the simulated marks are not in it. It probably "
                       "comes from another process, tool or part, or its spacing is wrong.",
                       format_number(*pitch, 3)));
  } else if (scan_relief_um < 0.2 * simulated_relief_um) {
    reject(alignment, Mismatch::no_texture,
           fmt::format("it is flat, with {} µm RMS where {} µm are simulated. Check the file and the unit of its "
                       "heights.",
                       format_number(scan_relief_um < 1e-9 ? 0 : scan_relief_um, 2),
                       format_number(simulated_relief_um, 2)));
  } else {
    reject(alignment, Mismatch::no_texture,
           "it shows neither the simulated marks nor any other periodic ones. It is noise or another kind of "
           "surface, or the marks lie far below its roughness.");
  }
}

void accept(Alignment& alignment) {
  alignment.converged = true;
  alignment.mismatch = Mismatch::none;
  alignment.diagnosis = "The scan matches the simulation.";
}

}  // namespace asperity::comparing
