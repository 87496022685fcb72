/* The C99 interface of photonsync. Link photonsync::core.
 *
 * Times are in symbols and rates in photons a symbol. The C++ headers describe each setting.
 *
 * - A function that can fail returns a status, and photonsync_last_error() then says why. No
 *   exception leaves the library.
 * - A handle is for one thread at a time; a preamble may be shared. A handle keeps no pointer to
 *   what it was made from. Destroying NULL does nothing.
 * - A struct that the caller makes begins with its own size, which its _INIT macro sets along with
 *   the defaults. Later releases only add fields at the end, so compiled programs keep working.
 *   NULL in place of a link or of settings means the defaults. */
#ifndef PHOTONSYNC_PHOTONSYNC_H
#define PHOTONSYNC_PHOTONSYNC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Version and errors ---- */

typedef enum photonsync_status {
  PHOTONSYNC_OK = 0,
  PHOTONSYNC_INVALID_ARGUMENT = 1,
  PHOTONSYNC_OUT_OF_MEMORY = 2,
  PHOTONSYNC_INTERNAL_ERROR = 3
} photonsync_status;

/** Such as "0.1.0". */
const char* photonsync_version(void);
/** What a status means, in a few words. */
const char* photonsync_status_message(int status);
/** The value and the rule behind this thread's latest failure; valid until its next. */
const char* photonsync_last_error(void);

/* ---- The preamble and the link ---- */

typedef struct photonsync_preamble photonsync_preamble;

/** From the characters '0' and '1', first sent first. */
photonsync_status photonsync_preamble_create(const char* bits, photonsync_preamble** preamble);
/** Likewise with a modulation: "ook", "manchester", or "ppm2" to "ppm256", and `guard` dark slots
 * to end each symbol. `bits` may be "ccsds". Starts, payloads, periods and ticks then count its
 * symbols, and chips and the link count slots. */
photonsync_status photonsync_preamble_modulate(const char* bits, const char* modulation, int guard,
                                               photonsync_preamble** preamble);
/** From eight bits a byte, first sent highest, as `photonsync export` writes them. */
photonsync_status photonsync_preamble_unpack(const uint8_t* bytes, size_t length,
                                             photonsync_preamble** preamble);
/** The reverse, which the embedded detector takes. `*length` is in bits, and is set even if the
 * `capacity` in bytes is refused. */
photonsync_status photonsync_preamble_pack(const photonsync_preamble* preamble, uint8_t* bytes,
                                           size_t capacity, size_t* length);
void photonsync_preamble_destroy(photonsync_preamble* preamble);

enum { PHOTONSYNC_SURROUND_DARK = 0, PHOTONSYNC_SURROUND_PAYLOAD = 1 };
enum { PHOTONSYNC_TIES_MIDDLE = 0, PHOTONSYNC_TIES_FIRST = 1 };
enum { PHOTONSYNC_ESTIMATOR_BAYES = 0, PHOTONSYNC_ESTIMATOR_CORRELATION = 1 };

/** See link.hpp. */
typedef struct photonsync_link {
  size_t size;
  double signal;
  double background;
  int chips;
  int surround; /**< PHOTONSYNC_SURROUND_... */
  double jitter;
  double spread;
  const double* response_weights; /**< `response_bins` of them, which sum to 1 */
  size_t response_bins;
  double response_step;
  double dead_time;
  int paralysable;
  double afterpulse;
  double afterpulse_delay;
  double clock_ppm;
  /** With several detectors: `detectors` values in each. Their sums then take the place of
   * `signal` and `background`. Without `detector_dead_times` each has the link's. */
  const double* detector_signals;
  const double* detector_backgrounds;
  const double* detector_dead_times;
  size_t detectors;
  double fading;
  double extinction;
  double duty;
  double duty_distortion;
  double crosstalk;
  const double* detector_delays; /**< null for none */
  const int* detector_channels;  /**< null to pair channels with detectors in rising order */
} photonsync_link;

/* clang-format off */
#define PHOTONSYNC_LINK_INIT                                                                  \
  {sizeof(photonsync_link), 5, 1, 100, 0, 0, 0, NULL, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, NULL, \
   0, 0, 0, 1, 0, 0, NULL, NULL}
