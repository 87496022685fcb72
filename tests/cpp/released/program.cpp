// A user's C++ program, written against the headers of release 0.1.0, with structs filled by
// position. Never change it to suit the library.
//
// Its argument is the folder of the detectors that release saved. Built against that release, it
// wrote them there when given a second argument.
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <photonsync/analyze.hpp>
#include <photonsync/channel.hpp>
#include <photonsync/correlate.hpp>
#include <photonsync/detector.hpp>
#include <photonsync/embedded.hpp>
#include <photonsync/ensemble.hpp>
#include <photonsync/estimator.hpp>
#include <photonsync/link.hpp>
#include <photonsync/peak.hpp>
#include <photonsync/preamble.hpp>
#include <photonsync/progress.hpp>
#include <photonsync/random.hpp>
#include <photonsync/search.hpp>
#include <photonsync/simd.hpp>
#include <photonsync/simulate.hpp>
#include <photonsync/tally.hpp>
#include <photonsync/ties.hpp>
#include <photonsync/timing.hpp>
#include <photonsync/version.hpp>

#define CHECK(...) check(__VA_ARGS__, #__VA_ARGS__)

namespace {

namespace ps = photonsync;

const ps::Preamble preamble(
    "1010100101010101010101010100101010101101010101010101010101010101"
    "0101010101011100110101010101010101010101010101101010101010101011");
const ps::Link plain{8, 1, 10, ps::Surround::dark};
const ps::Link impaired{8, 1, 10, ps::Surround::dark, 0.04, 0.1, {}, 0.03, false, 0, 0, 50, 0, 0};

void check(bool holds, const char* text) {
  if (holds) return;
  std::cerr << "failed: " << text << '\n';
  std::exit(1);
}

std::vector<std::uint8_t> counts_of(ps::Generator& generator) {
  std::vector<std::uint8_t> all;
  for (std::vector<std::uint64_t> piece; generator.next_counts(piece);) {
    all.insert(all.end(), piece.begin(), piece.end());
  }
  return all;
}

void values() {
  CHECK(preamble.length() == 128 && preamble.on(0) && preamble.weight(1) == -1);
  CHECK(ps::Preamble(preamble.bits()).ones() == preamble.ones() && preamble.edges() > 100);
  impaired.validate();
  CHECK(plain.ideal() && impaired.smeared() && impaired.has_memory() && impaired.period() > 1);
  CHECK(impaired.each_detector().at(0).dead_time == ps::Photodetector{8, 1, 0.03}.dead_time);
  CHECK(ps::ImpulseResponse{0.1, {0.5, 0.5}}.weights.size() == 2 && *ps::version() != '\0');
  ps::use_isa(ps::isa_name(ps::available_isas().back()));
  CHECK(ps::active_isa() == ps::available_isas().back());
  ps::Random random(1, 2);
  CHECK(random.next() != random.next() && random.uniform() < 1 && random.below(3) < 3);
  CHECK(random.exponential() > 0 && std::abs(random.normal()) < 9 && random.poisson(50) > 9);
}

void theory() {
  const ps::Ensemble ensemble(128, 0.719, ps::Link{});
  CHECK(std::abs(ensemble.mse_bound() / 9.595669e-05 - 1) < 1e-6 && ensemble.slip_bound() < 1e-7);
  CHECK(ensemble.mean(0) > ensemble.mean(1, 0.0) && ensemble.variance(1) > 0);
  CHECK(ensemble.covariance(1) > 0 && ensemble.pairwise_probability(1) < 0.5);

  const ps::AnalysisOptions options{ps::Ties::first, 4.0};
  const ps::Progress progress = [](std::uint64_t, std::uint64_t) {};
  ps::report(progress, 0, 1);
  const ps::Analysis analysis = ps::analyze(preamble, plain, options, progress);
  CHECK(analysis.error.mse == ps::timing_error(preamble, plain, options, progress).mse);
  CHECK(analysis.slips.bound == ps::slip_risk(preamble, plain, options, progress).bound);
  CHECK(ps::sample_slips(preamble, plain, 20, 1, options, progress).probability < 1e-3);
  CHECK(ps::correlation_moments(preamble, plain, {0, 1}, 0, 0.0, progress).mean.size() == 2);

  const ps::SearchOptions search{0.1, 8, 0, true};
  const ps::SearchResult found = ps::search_preamble(8, {60, 1, 2}, search, progress);
  CHECK(found.preamble.length() == 8 && found.slip_bound <= 0.1);

  const ps::Experiment experiment{
      preamble, plain, 1, 4.0, ps::Ties::first, ps::Estimator::correlation, false, {}};
  experiment.validate();
  CHECK(experiment.reach() > 0 && experiment.memory() > 0);
  const ps::Simulation simulation = ps::simulate(experiment, {0, 400, 1, 10, true}, progress);
  ps::Tally tally;
  for (const double error : simulation.errors) tally.add(error, 0.01);
  CHECK(tally.trials == 400 && tally.mse() == simulation.tally.mse() && !ps::is_slip(0.1));
  CHECK(std::abs(*tally.mse() - analysis.error.mse) < 5 * *tally.mse_stderr());
}

void timing() {
  ps::Generator generator(preamble, plain, ps::Traffic{1, 0, 0, 20, 0, 0.25, 3});
  const std::vector<std::uint8_t> counts = counts_of(generator);
  CHECK(generator.starts().at(0) == 20.25 && generator.gains().at(0) == 1);
  CHECK(generator.duration() > 148 && generator.done() == 1 && generator.payload(0).empty());

  ps::Correlator correlator(preamble, 10);
  std::vector<std::int32_t> correlation(correlator.lags(counts.size()));
  correlator.correlate(counts.data(), counts.size(), correlation.data());
  const auto peak = correlator.peak(counts.data(), counts.size());
  CHECK(correlation.at(static_cast<std::size_t>(peak.first)) == peak.value);

  ps::BayesTimer timer(preamble, plain);
  const double rough = static_cast<double>(peak.half_chips(ps::Ties::middle)) / 20;
  const ps::Timing timed =
      timer.time(ps::CountSpan<std::uint8_t>{counts.data(), counts.size(), 10}, rough);
  CHECK(std::abs(timed.start - 20.25) < 5 * timed.std && timed.signal > timed.background);
  CHECK(timer.before() >= 0 && timer.after() > 0 && std::abs(timer.peak_delay()) < 0.1);
  CHECK(ps::CorrelationError(preamble, plain, 10).rms(8, 1) > timed.std);
  ps::LinkCheck link_check(plain);
  link_check.add(timed.misfit);
  CHECK(!link_check.failed());

  ps::Generator tagger(preamble, plain, ps::Traffic{1, 0, 0, 20, 0, 0.25, 3});
  std::vector<double> times;
  for (std::vector<ps::Photon> piece; tagger.next_photons(piece);) {
    for (const ps::Photon& photon : piece) times.push_back(photon.time);
  }
  CHECK(std::abs(timer.time(ps::TagSpan{times.data(), nullptr, times.size()}, rough).start -
                 20.25) < 0.05);

  std::uint8_t packed[16] = {};
  for (int i = 0; i < 128; ++i) packed[i / 8] |= preamble.on(i) << (7 - i % 8);
  std::vector<char> memory(ps::embedded::memory_size(128, 10));
  ps::embedded::Detector firmware(memory.data(), memory.size(),
                                  {packed, 128, 10, 400, PHOTONSYNC_EMBEDDED_TIES_MIDDLE});
  int found = 0;
  const auto count = [&](const ps::embedded::Frame&) { ++found; };
  CHECK(firmware.error() == nullptr);
  firmware.push(counts.data(), counts.size(), count);
  firmware.finish(count);
  CHECK(found == 1 && firmware.clipped() == 0);
}

void write(const std::string& path, const std::string& bytes) {
  std::ofstream(path, std::ios::binary) << bytes;
}

std::string read(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  CHECK(file.is_open());
  return {std::istreambuf_iterator<char>(file), {}};
}

// Frames start at 20.25, 188.25 and 356.25. The detector is saved inside the third preamble.
void detector(const ps::Link& link, const std::string& stem, bool record) {
  const ps::DetectorSettings settings{10, 0, 0, ps::Estimator::bayes, ps::Ties::middle, 1e-9, 40};
  ps::Detector detector(preamble, settings, link);
  if (record) {
    ps::Generator generator(preamble, link, ps::Traffic{3, 40, 0, 20, 0, 0.25, 3});
    const std::vector<std::uint8_t> counts = counts_of(generator);
    CHECK(detector.push(counts.data(), 4000).empty());
    write(stem + ".state", detector.save());
    write(stem + ".rest", {counts.begin() + 4000, counts.end()});
  }
  detector.restore(read(stem + ".state"));
  const std::string text = read(stem + ".rest");
  const std::vector<std::uint8_t> rest(text.begin(), text.end());
  ps::Detector copy = detector;
  std::vector<ps::Frame> frames = copy.push(rest.data(), rest.size());
  for (const ps::Frame& frame : copy.finish()) frames.push_back(frame);
  CHECK(frames.size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    const double start = (20.25 + 168 * static_cast<double>(i)) * link.period();
    CHECK(std::abs(frames[i].start - start) < 5 * frames[i].std);
    CHECK(frames[i].payload.size() == 40 && frames[i].score > copy.threshold());
  }
  const ps::DetectorSummary summary = copy.summary();
  CHECK(summary.frames == 3 && summary.cut == 0 && !summary.saturated && copy.delay() > 128);
  CHECK(ps::least_false_alarm(preamble, ps::score_threshold(preamble, 1e-9) + 0.5) < 1e-9);
  copy.reset();

  ps::Detector of_tags(preamble, {100, 1e6});
  const std::int64_t tags[] = {5, 9};
  CHECK(of_tags.push_tags(tags, nullptr, 2).empty() && of_tags.advance(100).empty());
}

}  // namespace

int main(int count, char** arguments) {
  CHECK(count > 1);
  values();
  theory();
  timing();
  detector(plain, std::string(arguments[1]) + "/plain", count > 2);
  detector(impaired, std::string(arguments[1]) + "/impaired", count > 2);
}
