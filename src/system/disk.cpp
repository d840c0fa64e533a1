#include "system/disk.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace asperity {

std::error_code flush_to_disk(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return {errno, std::generic_category()};
  const int cause = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  // Some network drives cannot be asked.
  return {cause == EINVAL || cause == ENOTSUP ? 0 : cause, std::generic_category()};
}

FileLock::FileLock(const std::filesystem::path& path, bool create)
    : descriptor_(open(path.c_str(), O_RDWR | O_CLOEXEC | O_NOFOLLOW | (create ? O_CREAT | O_EXCL : 0), 0666)) {
  struct stat status {};
  if (descriptor_ < 0) {
    fault_ = {errno, std::generic_category()};
  } else if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0) {
    fault_ = make_error_code(errno == EWOULDBLOCK ? std::errc::device_or_resource_busy : std::errc::no_lock_available);
  } else if (fstat(descriptor_, &status) == 0 && status.st_nlink == 0) {
    fault_ = make_error_code(std::errc::device_or_resource_busy);
  }
}

FileLock::~FileLock() {
  if (descriptor_ >= 0) close(descriptor_);
}

}  // namespace asperity
