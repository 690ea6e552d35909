// A vector of floats as wide as the instruction set, and arrays of them.
//
// No kernel adds across lanes or fuses a multiply with an add. That is why every width gives the
// same bits, and why a frame's result does not depend on the frames that share its vector.
#pragma once

namespace frontend::FRONTEND_ISA {

constexpr int kLanes = FRONTEND_LANES;
constexpr int kWidestLanes = 16;
constexpr double kPi = 3.14159265358979323846;

using Vec = float __attribute__((vector_size(4 * kLanes)));
using IntVec = int32_t __attribute__((vector_size(4 * kLanes)));
using BitVec = uint32_t __attribute__((vector_size(4 * kLanes)));

FRONTEND_INLINE Vec splat(float x) { return x - Vec{}; }
FRONTEND_INLINE Vec to_float(IntVec x) { return __builtin_convertvector(x, Vec); }
FRONTEND_INLINE Vec min(Vec a, Vec b) { return a < b ? a : b; }
FRONTEND_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
FRONTEND_INLINE Vec min(Vec a, float b) { return min(a, splat(b)); }
FRONTEND_INLINE Vec max(Vec a, float b) { return max(a, splat(b)); }
FRONTEND_INLINE Vec clamp(Vec x, float low, float high) { return min(max(x, low), high); }

FRONTEND_INLINE Vec load(const float* from) {
  Vec x;
  std::memcpy(&x, from, sizeof x);
  return x;
}

FRONTEND_INLINE void store(float* to, Vec x) { std::memcpy(to, &x, sizeof x); }

FRONTEND_INLINE Vec sqrt(Vec x) {
#ifdef FRONTEND_SQRT
  return FRONTEND_SQRT(x);
#else
  Vec root = {};
  for (int lane = 0; lane < kLanes; ++lane) root[lane] = __builtin_sqrtf(x[lane]);
  return root;
#endif
}

// How many vectors hold `count` floats.
constexpr int vectors_for(int count) { return (count + kLanes - 1) / kLanes; }
constexpr int padded(int count) { return vectors_for(count) * kLanes; }

// An aligned array of vectors that starts as zeros.
class Vectors {
 public:
  explicit Vectors(int size) : size_(size), data_(allocate(size)) { clear(); }
  Vectors(const Vectors& other) : size_(other.size_), data_(allocate(size_)) { *this = other; }
  Vectors(Vectors&& other) noexcept
      : size_(std::exchange(other.size_, 0)), data_(std::exchange(other.data_, nullptr)) {}
  ~Vectors() { ::operator delete(data_, kAlignment); }

  // Copies the values; the sizes must be equal.
  Vectors& operator=(const Vectors& other) {
    if (size_ > 0) std::memcpy(data_, other.data_, size_ * sizeof(Vec));
    return *this;
  }

  void clear() {
    if (size_ > 0) std::memset(data_, 0, size_ * sizeof(Vec));
  }

  int size() const { return size_; }
  FRONTEND_INLINE Vec* data() { return static_cast<Vec*>(data_); }
  FRONTEND_INLINE const Vec* data() const { return static_cast<const Vec*>(data_); }
  FRONTEND_INLINE Vec& operator[](int i) { return data()[i]; }
  FRONTEND_INLINE const Vec& operator[](int i) const { return data()[i]; }
  float* floats() { return static_cast<float*>(data_); }
  const float* floats() const { return static_cast<const float*>(data_); }

 private:
  static constexpr std::align_val_t kAlignment{64};
  static void* allocate(int size) {
    return size > 0 ? ::operator new(size * sizeof(Vec), kAlignment) : nullptr;
  }

  int size_;
  void* data_;
};

// One frame's values side by side. Recursions over time use this layout.
struct Row : Vectors {
  explicit Row(int count) : Vectors(vectors_for(count)) {}
};

// The values of kLanes frames: element i holds value i of each frame. All else uses this layout.
struct Lanes : Vectors {
  explicit Lanes(int count) : Vectors(padded(count)) {}
};

}  // namespace frontend::FRONTEND_ISA
