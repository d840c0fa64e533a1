#pragma once

#include <filesystem>
#include <string>

// What a protocol says about its own making.
namespace asperity {

/// The running program's file, which does not exist where the system offers no such link.
std::filesystem::path program_file();

/// Whether a person may be watching the standard error.
bool error_stream_is_terminal();

/// Of the standard output: as COLUMNS states, or as the terminal does. 0 if there is neither.
std::size_t terminal_columns();

/// "2026-03-01 14:05 UTC".
std::string current_time();

}  // namespace asperity
