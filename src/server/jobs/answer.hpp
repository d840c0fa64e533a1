#pragma once

#include <string>
#include <string_view>

#include "asperity/error.hpp"

namespace asperity::server {

/// Does the job that a request names. web/src/protocol.ts describes the answers, and web/src/api.ts their bytes.
std::string answer(std::string_view request, const Progress& progress);

}  // namespace asperity::server
