#include "asperity/version.hpp"

namespace asperity {

std::string_view version() { return ASPERITY_VERSION; }

}  // namespace asperity
