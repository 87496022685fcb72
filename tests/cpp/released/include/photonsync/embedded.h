/* A streaming frame detector for microcontrollers, in C99. Link photonsync::embedded.
 *
 * It runs the paper's correlator and peak rule on chip counts, against a fixed threshold that
 * `photonsync export` works out for a link. It uses integers only, and no memory but the caller's.
 * Detectors share no state, so each may run in its own thread or interrupt handler. */
#ifndef PHOTONSYNC_EMBEDDED_H
#define PHOTONSYNC_EMBEDDED_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** The bytes that a detector needs, as a constant expression. They need no alignment. */
#define PHOTONSYNC_EMBEDDED_SIZE(length, chips) \
  (256u + 33u * (size_t)(length) + (2u * (size_t)(length) + 6u) * (size_t)(chips))

/** The most chips in a preamble: length times chips. */
#define PHOTONSYNC_EMBEDDED_MAX_SPAN (UINT32_C(1) << 28)

typedef enum photonsync_embedded_ties {
  /** Halfway between the first maximum and the last one within half a symbol of it. */
  PHOTONSYNC_EMBEDDED_TIES_MIDDLE = 0,
  PHOTONSYNC_EMBEDDED_TIES_FIRST = 1
} photonsync_embedded_ties;

typedef struct photonsync_embedded_config {
  const uint8_t* bits; /**< eight a byte; the first one sent is the highest bit of bits[0] */
  uint32_t length;     /**< symbols in the preamble, 2 to 65536 */
  uint32_t chips;      /**< counts a symbol, 1 to 100000 */
  int32_t threshold;   /**< the least correlation that makes a frame */
  photonsync_embedded_ties ties;
} photonsync_embedded_config;

typedef struct photonsync_embedded_frame {
  /** The preamble's leading boundary, in half chips from that of the first count. Divide by twice
   * `chips` for symbols. It can be just below 0 for a frame that opens the stream. */
  int64_t start_half_chips;
  int32_t correlation; /**< at the peak */
} photonsync_embedded_frame;

typedef struct photonsync_embedded photonsync_embedded;

/** Takes each frame, in order. It must not push to, finish or reset the detector that calls it. */
typedef void (*photonsync_embedded_callback)(void* user, const photonsync_embedded_frame* frame);

/** PHOTONSYNC_EMBEDDED_SIZE, or 0 if `length` or `chips` is out of range. */
size_t photonsync_embedded_size(uint32_t length, uint32_t chips);

/** Why photonsync_embedded_init would refuse these arguments, or NULL if it would not. */
const char* photonsync_embedded_check(const void* memory, size_t size,
                                      const photonsync_embedded_config* config);

/** A detector that lives in `memory`, or NULL. It keeps no pointer to `config` or its bits, and
 * there is nothing to free. */
photonsync_embedded* photonsync_embedded_init(void* memory, size_t size,
                                              const photonsync_embedded_config* config);

/** Takes the next `size` counts. The frames do not depend on how the stream is cut into pushes. */
void photonsync_embedded_push_u8(photonsync_embedded* detector, const uint8_t* counts, size_t size,
                                 photonsync_embedded_callback on_frame, void* user);
void photonsync_embedded_push_u16(photonsync_embedded* detector, const uint16_t* counts,
                                  size_t size, photonsync_embedded_callback on_frame, void* user);

/** Ends the stream and reports the frames still held back. Counts pushed afterwards are ignored
 * until photonsync_embedded_reset. */
void photonsync_embedded_finish(photonsync_embedded* detector,
                                photonsync_embedded_callback on_frame, void* user);

/** Forgets the stream. The next count is chip 0. */
void photonsync_embedded_reset(photonsync_embedded* detector);

/** The highest count that is taken as it is; higher ones are clipped to it, so that the correlation
 * fits 32 bits. It is 65535 while length times chips is at most 32768. 0 if out of range. */
uint16_t photonsync_embedded_count_limit(uint32_t length, uint32_t chips);

/** How many counts have been clipped since the last reset. */
uint64_t photonsync_embedded_clipped(const photonsync_embedded* detector);

#ifdef __cplusplus
}
#endif

#endif /* PHOTONSYNC_EMBEDDED_H */