/* clang-format on */

/* ---- The generator ---- */

/** See channel.hpp. */
typedef struct photonsync_traffic {
  size_t size;
  int64_t frames;
  int64_t payload;
  int64_t gap;    /**< -1 for the preamble's length */
  int64_t margin; /**< likewise */
  int64_t duration;
  int has_offset; /**< whether `offset` takes the place of random phases */
  double offset;
  uint64_t seed;
} photonsync_traffic;

#define PHOTONSYNC_TRAFFIC_INIT {sizeof(photonsync_traffic), 1, 0, -1, -1, 0, 0, 0, 0}

typedef struct photonsync_generator photonsync_generator;

photonsync_status photonsync_generator_create(const photonsync_preamble* preamble,
                                              const photonsync_link* link,
                                              const photonsync_traffic* traffic,
                                              photonsync_generator** generator);
void photonsync_generator_destroy(photonsync_generator* generator);
/** The true start of each frame. The array lasts as long as the generator. */
photonsync_status photonsync_generator_starts(const photonsync_generator* generator,
                                              const double** starts, size_t* frames);
/** The next counts. `*size` is below `capacity` only at the end of the capture. */
photonsync_status photonsync_generator_read_counts(photonsync_generator* generator,
                                                   uint64_t* counts, size_t capacity, size_t* size);
/** Likewise for photons; `detectors` may be NULL. A generator gives counts or photons, not both. */
photonsync_status photonsync_generator_read_photons(photonsync_generator* generator, double* times,
                                                    uint8_t* detectors, size_t capacity,
                                                    size_t* size);

/* ---- The correlator ----
 * Counts are unsigned, and `width` is the size of one in bytes: 1, 2, 4 or 8. */

typedef struct photonsync_correlator photonsync_correlator;

photonsync_status photonsync_correlator_create(const photonsync_preamble* preamble, int chips,
                                               photonsync_correlator** correlator);
void photonsync_correlator_destroy(photonsync_correlator* correlator);
/** The correlation at each of the `*lags` lags where the preamble fits whole in `size` counts.
 * A `capacity` of `size` is always enough. */
photonsync_status photonsync_correlator_correlate(photonsync_correlator* correlator,
                                                  const void* counts, size_t width, size_t size,
                                                  int64_t* correlation, size_t capacity,
                                                  size_t* lags);
/** The paper's synchronizer: the start, in symbols, at which the correlation is highest. */
photonsync_status photonsync_correlator_synchronize(photonsync_correlator* correlator,
                                                    const void* counts, size_t width, size_t size,
                                                    int ties, double* start);

/* ---- The streaming detector ---- */

/** See detector.hpp. */
typedef struct photonsync_detector_settings {
  size_t size;
  double chips;
  double ticks; /**< of the tagger in a symbol, to take time tags; 0 to take counts */
  double tick_phase;
  int estimator; /**< PHOTONSYNC_ESTIMATOR_... */
  int ties;      /**< PHOTONSYNC_TIES_... */
  double false_alarm;
  int64_t payload;
  double rate_tolerance; /**< how far the symbol rate may be off, as a share: up to 0.05 */
  double period;         /**< symbols from start to start, if frames repeat; otherwise 0 */
  int64_t learn;         /**< whether to learn from the frames what the link leaves out */
  /** Whether a payload ends with its light or at the next frame. `payload` is then the most symbols
   * that a frame holds, and photonsync_detector_take_bits gives them all. */
  int64_t open_ended;
  int64_t scramble; /**< whether to take the scrambler's sequence off each payload */
  int64_t threads;  /**< with 2 or more, two threads share the work of a long push */
} photonsync_detector_settings;

#define PHOTONSYNC_DETECTOR_SETTINGS_INIT \
  {sizeof(photonsync_detector_settings), 100, 0, 0, 0, 0, 1e-9, 0, 0, 0, 1, 0, 0, 1}

/** Only the library makes these, one at a time, and they last until the callback returns. Later
 * releases only add fields at the end. */
