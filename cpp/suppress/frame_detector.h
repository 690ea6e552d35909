// The speech detector of magnitude spectrum enhancement: equations 12 to 16 of Hung et al.
#pragma once

#include "frame_queue.h"

namespace frontend::FRONTEND_ISA {

class FrameDetector {
 public:
  explicit FrameDetector(const FramePlan& plan)
      : bins_(plan.analysis.bins()),
        variant_(plan.method.choice("mse_vad",
                                    {"log", "linear", "linear-highpass", "endpoints", "table"})),
        pole_(variant_ == "linear" ? 0 : plan.method.exact("mse_filter_pole")),
        starts_settled_(plan.method.exact("mse_settled_filter") != 0) {}

  // Sets speech[index] to 1 for each of the frames that it judges to hold speech.
  void detect(const std::vector<const Frame*>& frames, std::vector<float>& speech) const {
    if (variant_ == "table") throw std::invalid_argument("the speech decisions were not given");
    const bool linear = variant_ == "linear" || variant_ == "linear-highpass";
    std::vector<double> spectral, energy;
    Row values(bins_);
    for (const Frame* frame : frames) {
      for (int i = 0; i < values.size(); ++i) {
        values[i] = linear ? sqrt(frame->power[i]) : 0.5f * log(frame->power[i]);
      }
      // The filter is linear, so it can follow the sum over the bins.
      spectral.push_back(std::accumulate(values.floats(), values.floats() + bins_, 0.0));
      const double log_energy = frame->log_energy[kRawEnergy];
      energy.push_back(linear ? std::exp(log_energy) : log_energy);
    }
    const double spectral_mean = high_pass(spectral), energy_mean = high_pass(energy);
    std::vector<int64_t> detected;
    for (size_t t = 0; t < frames.size(); ++t) {
      if (spectral[t] >= spectral_mean || energy[t] >= energy_mean)
        detected.push_back(frames[t]->index);
    }
    for (const int64_t index : detected) speech[index] = 1;
    if (variant_ == "endpoints" && !detected.empty()) {
      for (const Frame* frame : frames) {
        speech[frame->index] = frame->index >= detected.front() && frame->index <= detected.back();
      }
    }
  }

 private:
  // Filters in place, and returns the mean of the result. From a state of zero, the filter rings.
  double high_pass(std::vector<double>& track) const {
    if (starts_settled_ && !track.empty()) track[0] /= 1 + pole_;
    for (size_t t = 1; t < track.size(); ++t) track[t] -= pole_ * track[t - 1];
    return std::accumulate(track.begin(), track.end(), 0.0) / track.size();
  }

  int bins_;
  std::string variant_;
  double pole_;
  bool starts_settled_;
};

}  // namespace frontend::FRONTEND_ISA
