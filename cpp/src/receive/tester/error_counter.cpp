#include "receive/tester/error_counter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "receive/diagnostics/activity.hpp"
#include "receive/tuning.hpp"

namespace photonsync::tester {
namespace {

// Clear light shows the phase in few bits, so that slips close together are told apart.
constexpr std::size_t shortest_search = 256;
constexpr std::size_t longest_search = 16384;
constexpr std::size_t longest_span = 256;

}  // namespace

ErrorCounter::ErrorCounter(model::TestPattern pattern) : pattern_(std::move(pattern)) {}

std::vector<ErrorCounter::Span> ErrorCounter::take(const float* llr, const std::uint64_t* photons,
                                                   std::size_t size, bool last) {
  const auto used = static_cast<std::ptrdiff_t>(std::exchange(used_, 0));
  llr_.erase(llr_.begin(), llr_.begin() + used);
  llr_.insert(llr_.end(), llr, llr + size);
  if (!photons_.empty()) photons_.erase(photons_.begin(), photons_.begin() + used);
  if (photons != nullptr) photons_.insert(photons_.end(), photons, photons + size);
  std::vector<Span> spans;
  while (locked_ ? follow(last, spans) : search(last, spans)) {
  }
  return spans;
}

bool ErrorCounter::follow(bool last, std::vector<Span>& spans) {
  const float* llr = llr_.data() + used_;
  model::TestPattern::Phase ahead = phase_.value_or(pattern_.first());
  bits_.clear();
  for (auto bit = static_cast<std::size_t>(run_.taken - first_); bit < waiting() && !run_.over();
       ++bit) {
    if (bit >= bits_.size()) pattern_.extend(ahead, bit - bits_.size() + longest_span, bits_);
    run_.add(match_nats(llr[bit], bits_[bit], surest_) - tuning::least_light);
  }
  const bool lost = run_.over() || (last && run_.deficit > tuning::sure_nats);
  const std::int64_t sure = run_.end - (last && !lost ? 0 : tuning::slip_margin);
  count(static_cast<std::size_t>(std::max<std::int64_t>(sure - first_, 0)), spans);
  locked_ = !lost;
  return lost;
}

bool ErrorCounter::search(bool last, std::vector<Span>& spans) {
  while (searched_ < waiting()) {
    const std::size_t wanted = std::clamp(4 * searched_, shortest_search, longest_search);
    if (waiting() < wanted && !last) break;
    searched_ = std::min(wanted, waiting());
    if (const auto match = match_pattern(pattern_, llr_.data() + used_, searched_)) {
      lock(*match, spans);
      return true;
    }
    if (searched_ == longest_search) drop(searched_ /= 2);
  }
  return false;
}

void ErrorCounter::lock(const PatternMatch& match, std::vector<Span>& spans) {
  const bool is_first = !phase_ && first_ == 0;
  const bool same = phase_ && *phase_ == match.phase;
  if (phase_ && !same) ++slips_;
  phase_ = match.phase;
  const std::int64_t begin = first_ + static_cast<std::int64_t>(match.begin);
  const bool unbroken = same ? begin - counted_until_ < tuning::longest_pause
                             : is_first && begin < tuning::slip_margin;
  if (!unbroken) drop(match.begin + tuning::slip_margin);
  // This much is counted whatever follows, so that each search begins further on.
  count(static_cast<std::size_t>(std::max<std::int64_t>(begin + tuning::slip_margin - first_, 1)),
        spans);
  run_ = {tuning::pattern_nats, tuning::longest_pause, first_, first_};
  // Cap the soft bits at the reliability that they have shown.
  surest_ = std::clamp(std::log((1 - match.ber) / (match.ber + 1e-9)), 1.0, 4.0);
  searched_ = 0;
  locked_ = true;
}

void ErrorCounter::count(std::size_t size, std::vector<Span>& spans) {
  for (std::size_t left = size; left > 0;) {
    const std::size_t part = std::min(left, longest_span);
    Span& span = spans.emplace_back(Span{first_, static_cast<std::int64_t>(part), 0});
    const float* llr = llr_.data() + used_;
    drop(part);
    for (std::size_t bit = 0; bit < part; ++bit) {
      span.errors += (llr[bit] < 0) != (bits_[bit] != 0) ? 1 : 0;
      expected_errors_ += error_chance(llr[bit]);
    }
    for (std::size_t bit = 1; photons_.size() == llr_.size() && bit + 1 < part; ++bit) {
      const double alike = bits_[bit - 1] == bits_[bit] && bits_[bit + 1] == bits_[bit] ? 1 : 0;
      light_[bits_[bit]].photons += alike * static_cast<double>(photons_[used_ - part + bit]);
      light_[bits_[bit]].slots += alike;
    }
    counted_until_ = first_;
    left -= part;
  }
}

// It leaves the pattern's bits for them in `bits_`.
void ErrorCounter::drop(std::size_t size) {
  bits_.clear();
  if (phase_) pattern_.extend(*phase_, size, bits_);
  used_ += size;
  first_ += static_cast<std::int64_t>(size);
}

}  // namespace photonsync::tester
