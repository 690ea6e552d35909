// Everything that Python decides once, before any audio arrives. Kaldi, HTK, ETSI and Whisper are
// ways of filling in Analysis; frontend/_plan.py describes each field.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <limits>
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
  bool cover_edges;
  bool centre_on_shifts;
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
  std::string lpc_form;
  float loudness_exponent;
  std::vector<float> equal_loudness;
  float least_log_error;
  bool raw_spectrum;
  int energy_column;
  bool energy_replaces;
  bool raw_energy;
  float energy_floor;
  float log_energy_floor;

  int bins() const { return fft_size / 2 + 1; }
  int bands() const { return filterbank.columns > 0 ? filterbank.rows : bins(); }
  int coefficients() const { return transform.columns > 0 ? transform.rows : bands(); }
  int dimension() const { return coefficients() + (energy_column >= 0 && !energy_replaces); }

  // Where a frame starts in the signal.
  int64_t frame_start(int64_t frame) const {
    if (centre_on_shifts) return frame * frame_shift - frame_length / 2;
    const int centred = frame_shift / 2 - frame_length / 2, covering = frame_shift - frame_length;
    return frame * frame_shift + (snip_edges ? 0 : cover_edges ? covering : centred);
  }
};

// What a method, a tracker or an output is told, under the options' Python names. Durations are in
// frames. Each accessor throws, naming the key, unless the value is there and as it is asked for.
struct Parameters {
  static constexpr int kAnySize = -1;
  static constexpr double kLargest = std::numeric_limits<float>::max();

  std::map<std::string, double> numbers;
  std::map<std::string, std::string> choices;
  std::map<std::string, Matrix> arrays;

  double exact(const std::string& name, double low = -kLargest, double high = kLargest) const;
  float number(const std::string& name) const { return static_cast<float>(exact(name)); }
  float power_ratio(const std::string& name_in_db) const;
  int count(const std::string& name) const;  // At least 1.
  std::string choice(const std::string& name, std::initializer_list<const char*> allowed) const;
  const Matrix& array(const std::string& name, int rows, int columns) const;
};

struct Enhancement : Parameters {
  std::string method;  // Empty for plain features.
  float strength;
  float log_gain_floor;
  float keep_noise;
  float power_exponent;  // 0 selects the logarithm.
  uint64_t seed;
};

struct Plan {
  Analysis analysis;
  Enhancement enhancement;
  std::map<std::string, Parameters> outputs;  // output/outputs.h has their names.
};

// Throws, naming the field, unless the stages can run this plan. Parameters are checked as they are
// read, which is when the engine is built.
void check(const Plan& plan);

[[noreturn]] void refuse_plan(const std::string& key, const std::string& fault);

}  // namespace frontend
