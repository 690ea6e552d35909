// The part of a plan that works on frames: an analysis, a method, and the outputs to fill. Kaldi,
// HTK, ETSI and Whisper are ways of filling in Analysis; frontend/_plan.py describes each field.
//
// These borrow their arrays from the plan, which must outlive them.
#pragma once

#include <cmath>

#include "parameters.h"

namespace frontend {

struct Analysis {
  // As frontend/_limits.py has them.
  static constexpr int kLargestFft = 65536;
  static constexpr int kLargestOrder = 1000;

  explicit Analysis(const Parameters& own);

  const Parameters& given;
  int frame_length = given.count("frame_length");
  int frame_shift = given.count("frame_shift");
  int fft_size = given.whole("fft_size", frame_length, kLargestFft);
  bool snip_edges = given.flag("snip_edges");
  bool cover_edges = given.flag("cover_edges");
  bool centre_on_shifts = given.flag("centre_on_shifts");
  double offset_pole = given.exact("offset_pole", 0, 1);
  float gaussian_dither = given.number("gaussian_dither");
  float uniform_dither = given.number("uniform_dither");
  bool repeat_dither = given.flag("repeat_dither");
  bool remove_dc = given.flag("remove_dc");
  float preemphasis = given.number("preemphasis");
  bool continuous_preemphasis = given.flag("continuous_preemphasis");
  const std::vector<float>& window = given.row("window", frame_length);
  bool use_power = given.flag("use_power");
  const Matrix& filterbank = given.array("filterbank");
  float band_floor = given.number("band_floor");
  bool compress = given.flag("compress");
  const Matrix& transform = given.array("transform");
  int lpc_order = given.whole("lpc_order", 0, kLargestOrder);
  std::string lpc_form = given.choice("lpc_form", {"cepstra", "predictor", "reflections"});
  float loudness_exponent = given.number("loudness_exponent");
  const std::vector<float>& equal_loudness = given.row("equal_loudness");
  float least_log_error = given.number("least_log_error", -INFINITY);
  bool raw_spectrum = given.flag("raw_spectrum");
  bool energy_replaces = given.flag("energy_replaces");
  int energy_column = given.whole("energy_column", -1, coefficients() - energy_replaces);
  bool raw_energy = given.flag("raw_energy");
  float energy_floor = given.number("energy_floor", 0, INFINITY);
  float log_energy_floor = given.number("log_energy_floor", -INFINITY, INFINITY);
  bool is_stored = given.flag("is_stored");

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

 private:
  void check_framing() const;
  void check_features() const;
};

struct Enhancement {
  explicit Enhancement(const Parameters& own) : given(own) {}

  const Parameters& given;
  std::string method = given.text("method");  // Empty for plain features.
  float strength = given.number("strength", 0);
  float log_gain_floor = given.number("log_gain_floor", -INFINITY, 0);
  float keep_noise = given.number("keep_noise", 0, 1);
  float power_exponent = given.number("power_exponent", 0, 1);  // 0 selects the logarithm.
  uint64_t seed = given.bits("seed");
};

struct FramePlan {
  explicit FramePlan(const Parameters& own);

  bool has_output(const std::string& name) const;

  Analysis analysis;
  Enhancement enhancement;
  const Parameters& method;                // The constants and arrays of it and its tracker.
  const std::vector<Parameters>& outputs;  // output/outputs.h has their names.
};

}  // namespace frontend