typedef struct photonsync_frame {
  double start; /**< in symbols from the first count or from tick 0 */
  int64_t
      reference; /**< for long captures: the start is `offset` symbols after this chip or tick */
  double offset;
  double std;
  double signal;
  double background;
  double score;
  const uint64_t* payload; /**< the photons in each of the `payload_size` symbols that follow */
  size_t payload_size;
  double
      clock_ppm; /**< positive when symbols are longer than the settings say; NaN if unmeasured */
  double clock_ppm_std;
  int clock_lost;      /**< whether the payload's boundaries were lost, so that bits may slip */
  const float* llr;    /**< ln P(0)/P(1) of each of the `bits_size` bits */
  const uint8_t* bits; /**< the likelier bit of each */
  const float* clock_phase; /**< see detector.hpp */
  size_t clock_phase_size;
  int64_t mismatches; /**< the preamble's symbols that the light surely contradicts */
  int64_t overflow;   /**< how many more symbols an open-ended payload had than the frame holds */
  size_t bits_size;   /**< of `llr` and `bits`: with pulse position, several for each symbol */
  /** With pulse position: the likeliest slot of each symbol, and a row for each with
   * ln P(light | dark)/P(light | pulse) of its signal slots. Otherwise `slot_llr_size` is 0. */
  const uint8_t* symbols;
  const float* slot_llr;
  size_t slot_llr_size;
} photonsync_frame;

/** Takes each frame, in order. It must not destroy the detector that calls it. */
typedef void (*photonsync_frame_callback)(void* user, const photonsync_frame* frame);

typedef struct photonsync_detector photonsync_detector;

/** Of `link`, only the impairments are used: the rates come from each frame. */
photonsync_status photonsync_detector_create(const photonsync_preamble* preamble,
                                             const photonsync_link* link,
                                             const photonsync_detector_settings* settings,
                                             photonsync_detector** detector);
/** A copy, which may be taken in mid-stream. */
photonsync_status photonsync_detector_clone(const photonsync_detector* detector,
                                            photonsync_detector** copy);
void photonsync_detector_destroy(photonsync_detector* detector);
photonsync_status photonsync_detector_push(photonsync_detector* detector, const void* counts,
                                           size_t width, size_t size,
                                           photonsync_frame_callback on_frame, void* user);
/** Tags must never fall. `channels` may be NULL. */
photonsync_status photonsync_detector_push_tags(photonsync_detector* detector, const int64_t* tags,
                                                const uint8_t* channels, size_t size,
                                                photonsync_frame_callback on_frame, void* user);
/** Says that no more tags will come before `tick`. */
photonsync_status photonsync_detector_advance(photonsync_detector* detector, int64_t tick,
                                              photonsync_frame_callback on_frame, void* user);
/** Ends the input and reports the remaining frames. */
photonsync_status photonsync_detector_finish(photonsync_detector* detector,
                                             photonsync_frame_callback on_frame, void* user);

/** Soft bits in a row. Like a frame, it lasts until the callback returns. */
typedef struct photonsync_bit_block {
  uint64_t frame; /**< whose payload they are of, counted from 0 */
  int64_t offset; /**< how many bits of that payload came before */
  const float* llr;
  size_t size;
} photonsync_bit_block;

typedef void (*photonsync_bits_callback)(void* user, const photonsync_bit_block* block);

/** Reports the soft bits decided since the last call, in order. They do not wait for the end of
 * their payload. Before the first call, a push keeps only the latest million or so of the earlier
 * ones, and the summary counts the rest. */
photonsync_status photonsync_detector_take_bits(photonsync_detector* detector,
                                                photonsync_bits_callback on_bits, void* user);

/** The latest stretch of input alone. What it did not show is NaN. */
typedef struct photonsync_link_status {
  size_t size;
  double symbols;
  uint64_t photons;
  uint64_t frames;
  uint64_t locked; /**< whether it had a frame, or light in a payload */
  double signal;
  double background;
  double clock_ppm;
  double clock_ppm_std;
  double ber; /**< the share of the payloads' bits that are wrong, by their soft values */
} photonsync_link_status;

#define PHOTONSYNC_LINK_STATUS_INIT {sizeof(photonsync_link_status), 0, 0, 0, 0, 0, 0, 0, 0, 0}

