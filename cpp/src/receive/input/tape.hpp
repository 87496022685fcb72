#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "base/aligned_vector.hpp"

namespace photonsync {

/// The recent part of an endless sequence: contiguous, and indexed by position in the whole.
template <typename T>
class Tape {
 public:
  /// This many elements past the end may be read, though they mean nothing.
  static constexpr std::int64_t overrun = 64;

  explicit Tape(std::int64_t first = 0)
      : storage_(overrun), base_(first), begin_(first), end_(first) {}

  std::int64_t begin() const { return begin_; }
  std::int64_t end() const { return end_; }
  const T* at(std::int64_t position) const {
    return (borrowed_ ? borrowed_ : storage_.data()) + (position - base_);
  }
  T operator[](std::int64_t position) const { return *at(position); }

  /// Room for `size` more elements, which the caller fills. It invalidates older pointers.
  T* extend(std::int64_t size) {
    const auto needed = [&] { return static_cast<std::size_t>(end_ + size + overrun - base_); };
    if (needed() > storage_.capacity()) make_room(size);
    if (needed() > storage_.size()) storage_.resize(needed());
    T* room = storage_.data() + (end_ - base_);
    end_ += size;
    return room;
  }
  /// Extends the tape without a copy. In the caller's memory `more` must follow all that the tape
  /// keeps, and be followed by the overrun. That memory is in use, and extend() is not, until
  /// own().
  void borrow(const T* more, std::int64_t size) {
    borrowed_ = more - (end_ - begin_);
    base_ = begin_;
    end_ += size;
  }
  void own() {
    if (borrowed_ == nullptr) return;
    const T* kept = at(begin_);
    const std::int64_t size = end_ - begin_;
    borrowed_ = nullptr;
    base_ = end_ = begin_;
    std::copy_n(kept, size, extend(size));
  }
  void forget_before(std::int64_t position) { begin_ = std::clamp(position, begin_, end_); }
  std::vector<T> kept() const { return {at(begin_), at(end_)}; }
  /// A tape that holds `values` from position `first` on.
  template <typename Other>
  static Tape holding(std::int64_t first, const std::vector<Other>& values) {
    Tape tape(first);
    std::transform(values.begin(), values.end(),
                   tape.extend(static_cast<std::int64_t>(values.size())),
                   [](Other value) { return static_cast<T>(value); });
    return tape;
  }

 private:
  void make_room(std::int64_t size) {
    const std::int64_t dropped = (begin_ - base_) / overrun * overrun;
    base_ += dropped;
    const auto kept = static_cast<std::size_t>(end_ - base_);
    std::memmove(storage_.data(), storage_.data() + dropped, kept * sizeof(T));
    // With room to spare, moving the kept part costs a fraction of filling the rest. That room is
    // not touched before it is used, since fresh pages are slow.
    storage_.reserve(3 * kept + static_cast<std::size_t>(size + overrun));
  }

  AlignedVector<T> storage_;
  const T* borrowed_ = nullptr;
  std::int64_t base_;
  std::int64_t begin_;
  std::int64_t end_;
};

}  // namespace photonsync
