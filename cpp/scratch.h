#pragma once

#include <cstdint>
#include <memory>

namespace frontend {

// Room for values that do not outlive one push. It only grows, and a copy starts empty.
class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) {}
  Scratch(Scratch&&) = default;

  float* reserve(int64_t count) {
    if (count > capacity_) {
      values_.reset();
      capacity_ = 0;
      values_.reset(new float[count + count / 2]);  // Pages that are never touched cost nothing.
      capacity_ = count + count / 2;
    }
    return values_.get();
  }

 private:
  std::unique_ptr<float[]> values_;
  int64_t capacity_ = 0;
};

}  // namespace frontend
