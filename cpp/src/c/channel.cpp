#include "photonsync/channel.hpp"

#include <vector>

#include "c/boundary.hpp"

using namespace photonsync;
using namespace photonsync::c;

namespace photonsync::c {

/// The generator's latest piece, handed out in portions of the caller's choosing.
template <typename Value>
struct Piece {
  std::vector<Value> values;
  size_t taken = 0;
  bool begun = false;

  template <typename Refill, typename Put>
  size_t read(size_t capacity, Refill refill, Put put) {
    begun = true;
    size_t size = 0;
    while (size < capacity) {
      if (taken < values.size()) {
        put(size++, values[taken++]);
        continue;
      }
      taken = 0;
      if (!refill(values)) {
        values.clear();
        break;
      }
    }
    return size;
  }
};

}  // namespace photonsync::c

namespace {

Traffic to_traffic(const photonsync_traffic* traffic, const Preamble& preamble) {
  const auto from = over_defaults<photonsync_traffic>(
      traffic, PHOTONSYNC_TRAFFIC_INIT, PHOTONSYNC_SIZE_THROUGH(photonsync_traffic, seed),
      "the traffic's size");
  const auto length = static_cast<std::int64_t>(preamble.symbols().size());
  Traffic to;
  to.frames = from.frames;
  to.payload = from.payload;
  to.gap = from.gap == -1 ? length : from.gap;
  to.margin = from.margin == -1 ? length : from.margin;
  to.duration = from.duration;
  if (from.has_offset != 0) to.offset = from.offset;
  to.seed = from.seed;
  return to;
}

}  // namespace

struct photonsync_generator {
  Generator value;
  Piece<std::uint64_t> counts;
  Piece<Photon> photons;
};

photonsync_status photonsync_generator_create(const photonsync_preamble* preamble,
                                              const photonsync_link* link,
                                              const photonsync_traffic* traffic,
                                              photonsync_generator** generator) {
  return create(generator, [&] {
    const Preamble& bits = given(preamble, "preamble").value;
    return photonsync_generator{Generator(bits, to_link(link), to_traffic(traffic, bits)), {}, {}};
  });
}

void photonsync_generator_destroy(photonsync_generator* generator) { delete generator; }

photonsync_status photonsync_generator_starts(const photonsync_generator* generator,
                                              const double** starts, size_t* frames) {
  return guarded([&] {
    const std::vector<double>& all = given(generator, "generator").value.starts();
    given(starts, "starts") = all.data();
    given(frames, "frames") = all.size();
  });
}

photonsync_status photonsync_generator_read_counts(photonsync_generator* generator,
                                                   uint64_t* counts, size_t capacity,
                                                   size_t* size) {
  return guarded([&] {
    given(size, "size") = 0;
    require_array(counts, capacity, "counts");
    require(!given(generator, "generator").photons.begun, "the generator", "giving photons",
            "a new one to give counts");
    *size = generator->counts.read(
        capacity, [&](auto& piece) { return generator->value.next_counts(piece); },
        [&](size_t index, std::uint64_t count) { counts[index] = count; });
  });
}

photonsync_status photonsync_generator_read_photons(photonsync_generator* generator, double* times,
                                                    uint8_t* detectors, size_t capacity,
                                                    size_t* size) {
  return guarded([&] {
    given(size, "size") = 0;
    require_array(times, capacity, "times");
    require(!given(generator, "generator").counts.begun, "the generator", "giving counts",
            "a new one to give photons");
    *size = generator->photons.read(
        capacity, [&](auto& piece) { return generator->value.next_photons(piece); },
        [&](size_t index, const Photon& photon) {
          times[index] = photon.time;
          if (detectors != nullptr) detectors[index] = photon.detector;
        });
  });
}
