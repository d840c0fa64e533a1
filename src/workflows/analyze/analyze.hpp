#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "asperity/recipe.hpp"
#include "workflows/analyze/store.hpp"
#include "workflows/analyze/summary.hpp"
#include "workflows/shared/inputs.hpp"

namespace asperity::batch {

/// Every `count`-th file, starting with number `index`.
struct Shard {
  std::size_t index = 1;
  std::size_t count = 1;
  std::size_t files = 0;  ///< of the whole batch
  std::string listing;    ///< a checksum of their names, which shows that all shards saw the same files
};

/// "2/8". Throws UsageError.
Shard parse_shard(std::string_view text);

struct Batch {
  /// Both throw Error if the cache has gone.
  Result result(std::size_t index) const;
  Entry entry(std::size_t index) const;

  std::unique_ptr<Store> store;
  std::vector<std::string> keys;  ///< of the results, in their order
  Summary summary;
  Recipe recipe;
  std::optional<Shard> shard;
  std::vector<std::string> warnings;
  std::size_t reused = 0;  ///< results that an earlier run had left
};

/// A file that cannot be evaluated gets a result that says why. Throws UsageError for wrong settings.
Batch analyze(const std::vector<Input>& inputs, const BatchOptions& options);

}  // namespace asperity::batch
