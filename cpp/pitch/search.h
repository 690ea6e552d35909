// The steps of the Viterbi search over pitch candidates. A jump costs the square of its length.
//
// That cost is convex, so a candidate's best predecessor never lies before that of an earlier
// candidate. The search therefore finds it for a few evenly spaced probes, and each run of
// candidates between two probes need only try the predecessors between theirs. It keeps no back
// pointers: tracing back needs just one a frame, which is cheaper to find again.
#pragma once

#include "pitch/plan.h"
#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

class PitchSearch {
 public:
  explicit PitchSearch(const PitchPlan& plan)
      : count_(plan.candidates()),
        spacing_(kRun * ((count_ + kRun * (kProbes - 1) - 1) / (kRun * (kProbes - 1)))),
        jumps_(2 * count_ + kRun),
        probe_jumps_(count_ * kProbes) {
    for (int i = 0; i < 2 * count_ + kRun; ++i) {
      const float length = i - count_;
      jumps_[i] = length * length * plan.jump_cost;
    }
    for (int from = 0; from < count_; ++from) {
      for (int probe = 0; probe < kProbes; ++probe) {
        probe_jumps_.floats()[from * kProbes + probe] =
            jumps_from(from)[std::min(probe * spacing_, count_ - 1)];
      }
    }
  }

  // The floats in a row of costs. Those past the last candidate are scratch.
  int width() const { return (count_ + kRun - 1) / kRun * kRun; }

  // Turns a frame's own costs into those of the best path to each candidate, less the least.
  void advance(const float* before, float* costs) const {
    const std::array<int, kProbes> bounds = best_for_probes(before);
    for (int first = 0; first < count_; first += kRun) {
      // Rounding can put two bounds out of order.
      const auto [low, high] = std::minmax(bounds[first / spacing_], bounds[first / spacing_ + 1]);
      Vec best[kRun / kLanes];
      for (Vec& x : best) x = splat(kNever);
      for (int from = low; from <= high; ++from) {
        const float* const jumps = jumps_from(from) + first;
#pragma GCC unroll 8
        for (int i = 0; i < kRun / kLanes; ++i) {
          best[i] = min(best[i], load(jumps + i * kLanes) + before[from]);
        }
      }
      for (int i = 0; i < kRun / kLanes; ++i) {
        float* const to = costs + first + i * kLanes;
        store(to, best[i] + load(to));
      }
    }
    std::fill(costs + count_, costs + width(), kNever);
    const float least = smallest([=](int i) { return load(costs + i); });
    for (int i = 0; i < count_; i += kLanes) store(costs + i, load(costs + i) - least);
  }

  // Both take a row from advance(), and return the first of equals.
  int best(const float* costs) const { return std::min_element(costs, costs + count_) - costs; }

  int best_before(const float* before, int candidate) const {
    const float* const jumps = jumps_from(candidate);
    const auto costs = [=](int i) { return load(jumps + i) + load(before + i); };
    const float least = smallest(costs);
    int at = 0;
    for (IntVec none = {}; at + kLanes < count_; at += kLanes) {
      const IntVec found = costs(at) == least;
      if (std::memcmp(&found, &none, sizeof none) != 0) break;
    }
    while (at + 1 < count_ && jumps[at] + before[at] != least) ++at;
    return at;
  }

 private:
  // These do not follow the vector width, so that every instruction set tries the same paths.
  static constexpr int kProbes = 16;
  static constexpr int kRun = 32;
  static constexpr float kNever = 1e30f;

  const float* jumps_from(int candidate) const { return jumps_.data() + count_ - candidate; }

  std::array<int, kProbes> best_for_probes(const float* before) const {
    constexpr int kVectors = kProbes / kLanes;
    Vec best[kVectors];
    IntVec where[kVectors] = {}, here = {};
    for (Vec& x : best) x = splat(kNever);
    const Vec* jumps = probe_jumps_.data();
    for (int from = 0; from < count_; ++from, here += 1) {
#pragma GCC unroll 4
      for (int i = 0; i < kVectors; ++i) {
        const Vec cost = *jumps++ + before[from];
        const IntVec if_better = here & (cost < best[i]);
        where[i] = where[i] > if_better ? where[i] : if_better;
        best[i] = min(best[i], cost);
      }
    }
    std::array<int, kProbes> result;
    std::memcpy(result.data(), where, sizeof where);
    return result;
  }

  template <class Costs>
  FRONTEND_INLINE float smallest(Costs costs) const {
    Vec least = splat(kNever), other = least;  // Two, so that neither waits for the last.
    for (int i = 0, end = width(); i < end; i += 2 * kLanes) {
      least = min(least, costs(i));
      other = min(other, costs(i + kLanes));
    }
    least = min(least, other);
    float result = least[0];
    for (int lane = 1; lane < kLanes; ++lane) result = std::min(result, least[lane]);
    return result;
  }

  int count_;
  int spacing_;               // Of the probes: whole runs.
  std::vector<float> jumps_;  // The cost of each, from -count_ on.
  Row probe_jumps_;           // From each candidate to each probe.
};

}  // namespace frontend::FRONTEND_ISA
