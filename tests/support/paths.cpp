#include "tests/support/paths.hpp"

#include <cstdio>
#include <fstream>
#include <random>
#include <sstream>
#include <stdexcept>

namespace asperity::test {
namespace fs = std::filesystem;

fs::path source_path(std::string_view relative) { return fs::path(ASPERITY_SOURCE_DIR) / relative; }

fs::path shared_path(std::string_view relative) {
  return fs::path(ASPERITY_SOURCE_DIR).parent_path() / "shared" / relative;
}

bool skip_without_shared() {
  if (fs::exists(shared_path("standards"))) return false;
  std::puts("SKIPPED: the reference data in ../shared are absent");
  return true;
}

std::string read_text(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("Cannot open " + path.string());
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

TempFolder::TempFolder() {
  std::random_device entropy;
  do {
    path_ = fs::temp_directory_path() / ("asperity-test-" + std::to_string(entropy()));
  } while (!fs::create_directory(path_));
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string TempFolder::write(std::string_view name, std::string_view content) const {
  const fs::path file = path_ / name;
  fs::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << content;
  return file.string();
}

}  // namespace asperity::test
