#pragma once

#include <pugixml.hpp>
#include <string_view>

#include "asperity/io.hpp"

namespace asperity::io {

/// In any encoding, with the namespace prefixes taken off the elements. Entities are not expanded. Throws Refusal.
pugi::xml_document parse_xml(std::string_view bytes, const ReadLimits& limits);

/// The trimmed text of the element at a path such as "Axes/CX/Increment"; empty if there is none.
std::string_view text_at(pugi::xml_node node, const char* path);

}  // namespace asperity::io
