// Jensen and Tan's GP-Draw, equations 17 and 18: draw every bin from its posterior, sum the bands,
// compress, and average over the draws. Here the lanes hold draws, not frames.
//
// A frame takes 25,000 complex Gaussians at 16 kHz, too many to generate. So they are dealt from a
// shuffled deck that covers the distribution evenly: each bin cuts the deck at random and takes a
// run of cards. Every draw is then uniform over the deck, and the bins are independent.
#pragma once

#include "suppress/posterior.h"

namespace frontend::FRONTEND_ISA {

class GpDraw final : public PosteriorMean {
 public:
  explicit GpDraw(const FramePlan& plan)
      : PosteriorMean(plan),
        draws_(plan.method.whole("draws", 1, 1000000)),
        bins_(plan.analysis.bins()),
        deck_(std::make_shared<Deck>()),
        cross_weight_(bins_),
        cuts_(padded(bins_)),
        spectrum_(bins_),
        bands_(filterbank_.size()),
        sums_(filterbank_.size() * kWidestLanes / kLanes) {}

 private:
  static constexpr int kDeckBits = 13;
  static constexpr int kCards = 1 << kDeckBits;
  static constexpr int kRun = 128;  // Draws per cut.

  // Each card is a unit complex Gaussian z, held as the two terms of |mean + sigma z|^2 that it
  // enters. Radii sit at evenly spaced quantiles, and angles advance by the golden ratio.
  struct Deck {
    std::vector<float> squared_norm;  // |z|^2
    std::vector<float> twice_real;    // 2 Re z

    Deck() {
      std::vector<std::pair<uint64_t, int>> order;
      for (int card = 0; card < kCards; ++card) order.emplace_back(mix64(card), card);
      std::sort(order.begin(), order.end());
      for (int i = 0; i < kCards + kRun; ++i) {
        const int card = order[i % kCards].second;
        const double norm = -std::log((card + 0.5) / kCards);
        const double angle = kPi * (std::sqrt(5.0) - 1) * card;
        squared_norm.push_back(static_cast<float>(norm));
        twice_real.push_back(static_cast<float>(2 * std::sqrt(norm) * std::cos(angle)));
      }
    }
  };

  void find_shortfall(const Batch& batch, const Utterance& utterance, Lanes& shortfall) override {
    for (int k = 0; k < bins_; ++k) cross_weight_[k] = sqrt(squared_mean_[k]) * sqrt(variance_[k]);
    for (int lane = 0; lane < batch.size(); ++lane) {
      const RandomBits random(utterance.seed, Purpose::kSuppressor, batch[lane].index, 0);
      sums_.clear();
      for (int draw = 0; draw < draws_; draw += kLanes) {
        if (draw % kRun == 0) cut_deck(random, draw / kRun);
        deal(lane, draw % kRun);
        accumulate(lane, draw);
      }
      for (int m = 0; m < filterbank_.size(); ++m) {
        const float* const sums = sums_.floats() + m * kWidestLanes;
        const float mean =
            static_cast<float>(std::accumulate(sums, sums + kWidestLanes, 0.0) / draws_);
        // Unused lanes must repeat the last frame.
        const int last = lane + 1 == batch.size() ? kLanes - 1 : lane;
        for (int to = lane; to <= last; ++to) shortfall[m][to] = mean;
      }
    }
    if (beta_ == 0) return;
    for (int m = 0; m < filterbank_.size(); ++m) shortfall[m] = log(1.0f + shortfall[m]) / beta_;
  }

  void cut_deck(const RandomBits& random, int run) {
    for (int k = 0; k < bins_; k += kLanes) {
      const BitVec cut = random(count_from(run * bins_ + k)) >> (32 - kDeckBits);
      std::memcpy(&cuts_[k], &cut, sizeof cut);
    }
  }

  // kLanes draws of one frame's clean band powers.
  void deal(int lane, int position) {
    const float* const squared_norm = deck_->squared_norm.data() + position;
    const float* const twice_real = deck_->twice_real.data() + position;
    const float* const squared_mean = squared_mean_.floats() + lane;
    const float* const variance = variance_.floats() + lane;
    const float* const cross_weight = cross_weight_.floats() + lane;
    const uint32_t* const cuts = cuts_.data();
    Vec* const spectrum = spectrum_.data();
    for (int k = 0, bins = bins_; k < bins; ++k) {
      spectrum[k] = squared_mean[k * kLanes] + variance[k * kLanes] * load(squared_norm + cuts[k]) +
                    cross_weight[k * kLanes] * load(twice_real + cuts[k]);
    }
    filterbank_.apply(spectrum_, bands_);
  }

  // Each band keeps kWidestLanes partial sums, so that every width adds in the same order. The
  // terms, ln Z or Z^beta - 1, centre near zero, so that a long sum loses no precision.
  void accumulate(int lane, int draw) {
    constexpr float kLeastDraw = 1e-7f;  // Rounding can take a draw near zero below it.
    const IntVec wanted = (IntVec)count_from(draw) < draws_;
    for (int m = 0; m < filterbank_.size(); ++m) {
      Vec term = log(max(bands_[m] * (1 / expected_[m][lane]), kLeastDraw));
      if (beta_ > 0) term = exp(beta_ * term) - 1.0f;
      sums_[(m * kWidestLanes + draw % kWidestLanes) / kLanes] += wanted ? term : Vec{};
    }
  }

  int draws_;
  int bins_;
  std::shared_ptr<const Deck> deck_;
  Lanes cross_weight_;
  std::vector<uint32_t> cuts_;
  Lanes spectrum_;
  Lanes bands_;
  Vectors sums_;
};

}  // namespace frontend::FRONTEND_ISA
