#pragma once

#include <nlohmann/json_fwd.hpp>

#include "machining/nc/window.hpp"
#include "report/document.hpp"

namespace asperity::nc {

nlohmann::ordered_json window_json(const WindowCut& cut);
report::Facts window_facts(const WindowCut& cut);
/// The times, and programmed against actual feed.
report::Section window_section(const WindowCut& cut);

}  // namespace asperity::nc
