#include "voice_track.h"

#include <algorithm>
#include <cmath>

namespace frontend {

constexpr double kLongestFrame = 1 << 24;

VoiceTrack::VoiceTrack(const Parameters& own)
    : hop_(own.exact("hop", 1, kLongestFrame)),
      first_centre_(own.exact("first_centre", 0, kLongestFrame)),
      shift_(own.exact("shift", 1, kLongestFrame)),
      spare_(own.exact("spare", -kLongestFrame, shift_)),
      weights_(own.row("weights")),
      ahead_(own.whole("ahead", 0, static_cast<int>(weights_.size()) - 1)),
      has_share_(own.flag("with_share")) {}

void VoiceTrack::start(int voices) {
  if (voices == 0) refuse_plan("voice", "needs a denoiser that hears one");
  voices_ = voices;
}

int64_t VoiceTrack::delay(int64_t samples) const {
  return static_cast<int64_t>(std::ceil((samples + (ahead_ + 1) * hop_) / shift_));
}

int64_t VoiceTrack::total(int64_t samples) const {
  return std::max<int64_t>(0, static_cast<int64_t>((samples + spare_) / shift_));
}

float* VoiceTrack::push(Rows rows, int64_t samples, bool last, float* out) {
  held_.insert(held_.end(), rows.values, rows.values + rows.count * width());
  samples_ += samples;
  for (; written_ < total(samples_) && position(written_) < 0; ++written_) {
    out = std::fill_n(out, columns(), 0.0f);
  }
  for (; written_ < total(samples_) && heard_end() > 0; ++written_) {
    const int64_t before = static_cast<int64_t>(position(written_));
    if (!last && before + 1 + ahead_ >= heard_end()) break;
    const double later = position(written_) - before;
    const auto between = [&](double a, double b) {
      return static_cast<float>(a + later * (b - a));
    };
    for (int i = 0; i < width(); i += kVoiceColumns) {
      const auto [at_before, at_next] = smoothed(before, i);
      *out++ = std::clamp(between(at_before, at_next), 0.0f, 1.0f);
      for (int j = i + 1; has_share_ && j < i + kVoiceColumns; ++j) {
        *out++ = between(heard(before, j), heard(before + 1, j));
      }
    }
  }
  const int64_t next = std::min(static_cast<int64_t>(position(written_)), heard_end());
  const int64_t spent = std::max<int64_t>(0, next - weights_.size() - held_from_);
  held_.erase(held_.begin(), held_.begin() + spent * width());
  held_from_ += spent;
  return out;
}

// The first and last frames repeat beyond the ends.
float VoiceTrack::heard(int64_t frame, int column) const {
  return held_[(std::clamp(frame, held_from_, heard_end() - 1) - held_from_) * width() + column];
}

// Each sum waits for its own last term, so two take no longer than one.
std::pair<double, double> VoiceTrack::smoothed(int64_t frame, int column) const {
  int64_t next = frame + ahead_ + 1 - static_cast<int64_t>(weights_.size());
  double sum = 0, next_sum = 0, value = heard(next, column);
  for (const double weight : weights_) {
    sum += weight * value;
    value = heard(++next, column);
    next_sum += weight * value;
  }
  return {sum, next_sum};
}

}  // namespace frontend
