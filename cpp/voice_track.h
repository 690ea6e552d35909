// The output "voice": what a denoiser heard in its own frames, smoothed, and read off at the
// centres of other frames, such as those of the features. Positions are in samples of the denoised
// audio.
#pragma once

#include "parameters.h"
#include "stage.h"

namespace frontend {

class VoiceTrack {
 public:
  explicit VoiceTrack(const Parameters& own);

  void start(int voices);

  // For each channel that is heard apart, the probability of a voice, and perhaps the rest of
  // kVoiceColumns, which are not smoothed.
  int columns() const { return voices_ * (has_share_ ? kVoiceColumns : 1); }

  // For audio that opens with so many samples of silence, which the denoiser has not heard.
  void follow_silence(int64_t samples) { first_centre_ -= samples; }

  // The most rows that it holds back, if the audio lags by so many samples.
  int64_t delay(int64_t samples) const;
  int64_t most_rows(int64_t samples) const { return total(samples_ + samples) - written_; }

  // Takes the denoiser's new rows, and the number of samples that it gave with them. Returns the
  // end of the rows written.
  float* push(Rows heard, int64_t samples, bool last, float* out);

 private:
  int width() const { return voices_ * kVoiceColumns; }
  int64_t total(int64_t samples) const;
  int64_t heard_end() const { return held_from_ + held_.size() / width(); }
  double position(int64_t row) const { return (first_centre_ + row * shift_) / hop_; }
  float heard(int64_t frame, int column) const;
  std::pair<double, double> smoothed(int64_t frame, int column) const;  // And the next frame.

  double hop_;  // The denoiser's frame t is centred on t * hop_.
  double first_centre_;
  double shift_;
  double spare_;  // So many samples and spare_ make a row for each whole shift_.
  const std::vector<float>& weights_;
  int ahead_;  // Of the weights, those for later frames.
  bool has_share_;

  int voices_ = 1;
  std::vector<float> held_;
  int64_t held_from_ = 0;
  int64_t samples_ = 0;
  int64_t written_ = 0;
};

}  // namespace frontend
