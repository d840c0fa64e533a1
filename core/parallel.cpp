#include "core/parallel.hpp"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>

namespace asperity {

void parallel_for(std::size_t count, std::size_t block_size,
                  const std::function<void(std::size_t, std::size_t)>& body) {
  if (count == 0) return;
  if (count <= block_size) return body(0, count);
  const std::size_t blocks = (count + block_size - 1) / block_size;
  // Isolation keeps a waiting thread from starting another file of a batch while it still holds this one's memory.
  // The isolated context keeps an exception elsewhere from cancelling this loop, which would then return half done.
  tbb::this_task_arena::isolate([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(
        std::size_t{0}, blocks,
        [&](std::size_t block) { body(block * block_size, std::min(count, (block + 1) * block_size)); }, context);
  });
}

void with_threads(std::size_t threads, const std::function<void()>& work) {
  if (threads == 0) return work();
  const auto cores = static_cast<std::size_t>(tbb::info::default_concurrency());
  tbb::task_arena(static_cast<int>(std::min(threads, cores))).execute(work);
}

std::size_t thread_count() { return static_cast<std::size_t>(tbb::this_task_arena::max_concurrency()); }

}  // namespace asperity
