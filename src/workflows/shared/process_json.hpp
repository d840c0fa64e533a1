#pragma once

#include <nlohmann/json_fwd.hpp>

#include "asperity/process.hpp"

namespace asperity {

/// The tables and keys of the process file, with the types that they have there.
nlohmann::ordered_json process_json(const Process& process);

}  // namespace asperity
