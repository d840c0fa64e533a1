#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace asperity {

/// Text in the Windows code page of this number, as UTF-8. Absent if it is no such text, or the system lacks the page.
/// A character that is cut off at the end is dropped.
std::optional<std::string> from_code_page(std::string_view bytes, int page);

}  // namespace asperity
