// What one build of the kernels offers to the dispatcher.
#pragma once

#include "pipeline.h"

namespace frontend::FRONTEND_ISA {

// Builds one pipeline, tables and all. Each stream starts as a copy of it.
class PipelineEngine final : public Engine {
 public:
  explicit PipelineEngine(Plan plan) : plan_(std::move(plan)), prototype_(plan_) {}

  int bands() const override { return plan_.analysis.bands(); }
  int dimension() const override { return plan_.analysis.dimension(); }
  int64_t delay() const override { return prototype_.delay(); }

  std::unique_ptr<Stream> open(const std::string& key) const override {
    auto stream = std::make_unique<Pipeline>(prototype_);
    stream->seed(utterance_seed(plan_.enhancement.seed, key));
    return stream;
  }

  void band_gains(const float* log_bands, const bool* silent, int64_t frames,
                  float* log_gains) const override {
    const FlushDenormals guard;
    Suppression suppression = prototype_.suppression().value();
    if (suppression.detail() > Detail::kBandPowers) throw std::invalid_argument("it needs audio");
    const int bands = plan_.analysis.bands();
    for (int64_t t = 0; t < frames; ++t) {
      suppression.frames().push_log_bands(log_bands + t * bands, silent[t]);
      if (t + 1 == frames) suppression.finish();
      while (suppression.due() > 0) {
        const Batch batch = suppression.pop();
        for (int lane = 0; lane < batch.size(); ++lane) {
          log_gains = std::copy_n(batch[lane].log_gain.floats(), bands, log_gains);
        }
      }
    }
  }

 private:
  const Plan plan_;
  const Pipeline prototype_;
};

inline std::unique_ptr<Engine> make_engine(Plan plan) {
  return std::make_unique<PipelineEngine>(std::move(plan));
}

inline void evaluate(const std::string& function, const float* in, float* out, int64_t count) {
  const bool is_log = function == "log", is_exp = function == "exp";
  if (!is_log && !is_exp && function != "e1")
    throw std::invalid_argument("no function " + function);
  const FlushDenormals guard;
  for (int64_t i = 0; i < count; i += kLanes) {
    const size_t bytes = std::min<int64_t>(kLanes, count - i) * sizeof(float);
    Vec x = splat(1);
    std::memcpy(&x, in + i, bytes);
    const Vec y = is_log ? log(x) : is_exp ? exp(x) : exponential_integral(x);
    std::memcpy(out + i, &y, bytes);
  }
}

}  // namespace frontend::FRONTEND_ISA
