// Everything that Python decides once, before any audio arrives. Kaldi, HTK and ETSI are three
// ways of filling in Analysis; frontend/_plan.py describes each field.
#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace frontend {

struct Matrix {
  int rows = 0;
  int columns = 0;
  std::vector<float> values;

  const float* row(int index) const { return values.data() + static_cast<size_t>(index) * columns; }
};

struct Analysis {
  int frame_length;
  int frame_shift;
  int fft_size;
  bool snip_edges;
  double offset_pole;
  float gaussian_dither;
  float uniform_dither;
  bool repeat_dither;
  bool remove_dc;
  float preemphasis;
  bool continuous_preemphasis;
  std::vector<float> window;
  bool use_power;
  Matrix filterbank;
  float band_floor;
  bool compress;
  Matrix transform;
  int lpc_order;
  float loudness_exponent;
  std::vector<float> equal_loudness;
  int energy_column;
  bool raw_energy;
  float energy_floor;
  float log_energy_floor;

  int bins() const { return fft_size / 2 + 1; }
  int bands() const { return filterbank.rows; }
  int coefficients() const { return transform.columns > 0 ? transform.rows : bands(); }
  int dimension() const { return coefficients() + (energy_column >= 0); }
};

struct Enhancement {
  std::string method;  // Empty for plain features.
  std::string tracker;
  float strength;
  float log_gain_floor;
  float power_exponent;  // 0 selects the logarithm.
  uint64_t seed;
  // The options of the method and the tracker, under their Python names. Durations are in frames.
  std::map<std::string, double> numbers;
  std::map<std::string, std::string> choices;
  std::map<std::string, Matrix> arrays;

  float number(const std::string& name) const { return static_cast<float>(numbers.at(name)); }
  float power_ratio(const std::string& name_in_db) const {
    return static_cast<float>(std::pow(10, numbers.at(name_in_db) / 10));
  }
  int count(const std::string& name) const { return static_cast<int>(numbers.at(name)); }
};

struct Plan {
  Analysis analysis;
  Enhancement enhancement;
};

}  // namespace frontend
