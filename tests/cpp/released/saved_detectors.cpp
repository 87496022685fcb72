// Detectors that release 0.1.0 saved from C++ carry on. The argument is the folder that holds them.
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <photonsync/detector.hpp>

#define CHECK(...) check(__VA_ARGS__, #__VA_ARGS__)

namespace {

namespace ps = photonsync;

void check(bool holds, const char* text) {
  if (holds) return;
  std::cerr << "failed: " << text << '\n';
  std::exit(1);
}

std::string read(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  CHECK(file.is_open());
  return {std::istreambuf_iterator<char>(file), {}};
}

// Frames start at 20.25, 188.25 and 356.25. The detector was saved inside the third preamble.
void carry_on(const ps::Link& link, const std::string& stem) {
  const ps::Preamble preamble(
      "1010100101010101010101010100101010101101010101010101010101010101"
      "0101010101011100110101010101010101010101010101101010101010101011");
  ps::DetectorSettings settings;
  settings.chips = 10;
  settings.payload = 40;
  ps::Detector detector(preamble, settings, link);
  detector.restore(read(stem + ".state"));
  const std::string text = read(stem + ".rest");
  const std::vector<std::uint8_t> rest(text.begin(), text.end());
  std::vector<ps::Frame> frames = detector.push(rest.data(), rest.size());
  for (const ps::Frame& frame : detector.finish()) frames.push_back(frame);
  CHECK(frames.size() == 3 && detector.summary().frames == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    const double start = (20.25 + 168 * static_cast<double>(i)) * link.period();
    CHECK(std::abs(frames[i].start - start) < 5 * frames[i].std);
    CHECK(frames[i].payload.size() == 40 && frames[i].score > detector.threshold());
  }
}

}  // namespace

int main(int count, char** arguments) {
  CHECK(count > 1);
  ps::Link link;
  link.signal = 8;
  link.chips = 10;
  carry_on(link, std::string(arguments[1]) + "/plain");
  link.jitter = 0.04;
  link.spread = 0.1;
  link.dead_time = 0.03;
  link.clock_ppm = 50;
  carry_on(link, std::string(arguments[1]) + "/impaired");
}