/** What has come and been read since the last call. */
photonsync_status photonsync_detector_status(photonsync_detector* detector,
                                             photonsync_link_status* status);
photonsync_status photonsync_detector_reset(photonsync_detector* detector);
/** A frame is reported before the input has run `*symbols` past its start. */
photonsync_status photonsync_detector_delay(const photonsync_detector* detector, double* symbols);

/** Reasons to doubt the frames, as bit flags. See DetectorSummary in detector.hpp. */
enum {
  PHOTONSYNC_WARNING_SATURATED = 1,
  PHOTONSYNC_WARNING_LINK_MISMATCH = 2,
  PHOTONSYNC_WARNING_UNMATCHED_CHANNELS = 4,
  PHOTONSYNC_WARNING_INVERTED_BITS = 8,
  PHOTONSYNC_WARNING_REVERSED_BITS = 16,
  PHOTONSYNC_WARNING_OTHER_RATE = 32,
  PHOTONSYNC_WARNING_OFF_PERIOD = 64
};

/** What a detector has seen so far. */
typedef struct photonsync_summary {
  size_t size;
  double symbols;
  uint64_t photons;
  uint64_t frames;
  uint64_t cut;
  uint64_t rejected;
  double threshold; /**< the score that a frame must pass */
  double best_score;
  double better_clock_ppm; /**< with PHOTONSYNC_WARNING_OTHER_RATE; otherwise NaN */
  uint64_t warnings;       /**< PHOTONSYNC_WARNING_... */
  double expected_false_frames;
  uint64_t learned;      /**< whether the frames have shown more of the link than was given */
  uint64_t dropped_bits; /**< see photonsync_detector_take_bits */
} photonsync_summary;

#define PHOTONSYNC_SUMMARY_INIT {sizeof(photonsync_summary), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}

photonsync_status photonsync_detector_summary(const photonsync_detector* detector,
                                              photonsync_summary* summary);
/** The link that frames are read on, with what has been learned. A detector with no signal is left
 * out of them. The link's arrays last until this is called again or the detector is destroyed. */
photonsync_status photonsync_detector_link(photonsync_detector* detector, photonsync_link* link);
/** A sentence that says what the lowest of these flags means and what to do, or "" for none. */
const char* photonsync_warning_text(uint64_t warnings);
/** Stores in `*size` how many bytes the detector's state takes, and the state itself in `bytes`.
 * Ask for the size first, with NULL for `bytes`. */
photonsync_status photonsync_detector_save(const photonsync_detector* detector, void* bytes,
                                           size_t capacity, size_t* size);
/** Takes up a state that this or an earlier release saved, from a detector made with the same
 * arguments. If it is refused, the detector is as it was. */
photonsync_status photonsync_detector_restore(photonsync_detector* detector, const void* bytes,
                                              size_t size);

/* ---- Theory ---- */

/** The paper's bounds, over all Sandwich preambles of one length and alpha. See ensemble.hpp. */
photonsync_status photonsync_ensemble_mse_bound(int length, double alpha,
                                                const photonsync_link* link, double* bound);
photonsync_status photonsync_ensemble_slip_bound(int length, double alpha,
                                                 const photonsync_link* link, double* bound);

/** See analyze.hpp. */
typedef struct photonsync_analysis_settings {
  size_t size;
  int ties;      /**< PHOTONSYNC_TIES_... */
  double window; /**< symbols searched on each side; -1 for the preamble's length */
} photonsync_analysis_settings;

#define PHOTONSYNC_ANALYSIS_SETTINGS_INIT {sizeof(photonsync_analysis_settings), 0, -1}

typedef struct photonsync_analysis {
  size_t size;
  double mse;
  double bias;
  double slip_bound;
} photonsync_analysis;

#define PHOTONSYNC_ANALYSIS_INIT {sizeof(photonsync_analysis), 0, 0, 0}

/** The exact figures for one preamble. */
photonsync_status photonsync_analyze(const photonsync_preamble* preamble,
                                     const photonsync_link* link,
                                     const photonsync_analysis_settings* settings,
                                     photonsync_analysis* analysis);

