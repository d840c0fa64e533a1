#pragma once

#include <string>
#include <string_view>

namespace asperity::io {

/// In lower-case hexadecimal, as sha256sum prints it.
std::string sha256(std::string_view bytes);

/// Likewise; only for formats that prescribe it.
std::string md5(std::string_view bytes);

}  // namespace asperity::io
