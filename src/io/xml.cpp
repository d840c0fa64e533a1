#include "io/xml.hpp"

#include <string>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/refusal.hpp"

namespace asperity::io {

pugi::xml_document parse_xml(std::string_view bytes, const ReadLimits& limits) {
  const std::string text = decode_text(std::string(bytes));
  pugi::xml_document document;
  const auto result = document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!result) damaged("its XML is not well formed");

  std::uint64_t depth = 1;
  for (pugi::xml_node node = document.first_child(); node;) {
    if (node.type() == pugi::node_element && depth > limits.max_nesting) too_deep();
    const std::string_view name = node.name();
    const std::size_t colon = name.find(':');
    if (colon != std::string_view::npos) node.set_name(std::string(name.substr(colon + 1)).c_str());
    if (node.first_child()) {
      node = node.first_child();
      ++depth;
      continue;
    }
    for (; node && !node.next_sibling(); --depth) node = node.parent();
    node = node.next_sibling();
  }
  return document;
}

std::string_view text_at(pugi::xml_node node, const char* path) {
  return trimmed(node.first_element_by_path(path).child_value());
}

}  // namespace asperity::io
