// Brings each channel to another rate.
#pragma once

namespace frontend::FRONTEND_ISA {

class Resample final : public SideBySide {
 public:
  explicit Resample(const Parameters& own)
      : SideBySide(Chain(Cloned<Stage>::make<Resampler>(own)), kEachColumn) {}
};

}  // namespace frontend::FRONTEND_ISA
