// Follows the pitch through an utterance, keeping only the frames whose path is still open.
#pragma once

#include "pitch/correlator.h"
#include "pitch/search.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

// The costs of the best paths to each frame's candidates, and then its NCCF, by frame index.
class OpenFrames {
 public:
  OpenFrames(int costs, int lags) : costs_(costs), stride_(costs + padded(lags)) {
    ring_.emplace_back(kLanes * stride_);  // So that frame -1 costs nothing.
  }

  float* costs(int64_t frame) {
    const int64_t row = frame + kLanes;
    return ring_[row / kLanes & (ring_.size() - 1)].floats() + row % kLanes * stride_;
  }
  float* nccf(int64_t frame) { return costs(frame) + costs_; }

  // Makes room for kLanes frames from `first`, a multiple of it, and keeps all from `oldest` on.
  void extend(int64_t first, int64_t oldest) {
    const int64_t block = first / kLanes + 1, size = ring_.size();
    if (block - (oldest + kLanes) / kLanes < size) return;
    // Whichever half of the doubled ring a block now belongs in, it is there.
    ring_.reserve(2 * size);
    for (int64_t i = 0; i < size; ++i) ring_.push_back(ring_[i]);
  }

 private:
  int costs_;
  int stride_;
  std::vector<Row> ring_;  // Of blocks of kLanes frames. Its size is a power of two.
};

class VectorPitchTracker final : public PitchTracker {
 public:
  explicit VectorPitchTracker(Parameters plan)
      : given_(std::move(plan)),
        plan_(given_),
        interpolation_(plan_.interpolation),
        search_(plan_) {}

  void track(const PitchInput& input, float* out) const override {
    const FlushDenormals guard;
    Correlator correlator(plan_, interpolation_);
    Path path{OpenFrames(search_.width(), plan_.lags()), out};
    int64_t patience = kLeastPatience;
    for (int64_t first = 0; first < input.frames; first += kLanes) {
      const int count = std::min<int64_t>(kLanes, input.frames - first);
      correlator.correlate(input, first, count);
      keep(correlator, first, path);
      for (int64_t t = first; t < first + count; ++t) {
        float* const costs = path.open.costs(t);
        search_.advance(path.open.costs(t - 1), costs);
        if (input.decides[t] || t + 1 == input.frames) {
          settle(path, t, search_.best(costs));
        } else if (t - path.settled >= patience) {
          settle_where_paths_meet(path, t);
          // In digital silence they never meet, and looking at every frame would be quadratic.
          patience = std::max(kLeastPatience, 2 * (t - path.settled));
        }
      }
    }
  }

 private:
  static constexpr int64_t kLeastPatience = 224;

  struct Path {
    OpenFrames open;
    float* out;
    int64_t settled = 0;  // How many frames have been written.
  };

  void keep(const Correlator& correlator, int64_t first, Path& path) const {
    path.open.extend(first, std::min(path.settled, first - 1));
    RowsOut costs, nccf;
    for (int lane = 0; lane < kLanes; ++lane) {
      costs[lane] = path.open.costs(first + lane);
      nccf[lane] = path.open.nccf(first + lane);
    }
    to_rows(correlator.costs(), plan_.candidates(), costs);
    to_rows(correlator.nccf(), plan_.lags(), nccf);
  }

  // Paths never cross, so where the outermost two meet, all do.
  void settle_where_paths_meet(Path& path, int64_t frame) const {
    int low = 0, high = plan_.candidates() - 1;
    for (; low != high && frame > path.settled; --frame) {
      low = search_.best_before(path.open.costs(frame - 1), low);
      high = search_.best_before(path.open.costs(frame - 1), high);
    }
    if (low == high) settle(path, frame, low);
  }

  // Writes the open frames up to `last`, along the best path to its candidate.
  void settle(Path& path, int64_t last, int candidate) const {
    for (int64_t t = last; t >= path.settled; --t) {
      const auto [begin, end, weights] = interpolation_[candidate];
      const float* const nccf = path.open.nccf(t);
      float sum = 0;
      for (int lag = begin; lag < end; ++lag) sum += weights[lag] * nccf[lag];
      path.out[2 * t] = sum;
      path.out[2 * t + 1] = candidate;
      if (t > path.settled) candidate = search_.best_before(path.open.costs(t - 1), candidate);
    }
    path.settled = last + 1;
  }

  const Parameters given_;
  const PitchPlan plan_;
  const Filterbank interpolation_;
  const PitchSearch search_;
};

}  // namespace frontend::FRONTEND_ISA
