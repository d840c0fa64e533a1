#include "workflows/analyze/packing.hpp"

#include <zlib.h>

#include <cstdint>
#include <cstring>
#include <tuple>
#include <type_traits>

#include "asperity/error.hpp"

namespace asperity::batch {
namespace {

using namespace report;

/// Raise it when a packed type changes. The bindings below stop compiling when one gains a member.
constexpr std::uint32_t layout_version = 2;

template <class Type, class... Candidates>
concept OneOf = (std::is_same_v<std::remove_const_t<Type>, Candidates> || ...);

template <class Type>
auto members(Type& value) {
  if constexpr (OneOf<Type, Paragraph, Facts, std::pair<std::string, std::string>>) {
    auto& [a, b] = value;
    return std::tie(a, b);
  } else if constexpr (OneOf<Type, Section, Column, Contour>) {
    auto& [a, b, c] = value;
    return std::tie(a, b, c);
  } else if constexpr (OneOf<Type, Table, Cell, Axis>) {
    auto& [a, b, c, d] = value;
    return std::tie(a, b, c, d);
  } else if constexpr (OneOf<Type, Entry, Label>) {
    auto& [a, b, c, d, e] = value;
    return std::tie(a, b, c, d, e);
  } else if constexpr (OneOf<Type, Chart, Series>) {
    auto& [a, b, c, d, e, f] = value;
    return std::tie(a, b, c, d, e, f);
  } else {
    auto& [a, b, c, d, e, f, g, h, i, j, k] = value;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k);
  }
}

template <class Type>
concept Plain = std::is_trivially_copyable_v<Type>;

template <class Type>
concept List = requires(Type list) {
  list.resize(0);
};

struct Writer {
  std::string bytes;

  template <class Type>
  void put(const Type& value) {
    if constexpr (Plain<Type>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (List<Type>) {
      put_list(std::span(value));
    } else if constexpr (OneOf<Type, Surface>) {
      put(value.grid());
      put_list(value.heights());
    } else if constexpr (OneOf<Type, Block>) {
      put(value.index());
      std::visit([this](const auto& block) { this->put(block); }, value);
    } else {
      std::apply([this](const auto&... member) { (this->put(member), ...); }, members(value));
    }
  }

  template <class Item>
  void put_list(std::span<const Item> items) {
    put(items.size());
    if constexpr (Plain<Item>) {
      bytes.append(reinterpret_cast<const char*>(items.data()), items.size_bytes());
    } else {
      for (const Item& item : items) put(item);
    }
  }
};

struct Reader {
  std::string_view bytes;

  void copy_to(void* target, std::size_t size) {
    if (size > bytes.size()) throw Error("cut short");
    if (size > 0) std::memcpy(target, bytes.data(), size);
    bytes.remove_prefix(size);
  }

  template <class Type>
  Type take() {
    Type value{};
    get(value);
    return value;
  }

  template <class Type>
  void get(Type& value) {
    if constexpr (Plain<Type>) {
      copy_to(&value, sizeof value);
    } else if constexpr (List<Type>) {
      const auto count = take<std::size_t>();
      if (count > bytes.size()) throw Error("cut short");
      value.resize(count);
      if constexpr (Plain<typename Type::value_type>) {
        copy_to(value.data(), count * sizeof(typename Type::value_type));
      } else {
        for (auto& item : value) get(item);
      }
    } else if constexpr (OneOf<Type, Surface>) {
      const auto grid = take<Grid>();
      value = Surface(grid, take<std::vector<double>>());
    } else if constexpr (OneOf<Type, Block>) {
      get_block(value, take<std::size_t>());
    } else {
      std::apply([this](auto&... member) { (this->get(member), ...); }, members(value));
    }
  }

  template <std::size_t Kind = 0>
  void get_block(Block& block, std::size_t kind) {
    if constexpr (Kind == std::variant_size_v<Block>) {
      throw Error("unknown block");
    } else if (kind == Kind) {
      get(block.emplace<Kind>());
    } else {
      get_block<Kind + 1>(block, kind);
    }
  }
};

std::uint32_t checksum(std::string_view bytes) {
  return static_cast<std::uint32_t>(
      crc32_z(layout_version, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

template <class Type>
std::optional<Type> unpack(std::string_view bytes) try {
  return Reader{bytes}.take<Type>();
} catch (const Error&) {
  return std::nullopt;
}

}  // namespace

std::string pack(const Entry& entry) {
  Writer writer;
  writer.put(entry);
  writer.put(checksum(writer.bytes));
  return std::move(writer.bytes);
}

std::string pack(const Section& section) {
  Writer writer;
  writer.put(section);
  return std::move(writer.bytes);
}

std::optional<Entry> unpack_entry(std::string_view bytes) {
  if (bytes.size() < sizeof(std::uint32_t)) return std::nullopt;
  const std::string_view content = bytes.substr(0, bytes.size() - sizeof(std::uint32_t));
  if (unpack<std::uint32_t>(bytes.substr(content.size())) != checksum(content)) return std::nullopt;
  return unpack<Entry>(content);
}

std::optional<Section> unpack_section(std::string_view bytes) { return unpack<Section>(bytes); }

}  // namespace asperity::batch
