#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "asperity/io.hpp"

struct zip;

namespace asperity::io {

bool is_zip(std::string_view bytes);

/// A ZIP archive in memory, which must outlive it. Everything here throws Refusal.
class ZipArchive {
 public:
  ZipArchive(std::string_view bytes, const ReadLimits& limits);

  /// The name of the least deeply nested member that is called `name`, in any folder and any case.
  std::optional<std::string> find(std::string_view name) const;

  /// The name and the first `size` bytes of each member, or as many as can be read.
  std::vector<std::pair<std::string, std::string>> starts(std::size_t size) const;

  std::uint64_t size_of(std::string_view name) const { return member(name).size; }
  /// The first `size` bytes of a member, which must have that many.
  std::string read(std::string_view name, std::uint64_t size) const;
  std::string read(std::string_view name) const;

 private:
  struct Member {
    std::string name;
    std::uint64_t size;
    std::uint64_t packed_size;
  };
  const Member& member(std::string_view name) const;

  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::vector<Member> members_;
  std::uint64_t max_unpacked_bytes_;
};

/// What the directory of an archive on disk states; 0 if it cannot be read.
std::uint64_t stated_unpacked_size(const std::filesystem::path& path);

/// An archive of these names and contents. The same members give the same bytes.
std::string zipped(const std::vector<std::pair<std::string, std::string_view>>& members, bool deflate);

/// Refuses a size beyond the limit, or beyond what deflate can make of `packed_size` bytes.
void check_unpacked_size(std::uint64_t size, std::uint64_t packed_size, const ReadLimits& limits);

}  // namespace asperity::io
