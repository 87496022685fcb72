/* Runs the embedded receiver over counts.bin, and prints its frames, its bits and their cost. */
#include <photonsync/embedded.h>

#include "board.h"
#include "preamble.h"

static unsigned char memory[PHOTONSYNC_EMBEDDED_SIZE(PREAMBLE_LENGTH, PREAMBLE_CHIPS)];
static uint16_t counts[200];

static void print_frame(void* user, const photonsync_embedded_frame* frame) {
  (void)user;
  board_print("start_half_chips", (uint64_t)frame->start_half_chips);
}

/* Bits are printed between the pushes, so that printing adds nothing to the cost. */
static int8_t soft_bits[200];
static size_t waiting;

static void keep_bit(void* user, const photonsync_embedded_bit* bit) {
  (void)user;
  if (waiting < sizeof soft_bits) soft_bits[waiting++] = bit->soft;
}

static void print_bits(void) {
  for (size_t bit = 0; bit < waiting; ++bit) board_print("soft", (uint64_t)soft_bits[bit]);
  waiting = 0;
}

int main(void) {
  static const char path[] = "counts.bin";
  static const photonsync_embedded_config config = PREAMBLE_CONFIG;
  photonsync_embedded* detector = photonsync_embedded_init(memory, sizeof memory, &config);
  const int file = board_open(path, sizeof path - 1);
  if (detector == NULL || file < 0) return 1;
  photonsync_embedded_on_bit(detector, keep_bit, NULL);

  uint64_t ticks = 0;
  uint32_t slowest = 0;
  size_t size;
  while ((size = board_read(file, counts, sizeof counts) / sizeof *counts) > 0) {
    const uint32_t then = board_now();
    photonsync_embedded_push_u16(detector, counts, size, print_frame, NULL);
    const uint32_t taken = board_ticks_since(then);
    ticks += taken;
    if (taken > slowest) slowest = taken;
    print_bits();
  }
  photonsync_embedded_finish(detector, print_frame, NULL);
  print_bits();

  board_print("clipped", photonsync_embedded_clipped(detector));
  board_print("memory_bytes", sizeof memory);
  board_print("stack_bytes", board_stack_used());
  board_print("push_chips", sizeof counts / sizeof *counts);
  board_print("ticks", ticks);
  board_print("slowest_push_ticks", slowest);
  board_print("ticks_per_million", board_ticks_per_million());
  return 0;
}
