// Gains for the bands above 8 kHz, which the network does not hear. They take the gain of its top
// bands, or less where steady noise accounts for their power.
//
// A tracker on its own would learn a held note or a long "s" as noise. So the estimate rises
// quickly only when the speech that the network kept cannot explain a band's power.
#pragma once

#include "frame_queue.h"
#include "suppress/subband_rnn/views.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

class HighBands {
 public:
  // `widths` are those of all the bands, in bins. The network's come first.
  explicit HighBands(const std::vector<float>& widths)
      : widths_(widths),
        bins_(std::accumulate(widths.begin(), widths.begin() + kBands, 0.0f)),
        count_(static_cast<int>(widths.size()) - kBands),
        smooth_(count_),
        noise_(count_) {}

  // The frame has the network's gains already. Frames come in order.
  void set_gains(Frame& frame) {
    const Below below = summarise(frame);
    const float* const power = frame.band_power.floats() + kBands;
    const float most_speech = speech_bound(below);
    // The first frame may be mostly silence, or a fade, so the second starts again.
    if (heard_ < 2) restart(power, below.kept > kOpeningSpeech * below.power ? most_speech : 0);
    follow(power, most_speech);

    float* const gain = frame.log_gain.floats() + kBands;
    for (int m = 0; m < count_; ++m) {
      const float own = is_tone(m) ? 0 : 1 - kOverSubtraction * noise_[m] / power[m];
      gain[m] = std::min(below.top_gain, std::max(own, kLeastGain));
    }
    std::fill(gain + count_, gain + padded(count_), 1.0f);
    Row& log_gain = frame.log_gain;
    for (int i = kBands / kLanes; i < log_gain.size(); ++i) log_gain[i] = 2.0f * log(log_gain[i]);
  }

 private:
  // Rates are per frame of 16 ms, and ratios are of powers.
  static constexpr int kTopBands = 8;            // From 6.25 to 8 kHz.
  static constexpr float kPause = 1e-3f;         // Kept power, against its recent peak.
  static constexpr float kPeakDecay = 0.99f;     // 2.7 dB a second.
  static constexpr float kAboveVoiced = 10;      // How far speech may exceed the top bands...
  static constexpr float kAboveSibilant = 300;   // ...and how far if they are its loudest part.
  static constexpr float kOpeningSpeech = 0.3f;  // The share kept. Of noise it is nearly none.
  static constexpr float kLearning = 0.1f;
  static constexpr float kSlowRise = 1.01f;
  static constexpr float kQuickRise = 2;
  static constexpr float kFaint = 1e-6f;        // Against the peak. A quick rise starts no lower.
  static constexpr float kMostOverLevel = 4;    // So the estimate falls as soon as a sound ends.
  static constexpr float kOverSubtraction = 3;  // A band of noise seldom exceeds its mean so far.
  static constexpr float kTone = 10;
  static constexpr int kToneReach = 2;  // In bands. A tone may lie across two.
  static constexpr float kLeastGain = 0.01f;

  // What the network made of the frame. Powers are means over bins.
  struct Below {
    float power = 0;
    float kept = 0;
    float top_kept = 0;
    float top_gain = 0;  // In amplitude.
  };

  Below summarise(const Frame& frame) {
    for (int i = 0; i < amplitudes_.size(); ++i) amplitudes_[i] = exp(0.5f * frame.log_gain[i]);
    const float *const power = frame.band_power.floats(), *const gain = amplitudes_.floats();
    Below below;
    for (int m = 0; m < kBands; ++m) {
      const float kept = power[m] * gain[m] * gain[m], weight = widths_[m] / bins_;
      below.power += weight * power[m];
      below.kept += weight * kept;
      if (m < kBands - kTopBands) continue;
      below.top_kept += kept / kTopBands;
      below.top_gain += gain[m] / kTopBands;
    }
    return below;
  }

  // The most power that speech could have in a band. The network leaves faint hiss alone, so a
  // pause is told by its level.
  float speech_bound(const Below& below) {
    peak_ = std::max(kPeakDecay * peak_, below.kept);
    if (below.kept < kPause * peak_) return 0;
    return below.top_kept * (below.top_kept > below.kept ? kAboveSibilant : kAboveVoiced);
  }

  // Speech fills few of these bands and hiss most, so under speech the median is the best guess.
  void restart(const float* power, float most_speech) {
    ++heard_;
    std::copy_n(power, count_, noise_.begin());
    std::nth_element(noise_.begin(), noise_.begin() + count_ / 2, noise_.end());
    const float median = noise_[count_ / 2];
    for (int m = 0; m < count_; ++m) noise_[m] = power[m] < most_speech ? median : power[m];
    std::copy_n(power, count_, smooth_.begin());
  }

  void follow(const float* power, float most_speech) {
    for (int m = 0; m < count_; ++m) {
      smooth_[m] = 0.5f * (smooth_[m] + power[m]);
      const float learnt = noise_[m] + kLearning * (power[m] - noise_[m]);
      const float risen = power[m] < most_speech ? kSlowRise * noise_[m]
                                                 : kQuickRise * std::max(noise_[m], kFaint * peak_);
      noise_[m] = std::min({learnt, risen, kMostOverLevel * smooth_[m]});
    }
  }

  // A whine is heard even through a louder "s", which hardly misses so narrow a band.
  bool is_tone(int m) const {
    const float lower = noise_[std::max(m - kToneReach, 0)];
    const float upper = noise_[std::min(m + kToneReach, count_ - 1)];
    return noise_[m] > kTone * std::max(lower, upper);
  }

  std::vector<float> widths_;
  float bins_;  // In the network's bands.
  int count_;
  int heard_ = 0;
  float peak_ = 0;
  Row amplitudes_{kBands};
  std::vector<float> smooth_;
  std::vector<float> noise_;
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
