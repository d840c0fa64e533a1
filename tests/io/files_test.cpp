#include "io/files.hpp"

#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <csignal>
#include <cstdlib>
#include <map>
#include <ostream>

#include "asperity/error.hpp"
#include "system/disk.hpp"
#include "system/signals.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/written.hpp"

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
  SECTION("beyond the limit on a file's size") {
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
    CHECK_THAT(message, Contains("limit on a file's size"));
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

TEST_CASE("A symbolic link stays, and the file behind it is written") {
  const test::TempFolder folder;
  fs::create_directory(folder / "store");
  if (GENERATE(true, false)) folder.write("store/a", "old");
  fs::create_symlink("store/a", folder / "near");
  fs::create_symlink(folder / "near", folder / "far");
  write_files(std::vector<OutputFile>{{folder / "far", "new"}, {folder / "b", "b"}});
  CHECK((fs::is_symlink(folder / "far") && fs::is_symlink(folder / "near")));
  CHECK(contents_of(folder) ==
        Contents{{"b", "b"}, {"far", "new"}, {"near", "new"}, {"store", "folder"}, {"store/a", "new"}});
  fs::create_symlink("loop", folder / "loop");
  CHECK_THROWS_WITH(write_file(folder / "loop", "x"), Contains("symbolic links"));
}

TEST_CASE("The temporary files of a killed run are cleared, and those of a running one are not") {
  const test::TempFolder folder;
  Contents kept{{".asperity-1111111111111111.tmp", ""},
                {".asperity-1111111111111111-1.tmp", "in use"},
                {".asperity-notes.tmp", "the user's"}};
  for (const auto& [name, content] : kept) folder.write(name, content);
  for (const char* name : {"0123456789abcdef", "0123456789abcdef-1", "2222222222222222-7"})
    folder.write(std::string(".asperity-") + name + ".tmp", "half a result");
  const FileLock running(folder / ".asperity-1111111111111111.tmp", false);
  write_file(folder / "a", "new");
  kept["a"] = "new";
  CHECK(contents_of(folder) == kept);
}

TEST_CASE("A workbook without a folder for temporary files says so") {
  const test::TempFolder folder;
  const std::string usual = fs::temp_directory_path().string();
  setenv("TMPDIR", (folder / "absent").c_str(), 1);
  CHECK_THROWS_WITH(test::xlsx_of({{.title = "A", .columns = {{"a"}}}}), Contains("set TMPDIR"));
  setenv("TMPDIR", usual.c_str(), 1);
}

TEST_CASE("Reading says why it cannot") {
  const test::TempFolder folder;
  CHECK_THROWS_WITH(read_file(folder / "absent"), Contains("does not exist"));
  CHECK_THROWS_WITH(read_file(folder.path()), Contains("is a folder"));
  CHECK(read_file(folder.write("a", "abcdef"), 3) == "abc");
}

}  // namespace
}  // namespace asperity::io
