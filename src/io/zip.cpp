#include "io/zip.hpp"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>
#include <ctime>

#include "core/text.hpp"
#include "io/encoding.hpp"
#include "io/files.hpp"
#include "io/refusal.hpp"

namespace asperity::io {
namespace {

using ZipSource = std::unique_ptr<zip_source_t, void (*)(zip_source_t*)>;
using MemberFile = std::unique_ptr<zip_file_t, int (*)(zip_file_t*)>;

ZipSource source_of(std::string_view bytes) {
  ZipSource source(zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr), zip_source_free);
  if (!source) throw std::bad_alloc();
  return source;
}

/// The archive shares the source with the caller.
zip_t* open_archive(const ZipSource& source, int flags) {
  zip_t* archive = zip_open_from_source(source.get(), flags, nullptr);
  if (archive != nullptr) zip_source_keep(source.get());
  return archive;
}

std::string normalised(std::string_view name) {
  std::string path = lower_case(trimmed(name));
  std::replace(path.begin(), path.end(), '\\', '/');
  for (std::size_t at = 0; (at = path.find("/./", at)) != std::string::npos;) path.erase(at, 2);
  return path.substr(path.starts_with("./") ? 2 : path.starts_with('/') ? 1 : 0);
}

[[noreturn]] void too_large(std::uint64_t size) {
  throw Refusal(fmt::format("would unpack to {:.3g} GiB or more; if that is right, raise `max_unpacked`",
                            static_cast<double>(size) / 0x1p30));
}

}  // namespace

bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

void check_unpacked_size(std::uint64_t size, std::uint64_t packed_size, const ReadLimits& limits) {
  constexpr std::uint64_t best_ratio = 1032;
  if (size > limits.max_unpacked_bytes) too_large(size);
  if (size / best_ratio > packed_size) truncated();
}

ZipArchive::ZipArchive(std::string_view bytes, const ReadLimits& limits)
    : archive_(open_archive(source_of(bytes), ZIP_RDONLY), zip_discard),
      max_unpacked_bytes_(limits.max_unpacked_bytes) {
  if (!archive_) throw Refusal("is a truncated or damaged ZIP archive; copy or export it again");
  std::uint64_t total = 0;
  const auto count = static_cast<zip_uint64_t>(zip_get_num_entries(archive_.get(), 0));
  for (zip_uint64_t index = 0; index < count; ++index) {
    zip_stat_t entry;
    if (zip_stat_index(archive_.get(), index, 0, &entry) != 0) damaged("its ZIP directory cannot be read");
    check_unpacked_size(entry.size, bytes.size(), limits);
    total += entry.size;
    if (total > limits.max_unpacked_bytes) too_large(total);
    members_.push_back({normalised(entry.name), entry.size, std::min<std::uint64_t>(entry.comp_size, bytes.size())});
  }
}

std::optional<std::string> ZipArchive::find(std::string_view name) const {
  const std::string wanted = normalised(name);
  const std::string in_folder = "/" + wanted;
  std::optional<std::string> found;
  for (const Member& candidate : members_) {
    const bool matches = candidate.name == wanted || candidate.name.ends_with(in_folder);
    if (matches && (!found || candidate.name.size() < found->size())) found = candidate.name;
  }
  return found;
}

std::vector<std::pair<std::string, std::string>> ZipArchive::starts(std::size_t size) const {
  std::vector<std::pair<std::string, std::string>> list;
  list.reserve(members_.size());
  for (const Member& entry : members_) {
    const MemberFile file(zip_fopen_index(archive_.get(), list.size(), 0), zip_fclose);
    std::string start(size, '\0');
    start.resize(file ? static_cast<std::size_t>(std::max<zip_int64_t>(zip_fread(file.get(), start.data(), size), 0))
                      : 0);
    list.emplace_back(entry.name, std::move(start));
  }
  return list;
}

