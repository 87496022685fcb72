#pragma once

#include <cstdint>
#include <vector>

namespace photonsync {

/// Indices with given weights, from one random word each, by Walker's alias method.
class AliasTable {
 public:
  /// The weights need not sum to 1.
  explicit AliasTable(std::vector<double> weights);

  std::uint64_t operator()(std::uint64_t word) const {
    const std::uint64_t column = word & (entries_.size() - 1);
    const Entry& entry = entries_[column];
    const std::uint64_t keep = 0 - static_cast<std::uint64_t>(word < entry.keep_below);
    return (column & keep) | (entry.alias & ~keep);
  }

 private:
  struct Entry {
    std::uint64_t keep_below;
    std::uint64_t alias;
  };

  std::vector<Entry> entries_;
};

}  // namespace photonsync
