#pragma once

#include <span>
#include <string>

#include "workflows/calibrate/study.hpp"

namespace asperity::calibrating {

/// Fills `study.scans`. A scan that fails gets an error in its run.
void compare_scans(Study& study, const CalibrationOptions& options);

/// Small enough to keep for a report, and about its mean.
Surface picture_of(const Surface& surface);

/// Of a surface that lies where `scan` does and holds the marks `kinematic`, with the scan's filters.
Parameters parameters_along(const Surface& surface, const Surface& kinematic, const ComparedScan& scan,
                            std::size_t direction);

Roughness listed(const Parameters& parameters, std::span<const std::string> symbols);

}  // namespace asperity::calibrating
