// A plan, or a part of one: named numbers, text, arrays and further parts.
//
// As bytes, a plan is "FRONTPLN", its format version, its size in bytes, a part, and the CRC-32 of
// all that. Everything is little-endian, and takes 32 bits unless this says otherwise. A part is a
// count of entries, and each entry is a name, a letter for its type, and a value:
//
//   i  a whole number, in 64 bits     m  a matrix: its rows, its columns, and float32 values
//   n  a number, as a float64         s  a sparse one: the two sizes, a count, places and values
//   t  text: a count, and its bytes   r  a matrix again: how many m and s came before that one
//   p  a count, and so many parts     d  a count, and so many float64 values
//
// Names are written as text is. frontend/_plan.py writes all this. Exported plans are stored, so
// every later release must read this version, and run it with the same bits.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace frontend {

struct Matrix {
  int rows = 0;
  int columns = 0;
  std::vector<float> values;

  const float* row(int index) const { return values.data() + static_cast<size_t>(index) * columns; }
};

// Each accessor throws, naming the key, unless the value is there and as it is asked for. A
// method's values have the names of its options, and its durations are in frames.
class Parameters {
 public:
  static constexpr int kAnySize = -1;
  static constexpr double kLargest = std::numeric_limits<float>::max();
  static constexpr int kLargestCount = 1 << 30;    // It can be doubled, or rounded up, in an int.
  static constexpr size_t kLargestPlan = 1 << 30;  // In bytes, with its sparse matrices filled in.

  static Parameters from_bytes(std::string_view plan);

  bool has(const std::string& name) const;

  double exact(const std::string& name, double low = -kLargest, double high = kLargest) const;
  float number(const std::string& name, double low = -kLargest, double high = kLargest) const {
    return static_cast<float>(exact(name, low, high));
  }
  float power_ratio(const std::string& name_in_db) const;
  int whole(const std::string& name, int low, int high = kLargestCount) const;
  int count(const std::string& name) const { return whole(name, 1); }
  bool flag(const std::string& name) const { return whole(name, 0, 1); }
  uint64_t bits(const std::string& name) const;

  const std::string& text(const std::string& name) const;
  std::string choice(const std::string& name, std::initializer_list<const char*> allowed) const;

  const Matrix& array(const std::string& name, int rows = kAnySize, int columns = kAnySize) const;
  const std::vector<float>& row(const std::string& name, int size = kAnySize) const {
    return array(name, 1, size).values;
  }
  const std::vector<double>& doubles(const std::string& name) const;

  const std::vector<Parameters>& parts(const std::string& name) const;
  const Parameters& part(const std::string& name) const;

 private:
  class Reader;

  template <class Value>
  const Value& find(const std::map<std::string, Value>& values, const std::string& name) const;

  std::map<std::string, double> numbers_;
  std::map<std::string, uint64_t> bits_;  // Whole numbers again, since a seed exceeds a double.
  std::map<std::string, std::string> texts_;
  std::map<std::string, std::shared_ptr<const Matrix>> arrays_;
  std::map<std::string, std::vector<double>> doubles_;
  std::map<std::string, std::vector<Parameters>> parts_;
};

[[noreturn]] void refuse_plan(const std::string& key, const std::string& fault);

}  // namespace frontend
