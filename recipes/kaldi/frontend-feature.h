// An exported plan as Kaldi's OnlineBaseFeature, in place of OnlineMfcc. Link with -lfrontend.
#ifndef FRONTEND_KALDI_FEATURE_H_
#define FRONTEND_KALDI_FEATURE_H_

#include <frontend.h>

#include <memory>
#include <string>
#include <vector>

#include "itf/online-feature-itf.h"

namespace kaldi {

// Open it once. Any number of utterances, on any threads, may share it.
class FrontendPlan {
 public:
  explicit FrontendPlan(const std::string& path)
      : plan_(frontend_plan_open(path.c_str()), frontend_plan_close) {
    if (!plan_ || frontend_plan_shape(get(), frontend_plan_rate(get(), 0), 1, &shape_) < 0) {
      KALDI_ERR << frontend_error();
    }
    if (shape_.is_audio) KALDI_ERR << path << " gives audio, not features";
  }

  const frontend_plan* get() const { return plan_.get(); }
  const frontend_shape& shape() const { return shape_; }

 private:
  std::shared_ptr<frontend_plan> plan_;
  frontend_shape shape_;
};

// One utterance. It keeps every frame, since Kaldi may ask for any of them again.
class OnlineFrontendFeature : public OnlineBaseFeature {
 public:
  // With the utterance's key, even the dither is that of the offline commands.
  explicit OnlineFrontendFeature(const FrontendPlan& plan, const std::string& key = "")
      : plan_(plan), key_(key), stream_(nullptr, frontend_stream_close) {}

  int32 Dim() const override { return plan_.shape().columns; }
  int32 NumFramesReady() const override { return rows_.size() / Dim(); }
  bool IsLastFrame(int32 frame) const override { return ended_ && frame == NumFramesReady() - 1; }
  BaseFloat FrameShiftInSeconds() const override { return 1 / plan_.shape().rows_per_second; }

  void GetFrame(int32 frame, VectorBase<BaseFloat>* feat) override {
    KALDI_ASSERT(frame >= 0 && frame < NumFramesReady() && feat->Dim() == Dim());
    std::copy_n(&rows_[static_cast<size_t>(frame) * Dim()], Dim(), feat->Data());
  }

  void AcceptWaveform(BaseFloat sampling_rate, const VectorBase<BaseFloat>& waveform) override {
    if (waveform.Dim() == 0) return;  // As Kaldi's own features do, even after the end.
    if (ended_) KALDI_ERR << "AcceptWaveform was called after InputFinished";
    if (!stream_) {
      rate_ = sampling_rate;
      stream_.reset(frontend_stream_open(plan_.get(), std::lround(rate_), 1, key_.c_str(), 0));
      if (!stream_) KALDI_ERR << key_ << ": " << frontend_error();
    }
    if (sampling_rate != rate_) KALDI_ERR << key_ << ": the sample rate has changed";
    samples_.assign(waveform.Data(), waveform.Data() + waveform.Dim());
    for (float& sample : samples_) sample /= 32768;  // Kaldi's samples are on the 16-bit scale.
    Collect(frontend_stream_push(stream_.get(), samples_.data(), samples_.size()));
  }

  void InputFinished() override {
    if (stream_ && !ended_) Collect(frontend_stream_flush(stream_.get()));
    ended_ = true;
  }

 private:
  void Collect(int64_t ready) {
    if (ready < 0) KALDI_ERR << key_ << ": " << frontend_error();
    const size_t size = rows_.size();
    rows_.resize(size + ready * Dim());
    frontend_stream_read(stream_.get(), rows_.data() + size, ready);
  }

  const FrontendPlan plan_;
  const std::string key_;
  std::unique_ptr<frontend_stream, void (*)(frontend_stream*)> stream_;
  BaseFloat rate_ = 0;
  bool ended_ = false;
  std::vector<float> samples_;
  std::vector<float> rows_;
};

}  // namespace kaldi

#endif  // FRONTEND_KALDI_FEATURE_H_