/** See miss_rate.hpp. Both figures are NaN if a frame has too many photons to sample. */
typedef struct photonsync_misses {
  size_t size;
  double miss_rate;
  double miss_rate_stderr;
  int detectable; /**< 0 if photonsync_detector_create refuses the preamble; the rate is then 1 */
} photonsync_misses;

#define PHOTONSYNC_MISSES_INIT {sizeof(photonsync_misses), 0, 0, 0}

/** The share of frames that the streaming detector misses amid random payload when it is set to
 * `false_alarm`, on any link. It takes about a second, and one seed gives one result. */
photonsync_status photonsync_predict_misses(const photonsync_preamble* preamble,
                                            const photonsync_link* link, double false_alarm,
                                            uint64_t seed, photonsync_misses* misses);

/* ---- Designing for firmware ---- */

/** See search.hpp. */
typedef struct photonsync_search_settings {
  size_t size;
  double max_slip;
  int max_run; /**< the most equal bits in a row; 0 for no limit */
  uint64_t seed;
} photonsync_search_settings;

#define PHOTONSYNC_SEARCH_SETTINGS_INIT {sizeof(photonsync_search_settings), 1e-8, 0, 0}

/** The preamble of `length` symbols with the least MSE that the search finds. It fails if none
 * meets `max_slip` under both surrounds. With dead time or afterpulses it goes by estimates, so
 * check the result with photonsync_simulate. It has no budget for misses: check those with
 * photonsync_predict_misses, or photonsync_firmware_threshold for the embedded detector. */
photonsync_status photonsync_search(int length, const photonsync_link* link,
                                    const photonsync_search_settings* settings,
                                    photonsync_preamble** preamble);

/** See simulate.hpp. */
typedef struct photonsync_simulation_settings {
  size_t size;
  uint64_t trials;
  uint64_t seed;
  int threads;
  int estimator; /**< PHOTONSYNC_ESTIMATOR_... */
  int ties;      /**< PHOTONSYNC_TIES_... */
  int tags;      /**< whether the Bayes estimator sees time tags in place of counts */
  double window; /**< symbols searched on each side; -1 for the preamble's length */
} photonsync_simulation_settings;

#define PHOTONSYNC_SIMULATION_SETTINGS_INIT \
  {sizeof(photonsync_simulation_settings), 10000, 0, 1, PHOTONSYNC_ESTIMATOR_CORRELATION, 0, 0, -1}

/** A figure is NaN if too few trials give it. */
typedef struct photonsync_simulation {
  size_t size;
  uint64_t trials;
  uint64_t slips; /**< errors of half a symbol or more, which only `mse_all` includes */
  double mse;
  double mse_stderr;
  double mse_all;
  double bias;
  double coverage; /**< of the Bayes estimator: the share of errors within 1.96 of its `std` */
} photonsync_simulation;

#define PHOTONSYNC_SIMULATION_INIT {sizeof(photonsync_simulation), 0, 0, 0, 0, 0, 0, 0}

/** Monte Carlo trials of timing one frame, on any link. */
photonsync_status photonsync_simulate(const photonsync_preamble* preamble,
                                      const photonsync_link* link,
                                      const photonsync_simulation_settings* settings,
                                      photonsync_simulation* simulation);

/** See threshold.hpp. */
typedef struct photonsync_threshold {
  size_t size;
  int32_t value; /**< for photonsync_embedded_config */
  double dark_false_alarm;
  double payload_false_alarm;
  double miss;
  double most_counts; /**< in a chip; keep it within photonsync_embedded_count_limit() */
  char warning[320];  /**< what could not be achieved, and the remedy; or empty */
} photonsync_threshold;

#define PHOTONSYNC_THRESHOLD_INIT {sizeof(photonsync_threshold), 0, 0, 0, 0, 0, ""}

/** The fixed threshold of `photonsync export`, for a chance `false_alarm` of a false frame in a
 * symbol. Show its `warning` to the user. */
photonsync_status photonsync_firmware_threshold(const photonsync_preamble* preamble,
                                                const photonsync_link* link, double false_alarm,
                                                photonsync_threshold* threshold);

#ifdef __cplusplus
}
#endif

#endif /* PHOTONSYNC_PHOTONSYNC_H */
