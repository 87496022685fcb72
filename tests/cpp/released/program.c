/* A user's C program, written against release 0.1.0. It calls every function of that release.
 * Never change it to suit the library. It is built against today's headers, and against that
 * release's, which stands for a program that was compiled then and only linked anew. */
#include <math.h>
#include <photonsync/embedded.h>
#include <photonsync/photonsync.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition)
#define OK(call) check((call) == PHOTONSYNC_OK, #call)

enum { FRAMES = 3, CHIPS = 10, LENGTH = 128, PAYLOAD = 16, CAPACITY = 20000 };

static const uint8_t packed[] = {0xA9, 0x55, 0x55, 0x4A, 0xAD, 0x55, 0x55, 0x55,
                                 0x55, 0xCD, 0x55, 0x55, 0x55, 0x5A, 0xAA, 0xAB};
static uint64_t counts[CAPACITY];
static size_t size;
static double starts[FRAMES];

static void check(int holds, const char* text) {
  if (holds) return;
  fprintf(stderr, "failed: %s\n%s\n", text, photonsync_last_error());
  exit(1);
}

static void on_frame(void* user, const photonsync_frame* frame) {
  int* found = user;
  CHECK(*found < FRAMES);
  CHECK(fabs(frame->start - starts[(*found)++]) < 5 * frame->std && frame->std < 0.05);
  CHECK(fabs(frame->signal - 8) < 2 && frame->background < 2 && frame->score > 0);
  CHECK(frame->reference >= 0 && isfinite(frame->offset));
  CHECK(frame->payload_size == PAYLOAD && frame->payload[PAYLOAD - 1] < 40);
}

static void on_embedded_frame(void* user, const photonsync_embedded_frame* frame) {
  int* found = user;
  CHECK(*found < FRAMES && frame->correlation >= 400);
  CHECK(fabs((double)frame->start_half_chips / (2 * CHIPS) - starts[(*found)++]) < 0.2);
}

static photonsync_generator* generator_of(const photonsync_preamble* preamble,
                                          const photonsync_link* link) {
  photonsync_traffic traffic = PHOTONSYNC_TRAFFIC_INIT;
  photonsync_generator* generator;
  const double* truth;
  size_t frames;
  traffic.frames = FRAMES;
  traffic.payload = PAYLOAD;
  traffic.seed = 7;
  OK(photonsync_generator_create(preamble, link, &traffic, &generator));
  OK(photonsync_generator_starts(generator, &truth, &frames));
  CHECK(frames == FRAMES);
  memcpy(starts, truth, sizeof starts);
  return generator;
}

static void detect_in_tags(const photonsync_preamble* preamble, const photonsync_link* link) {
  static double times[CAPACITY];
  static int64_t tags[CAPACITY];
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  photonsync_generator* generator = generator_of(preamble, link);
  photonsync_detector* detector;
  size_t photons;
  int found = 0;
  OK(photonsync_generator_read_photons(generator, times, NULL, CAPACITY, &photons));
  photonsync_generator_destroy(generator);
  for (size_t i = 0; i < photons; ++i) tags[i] = (int64_t)(times[i] * 1e6);
  settings.ticks = 1e6;
  settings.payload = PAYLOAD;
  OK(photonsync_detector_create(preamble, link, &settings, &detector));
  OK(photonsync_detector_push_tags(detector, tags, NULL, photons, on_frame, &found));
  OK(photonsync_detector_advance(detector, INT64_C(10000000000), on_frame, &found));
  CHECK(found == FRAMES);
  photonsync_detector_destroy(detector);
}

static void detect_in_counts(const photonsync_preamble* preamble) {
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  photonsync_detector *detector, *copy;
  double delay;
  int found = 0;
  settings.chips = CHIPS;
  settings.payload = PAYLOAD;
  settings.estimator = PHOTONSYNC_ESTIMATOR_CORRELATION;
  OK(photonsync_detector_create(preamble, NULL, &settings, &detector));
  OK(photonsync_detector_delay(detector, &delay));
  CHECK(delay > LENGTH);
  OK(photonsync_detector_push(detector, counts, 8, size / 2, on_frame, &found));
  OK(photonsync_detector_clone(detector, &copy));
  OK(photonsync_detector_reset(detector));
  OK(photonsync_detector_push(copy, counts + size / 2, 8, size - size / 2, on_frame, &found));
  OK(photonsync_detector_finish(copy, on_frame, &found));
  CHECK(found == FRAMES);
  photonsync_detector_destroy(copy);
  photonsync_detector_destroy(detector);
}

