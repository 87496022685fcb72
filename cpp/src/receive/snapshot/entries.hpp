// Named arrays of numbers, which is all that a snapshot is made of.
//
// Each entry is the length of its name, the name, the length of its data in bytes, and the data.
// Lengths take 8 bytes, and everything is little-endian. An entry that is missing keeps its
// default, so a release can add one without a new version.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace photonsync {

/// Copies `size` values of `width` bytes between the machine's byte order and little-endian.
void copy_little_endian(const void* from, void* to, std::size_t size, std::size_t width);

/// Takes little-endian values from the front of some bytes, and throws if there are too few.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : bytes_(bytes) {}

  bool empty() const { return bytes_.empty(); }
  std::string_view take(std::uint64_t size, std::size_t width = 1);
  template <typename T>
  T value() {
    T one{};
    copy_little_endian(take(1, sizeof one).data(), &one, 1, sizeof one);
    return one;
  }
  template <typename T>
  std::vector<T> values(std::uint64_t size) {
    const std::string_view bytes = take(size, sizeof(T));
    std::vector<T> all(bytes.size() / sizeof(T));
    copy_little_endian(bytes.data(), all.data(), all.size(), sizeof(T));
    return all;
  }

 private:
  std::string_view bytes_;
};

void append_little_endian(std::string& bytes, const void* values, std::size_t size,
                          std::size_t width);

/// A single value is stored in 8 bytes, as a double or an integer.
template <typename T>
using Stored = std::conditional_t<std::is_floating_point_v<T>, double, std::int64_t>;

class EntryWriter {
 public:
  template <typename T>
  void operator()(const std::string& name, const T& value) {
    const auto stored = static_cast<Stored<T>>(value);
    add(name, &stored, 1, sizeof stored);
  }
  template <typename T>
  void operator()(const std::string& name, const std::vector<T>& values) {
    add(name, values.data(), values.size(), sizeof(T));
  }
  template <typename Record>
  void count(const std::string& name, const std::vector<Record>& records) {
    (*this)(name, records.size());
  }

  std::string bytes;

 private:
  void add(const std::string& name, const void* values, std::size_t size, std::size_t width);
};

class EntryReader {
 public:
  explicit EntryReader(std::string_view bytes);

  template <typename T>
  void operator()(const std::string& name, T& value) const {
    const std::string_view data = find(name, sizeof(Stored<T>));
    if (!data.empty()) value = static_cast<T>(ByteReader(data).value<Stored<T>>());
  }
  template <typename T>
  void operator()(const std::string& name, std::vector<T>& values) const {
    const std::string_view data = find(name, sizeof(T));
    values = ByteReader(data).values<T>(data.size() / sizeof(T));
  }
  /// Makes room for the records whose entries follow.
  template <typename Record>
  void count(const std::string& name, std::vector<Record>& records) const {
    records.resize(record_count(name));
  }

 private:
  std::string_view find(const std::string& name, std::size_t width) const;
  std::size_t record_count(const std::string& name) const;

  std::map<std::string_view, std::string_view> entries_;
};

/// Calls `visit(entry, record)` for each record, where `entry` takes names within that record.
template <typename Records, typename Entries, typename Visit>
void visit_each(Entries& entries, const std::string& name, Records& records, const Visit& visit) {
  entries.count(name, records);
  for (std::size_t index = 0; index < records.size(); ++index) {
    const std::string prefix = name + "." + std::to_string(index) + ".";
    visit([&](const std::string& own, auto& value) { entries(prefix + own, value); },
          records[index]);
  }
}

}  // namespace photonsync