const ZipArchive::Member& ZipArchive::member(std::string_view name) const {
  const auto found = find(name);
  if (!found) throw Refusal(fmt::format("lacks its member '{}'; export it again with all its data", excerpt(name)));
  return *std::find_if(members_.begin(), members_.end(), [&](const Member& entry) { return entry.name == *found; });
}

std::string ZipArchive::read(std::string_view name, std::uint64_t size) const {
  const Member& entry = member(name);
  if (entry.size < size) truncated();
  const MemberFile file(zip_fopen_index(archive_.get(), static_cast<zip_uint64_t>(&entry - members_.data()), 0),
                        zip_fclose);
  if (!file) throw Refusal("is encrypted, damaged or packed by an unknown method; export it again");
  // Memory grows with what has really been unpacked, whatever size the archive states.
  std::string bytes;
  bool sound = true;
  while (sound && bytes.size() < size) {
    const std::size_t done = bytes.size();
    bytes.resize(std::min<std::uint64_t>(size, 4 * std::max<std::uint64_t>(done, entry.packed_size) + 4096));
    const std::size_t wanted = bytes.size() - done;
    sound = zip_fread(file.get(), bytes.data() + done, wanted) == static_cast<zip_int64_t>(wanted);
  }
  char beyond = 0;  // libzip compares the checksum once it meets the end
  if (!sound || (size == entry.size && zip_fread(file.get(), &beyond, 1) != 0)) {
    damaged(fmt::format("'{}' fails its checksum", excerpt(name)));
  }
  return bytes;
}

std::string ZipArchive::read(std::string_view name) const {
  // Nothing says how large such a member should be, but no real one is both large and almost all repetition.
  const Member& entry = member(name);
  if (entry.size > max_unpacked_bytes_ / 64 && entry.size / 200 > entry.packed_size) {
    throw Refusal(
        fmt::format("has a member '{}' that unpacks to {} times its size; if that is right, raise `max_unpacked`",
                    excerpt(name), entry.size / (entry.packed_size + 1)));
  }
  return read(name, entry.size);
}

std::uint64_t stated_unpacked_size(const std::filesystem::path& path) {
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(zip_open(utf8(path).c_str(), ZIP_RDONLY, nullptr),
                                                         zip_discard);
  std::uint64_t total = 0;
  zip_stat_t entry;
  for (zip_uint64_t i = 0; archive && zip_stat_index(archive.get(), i, 0, &entry) == 0; ++i) total += entry.size;
  return total;
}

std::string zipped(const std::vector<std::pair<std::string, std::string_view>>& members, bool deflate) {
  const auto require = [](bool success) {
    if (!success) throw std::bad_alloc();  // nothing else can go wrong in memory
  };
  const ZipSource buffer = source_of({});
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive(open_archive(buffer, ZIP_TRUNCATE), zip_discard);
  require(archive != nullptr);
  std::tm fixed_date{};
  fixed_date.tm_year = 100;
  fixed_date.tm_mday = 1;
  for (const auto& [name, content] : members) {
    const ZipSource source = source_of(content);
    const zip_int64_t added = zip_file_add(archive.get(), name.c_str(), source.get(), 0);
    require(added >= 0);
    zip_source_keep(source.get());
    const auto index = static_cast<zip_uint64_t>(added);
    zip_set_file_compression(archive.get(), index, deflate ? ZIP_CM_DEFLATE : ZIP_CM_STORE, 0);
    zip_file_set_mtime(archive.get(), index, std::mktime(&fixed_date), 0);
  }
  zip_t* const closing = archive.release();
  if (zip_close(closing) != 0) archive.reset(closing);
  zip_stat_t written;
  require(!archive && zip_source_stat(buffer.get(), &written) == 0 && zip_source_open(buffer.get()) == 0);
  std::string bytes(written.size, '\0');
  require(zip_source_read(buffer.get(), bytes.data(), bytes.size()) == static_cast<zip_int64_t>(bytes.size()));
  return bytes;
}

}  // namespace asperity::io
