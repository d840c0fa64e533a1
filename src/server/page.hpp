#pragma once

#include <string>

// web/build.js bundles the page and writes these functions.
namespace asperity::server {

/// With TOKEN where the token belongs.
std::string page_html();
std::string page_script();
std::string page_style();

}  // namespace asperity::server
