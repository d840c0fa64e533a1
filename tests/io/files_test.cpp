#include "io/files.hpp"

#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <map>
#include <ostream>

#include "asperity/error.hpp"
#include "system/signals.hpp"
#include "tests/support/paths.hpp"

namespace asperity::io {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using Contents = std::map<std::string, std::string>;

/// Hidden files and empty folders included.
Contents contents_of(const test::TempFolder& folder) {
  Contents contents;
  for (const auto& entry : fs::recursive_directory_iterator(folder.path())) {
    contents[utf8(entry.path().lexically_relative(folder.path()))] =
        entry.is_directory() ? "folder" : read_file(entry.path());
  }
  return contents;
}

volatile std::sig_atomic_t interrupts = 0;

TEST_CASE("Files are written all together or not at all") {
  const OwnSignals as_the_command;
  const test::TempFolder folder;
  folder.write("a", "old");
  const Contents before = contents_of(folder);
  std::vector<OutputFile> files{{folder / "a", "new"}, {folder / "deep/er/b", "b"}, {folder / "c", "c"}};

  SECTION("without a fault") {
    write_files(files);
    CHECK(contents_of(folder) ==
          Contents{{"a", "new"}, {"c", "c"}, {"deep", "folder"}, {"deep/er", "folder"}, {"deep/er/b", "b"}});
    return;
  }
  SECTION("on a full disk") {
    const std::string large(100'000, 'x');
    files.back().content = large;
    rlimit usual{};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit small{1000, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &small);
    std::string message;
    try {
      write_files(files);
    } catch (const Error& error) {
      message = error.what();
    }
    setrlimit(RLIMIT_FSIZE, &usual);
    CHECK_THAT(message, Contains("free some space"));
  }
  SECTION("under Ctrl-C, which then still arrives") {
    const auto usual = std::signal(SIGINT, [](int) { interrupts = 1; });
    files.back().produce = [](std::ostream& stream) {
      std::raise(SIGINT);
      CHECK_FALSE(stream << "more");
    };
    CHECK_THROWS_WITH(write_files(files), Contains("interrupted"));
    std::signal(SIGINT, usual);
    CHECK(interrupts == 1);
  }
  SECTION("where a folder cannot be made") {
    files.back().path = folder / "a/c";
    CHECK_THROWS_WITH(write_files(files), Contains("cannot be written"));
    CHECK_THROWS_AS(check_writable(folder / "a/c"), Error);
  }
  SECTION("where the last file cannot be put in place") {
    files.back().path = folder / std::string(300, 'c');
    CHECK_THROWS_WITH(write_files(files), Contains("cannot be written"));
  }
  SECTION("where a file is write-protected") {
    fs::permissions(folder / "a", fs::perms::owner_read);
    CHECK_THROWS_WITH(write_files(files), Contains("permission denied"));
  }
  SECTION("when the folder is only tried") { check_writable(folder / "new/folder"); }
  CHECK(contents_of(folder) == before);
}

TEST_CASE("Reading says why it cannot") {
  const test::TempFolder folder;
  CHECK_THROWS_WITH(read_file(folder / "absent"), Contains("does not exist"));
  CHECK_THROWS_WITH(read_file(folder.path()), Contains("is a folder"));
  CHECK(read_file(folder.write("a", "abcdef"), 3) == "abc");
}

}  // namespace
}  // namespace asperity::io
