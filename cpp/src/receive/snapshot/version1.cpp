// Release 0.1 wrote out its stages' members, one after another and unnamed, and then a seal. This
// keeps the position, the totals and the raw input, and skips the rest. The layout is frozen, so
// nothing here may follow a change elsewhere.
#include "receive/snapshot/version1.hpp"

#include <algorithm>

#include "receive/snapshot/entries.hpp"

namespace photonsync {
namespace {

// The seal is the checksum of the body, exclusive-or that of the settings.
std::uint64_t version1_settings_checksum(const Setup& setup) {
  std::string bytes;
  const auto add = [&](auto value) { append_little_endian(bytes, &value, 1, sizeof value); };
  const DetectorSettings& settings = setup.settings;
  add(std::int32_t{1});
  for (const double value : {settings.chips, settings.ticks, settings.tick_phase,
                             settings.false_alarm, setup.clock_ppm}) {
    add(value);
  }
  add(settings.payload);
  add(static_cast<std::int32_t>(settings.estimator));
  add(static_cast<std::int32_t>(settings.ties));
  for (const std::int32_t bit : setup.bits) add(bit);
  return checksum(bytes);
}

class Version1Reader {
 public:
  explicit Version1Reader(std::string_view body) : bytes_(body) {}

  Snapshot read(const Setup& setup) {
    saved_.setup = setup;
    saved_.checks.misfit_frames = count();
    saved_.checks.misfit_sum = real();
    bytes_.take(8);
    saved_.checks.first_preamble = bytes_.values<std::uint64_t>(count());
    const auto length = static_cast<std::int64_t>(setup.bits.size());
    read_search(length);
    read_input();
    read_frames();
    require_intact(bytes_.empty());

    // The input was kept from a quarter of a preamble and three symbols before the search, or more.
    // Only counts show by how much more.
    SearchPosition& search = saved_.search;
    search.extent.begin = std::max(search.extent.begin, search.decided - length - 12);
    // A peak of that release can lie just after the same frame's peak in this one.
    search.decided -= std::min<std::int64_t>(length, 4);
    saved_.kept_from = SearchPosition::long_ago;
    return saved_;
  }

 private:
  std::uint64_t count() { return bytes_.value<std::uint64_t>(); }
  std::int64_t integer() { return bytes_.value<std::int64_t>(); }
  std::int64_t cell() {
    const std::int64_t value = integer();
    require_intact(value >= SearchPosition::long_ago && value <= -SearchPosition::long_ago);
    return value;
  }
  double real() { return bytes_.value<double>(); }
  bool flag() { return bytes_.value<std::uint8_t>() != 0; }
  template <typename T>
  std::vector<T> tape(std::int64_t& first) {
    first = cell();
    return bytes_.values<T>(count());
  }

  void read_search(std::int64_t length) {
    const std::size_t slots = tape<std::uint32_t>(saved_.scanned).size();
    saved_.scanned += static_cast<std::int64_t>(slots);
    saved_.totals.photons = count();
    bytes_.take(8);
    saved_.totals.saturated = flag();
    bytes_.take(16 * 4 + 8 + 4);
    saved_.search_totals.trace.values = bytes_.values<float>(count());
    saved_.search_totals.trace.step = real();

    SearchPosition& search = saved_.search;
    search.extent.begin = cell();
    search.extent.end = cell();
    const std::uint64_t peaks = count();
    ByteReader peak_bytes(bytes_.take(peaks, 16));  // each begins with its lag
    const std::uint64_t decided = count();
    search.decided = saved_.scanned + 1 - 4 * length;
    if (decided < peaks) {
      peak_bytes.take(decided, 16);
      search.decided = std::max(peak_bytes.value<std::int64_t>(), SearchPosition::long_ago / 2);
    }
    search.occupied = cell() + 4 * (length - 1);
    search.last_rejected = cell();
    saved_.search_totals.cut = count();
    saved_.search_totals.rejected = count();
    search.jump_cell = cell();
    search.jump_position = real();
  }

  void read_input() {
    std::int64_t first_large = 0;
    saved_.counts.small = tape<std::uint8_t>(saved_.counts.first);
    saved_.counts.large = tape<std::uint32_t>(first_large);
    if (flag()) saved_.counts.first = first_large;

    RecentTags& tags = saved_.tags;
    tags.tags = tape<std::int64_t>(tags.dropped);
    tags.channels = tape<std::uint8_t>(tags.dropped);
    for (std::int64_t* tick : {&tags.first, &tags.last, &tags.known, &tags.anchor})
      *tick = integer();
    tags.anchor_cell = cell();
    bytes_.take(8 + 8 + 8 * 4 + 1);
    flag();  // whether the channels were unmatched, which they show again
  }

  void read_frames() {
    for (std::uint64_t left = count(); left > 0; --left) {
      Sighting& sighting = saved_.waiting.emplace_back();
      sighting.lag = cell();
      bytes_.take(6, 8);  // lags that scored nearly as well
      sighting.score = real();
    }
    saved_.totals.frames = count();
    saved_.out.finished = flag();
    for (std::uint64_t left = count(); left > 0; --left) {
      Frame& frame = saved_.out.frames.emplace_back();
      frame.reference = integer();
      for (double* field : {&frame.offset, &frame.start, &frame.std, &frame.signal,
                            &frame.background, &frame.score}) {
        *field = real();
      }
      frame.payload = bytes_.values<std::uint64_t>(count());
      // That release made no soft bits, and these say nothing.
      frame.llr.resize(frame.payload.size());
      frame.bits.resize(frame.payload.size());
    }
  }

  ByteReader bytes_;
  Snapshot saved_;
};

}  // namespace

Snapshot read_version1(std::string_view saved, const Setup& setup) {
  require_intact(saved.size() >= 8 && setup.settings.rate_tolerance == 0 &&
                 setup.settings.period == 0);
  const std::string_view body = saved.substr(0, saved.size() - 8);
  const auto seal = ByteReader(saved.substr(body.size())).value<std::uint64_t>();
  require_intact(seal == (version1_settings_checksum(setup) ^ checksum(body)));
  return Version1Reader(body).read(setup);
}

}  // namespace photonsync
