// The noise's mean of some quantity, frame by frame: a start value, then a tracker.
#pragma once

#include "frame_queue.h"
#include "noise/mcra.h"
#include "noise/spp.h"

namespace frontend::FRONTEND_ISA {

enum class Quantity { kBinPower, kBandPower, kSquaredBandPower };

// Band powers are scaled by this before they are squared, to keep the squares within a float.
constexpr float kScaleBeforeSquaring = 1.0f / (1 << 20);

class NoiseEstimate {
 public:
  // `tracking` names the tracker, as the choice "noise", and has its constants.
  NoiseEstimate(const FramePlan& plan, const Parameters& tracking, Quantity quantity)
      : quantity_(quantity),
        channels_(is_per_bin() ? plan.analysis.bins() : plan.analysis.bands()),
        tracker_(make_tracker(tracking, channels_)),
        observed_(channels_),
        estimate_(channels_) {
    const std::string start = tracking.choice("noise_start", {"lead-in", "quietest", "sample"});
    if (start == "lead-in") {
      lookahead_ = tracking.count("noise_lead_in") - 1;
    } else if (start == "quietest") {
      lookahead_ = kWholeUtterance;
      quiet_fraction_ = tracking.exact("quietest_fraction", kLeastFraction, 1);
    } else {
      start_from_sample(plan, tracking.row("noise_sample"));
    }
  }

  int64_t lookahead() const { return started_ ? 0 : lookahead_; }

  // The estimate for a frame includes that frame.
  const Row& update(const Frame& frame, const FrameQueue& queue) {
    if (!started_) {
      std::vector<const Frame*> frames = queue.sounding(frame.index, frame.index + lookahead_);
      if (lookahead_ == kWholeUtterance) keep_quietest(frames);
      start(frames);
    }
    tracker_->update(observe(frame), estimate_);
    return estimate_;
  }

 private:
  static constexpr double kLeastFraction = 1e-9;  // Any share above zero takes at least one frame.

  // The tracked quantity in one frame. The row stays valid until the next call.
  const Row& observe(const Frame& frame) {
    if (quantity_ == Quantity::kBinPower) return frame.power;
    if (quantity_ == Quantity::kBandPower) return frame.band_power;
    for (int i = 0; i < observed_.size(); ++i) {
      const Vec scaled = kScaleBeforeSquaring * frame.band_power[i];
      observed_[i] = scaled * scaled;
    }
    return observed_;
  }

  static Cloned<Tracker> make_tracker(const Parameters& tracking, int channels) {
    const std::string name = tracking.choice("noise", {"mcra", "spp", "lead-in", "quietest"});
    if (name == "mcra") return Cloned<Tracker>::make<Mcra>(tracking, channels);
    if (name == "spp") return Cloned<Tracker>::make<Spp>(tracking, channels);
    return Cloned<Tracker>::make<Tracker>();
  }

  bool is_per_bin() const { return quantity_ == Quantity::kBinPower; }

  void start(const std::vector<const Frame*>& frames) {
    std::vector<double> sums(padded(channels_));
    for (const Frame* frame : frames) {
      const float* const observed = observe(*frame).floats();
      for (size_t c = 0; c < sums.size(); ++c) sums[c] += observed[c];
    }
    for (size_t c = 0; c < sums.size(); ++c) {
      estimate_.floats()[c] = static_cast<float>(sums[c] / frames.size());
    }
    tracker_->start(estimate_);
    started_ = true;
  }

  // Frames are ranked by their summed logarithm, so that no loud channel decides alone.
  void keep_quietest(std::vector<const Frame*>& frames) {
    std::vector<std::pair<double, size_t>> ranking;
    Row logs(channels_);
    for (const Frame* frame : frames) {
      const Row& observed = observe(*frame);
      for (int i = 0; i < logs.size(); ++i) logs[i] = log(observed[i]);
      ranking.emplace_back(std::accumulate(logs.floats(), logs.floats() + channels_, 0.0),
                           ranking.size());
    }
    std::sort(ranking.begin(), ranking.end());
    constexpr double kRoundingSlack = 1 - 1e-12;  // 0.2 * 15 must not round up to 4.
    ranking.resize(
        static_cast<size_t>(std::ceil(quiet_fraction_ * frames.size() * kRoundingSlack)));
    std::vector<const Frame*> quietest;
    for (const auto& entry : ranking) quietest.push_back(frames[entry.second]);
    frames = quietest;
  }

  void start_from_sample(const FramePlan& plan, const std::vector<float>& audio) {
    const Detail detail = is_per_bin() ? Detail::kPowerSpectrum : Detail::kBandPowers;
    Framer framer(plan.analysis);
    Analyser analyser(plan.analysis, detail);
    FrameQueue queue(plan.analysis, {detail});
    analyser.seed(plan.enhancement.seed);
    framer.append({nullptr, audio.data()}, 0, static_cast<int>(audio.size()));
    framer.finish();
    while (framer.ready() > 0) {
      const FrameBlock block = framer.take(std::min<int64_t>(kLanes, framer.ready()));
      queue.push(block, analyser.analyse(block));
    }
    const std::vector<const Frame*> frames = queue.sounding(0, queue.end());
    if (frames.empty()) {
      throw std::invalid_argument("the noise sample is shorter than a frame, or digital silence");
    }
    start(frames);
  }

  Quantity quantity_;
  int channels_;
  Cloned<Tracker> tracker_;
  int64_t lookahead_ = 0;
  double quiet_fraction_ = 1;
  bool started_ = false;
  Row observed_;
  Row estimate_;
};

}  // namespace frontend::FRONTEND_ISA
