#include <filesystem>
#include <iostream>
#include <string>
#include <vector>

#include "asperity/threads.hpp"
#include "server/http.hpp"
#include "server/jobs/answer.hpp"
#include "server/lane.hpp"
#include "system/child_process.hpp"

// `asperity serve` checks its arguments and turns into this program, which spares the other commands its libraries.
//   asperity-serve listen FOLDER PORT browser|none THREADS
//   asperity-serve work LANE THREADS
int main(int argc, char** argv) try {
  using namespace asperity;
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() == 3 && words[0] == "work") {
    defer_to_parent(words[1] == "gallery");
    with_threads(std::stoul(words[2]), [] { server::work_in_lane(server::answer); });
    return 0;
  }
  if (words.size() != 5 || words[0] != "listen") {
    std::cerr << "This program is a part of Asperity; run: asperity serve FOLDER\n";
    return 2;
  }
  std::filesystem::current_path(words[1]);
  server::serve(static_cast<std::uint16_t>(std::stoul(words[2])), words[4], [&](const std::string& address) {
    std::cout << address << '\n' << std::flush;
    std::cerr << "Open this address in a browser to work on " << std::filesystem::current_path().string()
              << ". Ctrl-C ends the workbench.\n";
    if (words[3] == "browser") open_in_browser(address);
  });
  return 0;
} catch (const std::exception& error) {
  std::cerr << "asperity: " << error.what() << '\n';
  return 3;
}
