/* A streaming receiver for microcontrollers, in C99. Link photonsync::embedded.
 *
 * It finds frames in chip counts against a threshold that follows the light, follows the sender's
 * clock through each payload, and gives soft bits. With a fixed threshold it only finds frames.
 * `photonsync export` writes its settings. It uses integers only, and no memory but the caller's.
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

/** As a config's `threshold`, this makes the threshold follow the light. The config then needs 32
 * to 4096 slots of 8 to 1024 chips, and its `bits` must go on with PHOTONSYNC_EMBEDDED_SETTINGS
 * words of four bytes each, lowest byte first. */
#define PHOTONSYNC_EMBEDDED_ADAPTIVE INT32_MAX

/** The words that follow the bits of an adaptive config, in order. */
enum {
  /** The least squared correlation coefficient that makes a frame, in 65536ths. */
  PHOTONSYNC_EMBEDDED_MIN_SCORE,
  /** The least log-likelihood ratio of the preamble to idle 1010..., in the units of a soft bit. */
  PHOTONSYNC_EMBEDDED_IDLE_MARGIN,
  /** The bits to read after each preamble, 0 to 10 million. */
  PHOTONSYNC_EMBEDDED_PAYLOAD,
  /** 0 for on-off keying. 1 for Manchester, whose bit is two slots: on then off for a 0. */
  PHOTONSYNC_EMBEDDED_MANCHESTER,
  PHOTONSYNC_EMBEDDED_SETTINGS
};

/** A soft bit is ln(P(0) / P(1)) times this, within -127 to 127. */
#define PHOTONSYNC_EMBEDDED_SOFT_SCALE 8

typedef enum photonsync_embedded_ties {
  /** Halfway between the first maximum and the last one within half a slot of it. */
  PHOTONSYNC_EMBEDDED_TIES_MIDDLE = 0,
  PHOTONSYNC_EMBEDDED_TIES_FIRST = 1
} photonsync_embedded_ties;

typedef struct photonsync_embedded_config {
  const uint8_t* bits; /**< eight a byte; the first one sent is the highest bit of bits[0] */
  uint32_t length;     /**< on and off slots in the preamble, 2 to 65536 */
  uint32_t chips;      /**< counts a slot, 1 to 100000 */
  int32_t threshold;   /**< PHOTONSYNC_EMBEDDED_ADAPTIVE, or the least correlation of a frame */
  photonsync_embedded_ties ties;
} photonsync_embedded_config;

typedef struct photonsync_embedded_frame {
  /** The preamble's leading boundary, in half chips from that of the first count. Divide by twice
   * `chips` for slots. It can be just below 0 for a frame that opens the stream. */
  int64_t start_half_chips;
  int32_t correlation; /**< at the peak */
} photonsync_embedded_frame;

typedef struct photonsync_embedded_bit {
  uint32_t index; /**< in the payload of the frame that was reported last */
  int8_t soft;    /**< positive for a 0 */
  uint8_t last;   /**< 1 if the payload ends here. Every payload does so once */
  /** 1 if the next frame or the end of the stream has cut the payload short. This bit and those
   * after it are lost: `soft` is 0 and `last` is 1. */
  uint8_t cut;
} photonsync_embedded_bit;

typedef struct photonsync_embedded photonsync_embedded;

/** Takes each frame, in order. It must not push to, finish or reset the detector that calls it. */
typedef void (*photonsync_embedded_callback)(void* user, const photonsync_embedded_frame* frame);

/** Takes each bit of a payload, after its frame and before the next one, under the same rule. */
typedef void (*photonsync_embedded_bit_callback)(void* user, const photonsync_embedded_bit* bit);

/** PHOTONSYNC_EMBEDDED_SIZE, or 0 if `length` or `chips` is out of range. */
size_t photonsync_embedded_size(uint32_t length, uint32_t chips);

/** Why photonsync_embedded_init would refuse these arguments, or NULL if it would not. */
const char* photonsync_embedded_check(const void* memory, size_t size,
                                      const photonsync_embedded_config* config);

/** A detector that lives in `memory`, or NULL. It keeps no pointer to `config` or its bits, and
 * there is nothing to free. */
photonsync_embedded* photonsync_embedded_init(void* memory, size_t size,
                                              const photonsync_embedded_config* config);

/** Has pushes give their bits to `on_bit`, from now on and after a reset too. Returns how many bits
 * a payload has, which is 0 if the config reads none. */
uint32_t photonsync_embedded_on_bit(photonsync_embedded* detector,
                                    photonsync_embedded_bit_callback on_bit, void* user);

/** Takes the next `size` counts. The results do not depend on how the stream is cut into pushes. */
void photonsync_embedded_push_u8(photonsync_embedded* detector, const uint8_t* counts, size_t size,
                                 photonsync_embedded_callback on_frame, void* user);
void photonsync_embedded_push_u16(photonsync_embedded* detector, const uint16_t* counts,
                                  size_t size, photonsync_embedded_callback on_frame, void* user);

/** Ends the stream and reports the frames and bits still held back. Counts pushed afterwards are
 * ignored until photonsync_embedded_reset. */
void photonsync_embedded_finish(photonsync_embedded* detector,
                                photonsync_embedded_callback on_frame, void* user);

/** Forgets the stream. The next count is chip 0. */
void photonsync_embedded_reset(photonsync_embedded* detector);

/** The highest count that a fixed threshold takes as it is; higher ones are clipped to it, so that
 * the correlation fits 32 bits. It is 65535 while length times chips is at most 32768. 0 if out of
 * range. An adaptive threshold clips at 255 a chip and 4095 a slot. */
uint16_t photonsync_embedded_count_limit(uint32_t length, uint32_t chips);

/** How many counts have been clipped since the last reset. */
uint64_t photonsync_embedded_clipped(const photonsync_embedded* detector);

#ifdef __cplusplus
}
#endif

#endif /* PHOTONSYNC_EMBEDDED_H */