static void detect_as_firmware(void) {
  static unsigned char memory[PHOTONSYNC_EMBEDDED_SIZE(LENGTH, CHIPS)];
  const photonsync_embedded_config config = {packed, LENGTH, CHIPS, 400,
                                             PHOTONSYNC_EMBEDDED_TIES_MIDDLE};
  photonsync_embedded* detector = photonsync_embedded_init(memory, sizeof memory, &config);
  int found = 0;
  CHECK(detector && !photonsync_embedded_check(memory, sizeof memory, &config));
  CHECK(photonsync_embedded_size(LENGTH, CHIPS) == sizeof memory);
  CHECK(photonsync_embedded_count_limit(LENGTH, CHIPS) == 65535);
  for (size_t i = 0; i + 1 < size; i += 2) {
    const uint8_t narrow = (uint8_t)counts[i];
    const uint16_t wide = (uint16_t)counts[i + 1];
    photonsync_embedded_push_u8(detector, &narrow, 1, on_embedded_frame, &found);
    photonsync_embedded_push_u16(detector, &wide, 1, on_embedded_frame, &found);
  }
  photonsync_embedded_finish(detector, on_embedded_frame, &found);
  CHECK(found == FRAMES && photonsync_embedded_clipped(detector) == 0);
  photonsync_embedded_reset(detector);
}

static void correlate(const photonsync_preamble* preamble) {
  static int64_t correlation[CAPACITY];
  const size_t first_frame = (size_t)(2.5 * LENGTH * CHIPS);
  photonsync_correlator* correlator;
  size_t lags;
  double start;
  OK(photonsync_correlator_create(preamble, CHIPS, &correlator));
  OK(photonsync_correlator_correlate(correlator, counts, 8, size, correlation, CAPACITY, &lags));
  CHECK(lags == size - LENGTH * CHIPS + 1);
  OK(photonsync_correlator_synchronize(correlator, counts, 8, first_frame, PHOTONSYNC_TIES_FIRST,
                                       &start));
  CHECK(fabs(start - starts[0]) < 0.2);
  photonsync_correlator_destroy(correlator);
}

static void predict(const photonsync_preamble* preamble, const photonsync_link* link) {
  const photonsync_analysis_settings settings = PHOTONSYNC_ANALYSIS_SETTINGS_INIT;
  struct {
    photonsync_analysis analysis;
    double guard;
  } result = {PHOTONSYNC_ANALYSIS_INIT, 42};
  double bound;
  OK(photonsync_ensemble_mse_bound(LENGTH, 0.719, NULL, &bound));
  CHECK(fabs(bound / 9.595669e-05 - 1) < 1e-6);
  OK(photonsync_ensemble_slip_bound(LENGTH, 0.719, NULL, &bound));
  CHECK(bound > 0 && bound < 1e-7);
  OK(photonsync_analyze(preamble, link, &settings, &result.analysis));
  CHECK(result.analysis.mse > 0 && result.analysis.mse < 2e-3 && result.guard == 42);
  CHECK(fabs(result.analysis.bias) < 0.01 && result.analysis.slip_bound < 1e-6);
}

int main(void) {
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  photonsync_preamble* preamble;
  photonsync_generator* generator;
  CHECK(photonsync_version()[0] != '\0');
  CHECK(photonsync_preamble_create("10x", &preamble) == PHOTONSYNC_INVALID_ARGUMENT);
  CHECK(photonsync_status_message(PHOTONSYNC_INVALID_ARGUMENT)[0] != '\0');
  OK(photonsync_preamble_unpack(packed, LENGTH, &preamble));
  link.signal = 8;
  link.chips = CHIPS;
  link.surround = PHOTONSYNC_SURROUND_DARK;

  detect_in_tags(preamble, &link);
  generator = generator_of(preamble, &link);
  OK(photonsync_generator_read_counts(generator, counts, CAPACITY, &size));
  photonsync_generator_destroy(generator);
  detect_in_counts(preamble);
  detect_as_firmware();
  correlate(preamble);
  predict(preamble, &link);
  photonsync_preamble_destroy(preamble);
  return 0;
}
