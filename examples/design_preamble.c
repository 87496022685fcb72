/* Designs a preamble for a link, checks it, and prints a header with a fixed threshold.
 *
 *   design_preamble LENGTH SIGNAL BACKGROUND CHIPS > preamble.h
 */
#include <photonsync/embedded.h>
#include <photonsync/photonsync.h>
#include <stdio.h>
#include <stdlib.h>

static void fail(const char* message) {
  fprintf(stderr, "error: %s\n", message);
  exit(2);
}

static void check(photonsync_status status) {
  if (status != PHOTONSYNC_OK) fail(photonsync_last_error());
}

static double number(const char* text) {
  char* end;
  const double value = strtod(text, &end);
  if (end == text || *end != '\0' || !(value >= 0 && value <= 1e6)) {
    fail("each argument must be a number from 0 to 1e6");
  }
  return value;
}

int main(int argc, char** argv) {
  if (argc != 5) fail("usage: design_preamble LENGTH SIGNAL BACKGROUND CHIPS");
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  link.signal = number(argv[2]);
  link.background = number(argv[3]);
  link.chips = (int)number(argv[4]);

  photonsync_preamble* preamble;
  photonsync_analysis analysis = PHOTONSYNC_ANALYSIS_INIT;
  photonsync_simulation simulation = PHOTONSYNC_SIMULATION_INIT;
  photonsync_threshold threshold = PHOTONSYNC_THRESHOLD_INIT;
  uint8_t bytes[4096 / 8];
  size_t length;
  check(photonsync_search((int)number(argv[1]), &link, NULL, &preamble));
  check(photonsync_analyze(preamble, &link, NULL, &analysis));
  check(photonsync_simulate(preamble, &link, NULL, &simulation));
  check(photonsync_firmware_threshold(preamble, &link, 1e-9, &threshold));
  check(photonsync_preamble_pack(preamble, bytes, sizeof bytes, &length));
  photonsync_preamble_destroy(preamble);
  if (threshold.warning[0] != '\0') fprintf(stderr, "warning: %s\n", threshold.warning);
  if (threshold.most_counts >
      photonsync_embedded_count_limit((uint32_t)length, (uint32_t)link.chips)) {
    fail("the embedded receiver would clip this link's counts; use less light");
  }

  printf("/* MSE %.4e, simulated %.4e +/- %.1e. Slip bound %.1e. */\n", analysis.mse,
         simulation.mse, simulation.mse_stderr, analysis.slip_bound);
  printf("#include <photonsync/embedded.h>\n\n");
  printf("#define PREAMBLE_LENGTH %zu\n", length);
  printf("#define PREAMBLE_CHIPS %d\n", link.chips);
  printf("#define PREAMBLE_THRESHOLD (%ld)\n", (long)threshold.value);
  printf("static const uint8_t preamble_bits[] = {");
  for (size_t byte = 0; byte < (length + 7) / 8; ++byte) printf("0x%02X,", (unsigned)bytes[byte]);
  printf(
      "};\n#define PREAMBLE_CONFIG {preamble_bits, PREAMBLE_LENGTH, PREAMBLE_CHIPS, "
      "PREAMBLE_THRESHOLD, PHOTONSYNC_EMBEDDED_TIES_MIDDLE}\n");
  return 0;
}
