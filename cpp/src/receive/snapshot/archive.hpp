// Saving and restoring a detector. A class lists its changing members once, in a template
// `archive(Archive&)`, which serves both directions. The bytes are a saved format: a change to any
// such list, or to a struct in one, needs a new `saved_format` and a way to read the old one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "base/require.hpp"

namespace photonsync {

template <bool Reads>
class Archive {
 public:
  static constexpr bool reads = Reads;

  Archive() = default;
  explicit Archive(std::string_view saved) : bytes_(saved) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (visit(values), ...);
  }
  template <typename T>
  void block(T* values, std::size_t size) {
    static_assert(std::is_trivially_copyable_v<T>);
    const std::size_t bytes = size * sizeof(T);
    if (bytes == 0) return;
    if constexpr (reads) {
      require(bytes <= bytes_.size() - used_, "the saved detector", "cut short", "whole");
      std::memcpy(values, bytes_.data() + used_, bytes);
      used_ += bytes;
    } else {
      bytes_.append(reinterpret_cast<const char*>(values), bytes);
    }
  }
  const std::string& bytes() const { return bytes_; }

 private:
  template <typename T>
  void visit(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      block(&value, 1);
    } else {
      value.archive(*this);
    }
  }
  template <typename T>
  void visit(std::vector<T>& values) {
    std::uint64_t size = values.size();
    visit(size);
    values.resize(static_cast<std::size_t>(size));
    for (T& value : values) visit(value);
  }

  std::string bytes_;
  std::size_t used_ = 0;
};

/// FNV-1a, which tells damaged or foreign bytes from a saved detector's.
inline std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  return hash;
}

}  // namespace photonsync
