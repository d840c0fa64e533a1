#pragma once

#include "registration/marks/mark_pattern.hpp"

namespace asperity::comparing {

/// What runs through `remainder` along the whole path of a tooth, and so comes from the tool and not from the material.
/// A chip or a worn flat shows in each mark in another way once vibration moves the marks. Empty if there is none.
Surface single_marks(const registration::MarkPattern& pattern, const Surface& remainder);

}  // namespace asperity::comparing
