// Times each stage of a plain MFCC by itself. stages.py builds it once per instruction set, and
// gives it the plan on standard input.
#include <chrono>
#include <iostream>
#include <iterator>

#include "isa/prelude.h"
// After the prelude, as in cpp/isa.
#include "analysis/analyser.h"
#include "output/feature_writer.h"

using namespace frontend;
using namespace frontend::FRONTEND_ISA;

namespace {

// Prints the least time per frame of a stage that handles kLanes frames.
template <class Stage>
void report(const char* name, Stage stage) {
  constexpr int kCalls = 500;
  double best = 1e9;
  for (int round = 0; round < 30; ++round) {
    const auto start = std::chrono::steady_clock::now();
    for (int call = 0; call < kCalls; ++call) {
      stage();
      asm volatile("" ::: "memory");
    }
    const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - start;
    best = std::min(best, taken.count() / (kCalls * kLanes));
  }
  std::cout << best << ' ' << name << '\n';
}

}  // namespace

int main() {
  const std::string bytes(std::istreambuf_iterator<char>(std::cin), {});
  const Parameters whole = Parameters::from_bytes(bytes);
  const FramePlan plan(whole.part("frames"));
  const Analysis& analysis = plan.analysis;
  std::vector<int16_t> audio(Framer::kPiece);
  std::iota(audio.begin(), audio.end(), 0);
  Framer framer(analysis);
  FrameBlock block;
  Lanes frames(analysis.fft_size), power(analysis.bins()), bands(analysis.bands());
  report("Framing", [&] {
    while (framer.ready() < kLanes) framer.append({audio.data()}, 0, Framer::kPiece);
    block = framer.take(kLanes);
    to_lanes(block.samples, analysis.frame_length, frames);
  });

  Dither dither(analysis);
  report("Dither", [&] { dither.add(block, frames); });

  frames.clear();  // The stages work in place, and only zeros stay finite.
  Window window(analysis);
  Lanes log_energy(kEnergies);
  report("Window", [&] { window.apply(block, frames, log_energy); });

  RealFft fft(analysis.fft_size);
  report("FFT", [&] {
    fft.transform(frames,
                  [to = power.data()](int k, Vec re, Vec im) { to[k] = re * re + im * im; });
  });

  const Filterbank filterbank(analysis.filterbank);
  report("Mel bands", [&] { filterbank.apply(power, bands); });

  FeatureWriter writer(plan);
  std::vector<float> rows(kLanes * analysis.dimension());
  report("Log and DCT", [&] { writer.write(bands, nullptr, Vec{}, kLanes, rows.data()); });
}
