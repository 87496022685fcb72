#include "receive/snapshot/entries.hpp"

#include <algorithm>

#include "receive/snapshot/snapshot.hpp"

namespace photonsync {

void copy_little_endian(const void* from, void* to, std::size_t size, std::size_t width) {
  if (size == 0) return;
  std::memcpy(to, from, size * width);
  const std::uint16_t one = 1;
  if (*reinterpret_cast<const unsigned char*>(&one) == 1) return;
  for (char* value = static_cast<char*>(to); size-- > 0; value += width) {
    std::reverse(value, value + width);
  }
}

void append_little_endian(std::string& bytes, const void* values, std::size_t size,
                          std::size_t width) {
  const std::size_t used = bytes.size();
  bytes.resize(used + size * width);
  copy_little_endian(values, bytes.data() + used, size, width);
}

std::string_view ByteReader::take(std::uint64_t size, std::size_t width) {
  require_intact(size <= bytes_.size() / width);
  const std::string_view taken = bytes_.substr(0, static_cast<std::size_t>(size) * width);
  bytes_.remove_prefix(taken.size());
  return taken;
}

void EntryWriter::add(const std::string& name, const void* values, std::size_t size,
                      std::size_t width) {
  const std::uint64_t lengths[] = {name.size(), size * width};
  append_little_endian(bytes, &lengths[0], 1, 8);
  bytes += name;
  append_little_endian(bytes, &lengths[1], 1, 8);
  append_little_endian(bytes, values, size, width);
}

EntryReader::EntryReader(std::string_view bytes) {
  for (ByteReader reader(bytes); !reader.empty();) {
    const std::string_view name = reader.take(reader.value<std::uint64_t>());
    entries_[name] = reader.take(reader.value<std::uint64_t>());
  }
}

std::string_view EntryReader::find(const std::string& name, std::size_t width) const {
  const auto entry = entries_.find(name);
  if (entry == entries_.end()) return {};
  require_intact(entry->second.size() % width == 0);
  return entry->second;
}

std::size_t EntryReader::record_count(const std::string& name) const {
  std::uint64_t records = 0;
  (*this)(name, records);
  require_intact(records <= entries_.size());  // each has entries of its own
  return static_cast<std::size_t>(records);
}

}  // namespace photonsync
