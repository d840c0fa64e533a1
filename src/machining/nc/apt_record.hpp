#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "machining/nc/source.hpp"

namespace asperity::nc {

/// One statement of an APT or CLSF file, such as GOTO/1,2,3, with its continuation lines.
struct Record {
  std::string major;               ///< in lower case
  std::vector<std::string> items;  ///< between the commas, in lower case
  std::string_view comment;        ///< after $$
  std::size_t last_line = 0;
  std::size_t begin = 0;  ///< of the items, within the source's text
  std::size_t end = 0;

  bool has(std::string_view item) const;
  /// The items that are numbers.
  std::vector<double> numbers() const;
  /// The number that follows this item.
  std::optional<double> after(std::string_view item) const;
};

Record read_record(const Source& source, std::size_t line);

}  // namespace asperity::nc
