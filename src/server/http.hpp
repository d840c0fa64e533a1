#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace asperity::server {

/// Serves the working folder on 127.0.0.1 until the program is ended. Port 0 takes any that is free.
/// `announce` gets the address with its token. Throws Error if the port is taken.
void serve(std::uint16_t port, const std::string& threads, const std::function<void(const std::string&)>& announce);

}  // namespace asperity::server
