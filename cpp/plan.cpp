#include "plan.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <stdexcept>

#include "pitch/plan.h"

namespace frontend {
namespace {

constexpr int kAnySize = Parameters::kAnySize;
constexpr double kLargest = Parameters::kLargest;
constexpr int kLargestCount = 1 << 30;  // Leaves room to double it, or round it up, in an int.

std::string spell(double value) {
  char text[32];
  std::snprintf(text, sizeof text, "%.10g", value);
  return text;
}

std::string spell_shape(int rows, int columns) {
  const auto size = [](int count) { return count == kAnySize ? "any" : std::to_string(count); };
  return size(rows) + " x " + size(columns);
}

template <class Value>
const Value& find(const std::map<std::string, Value>& values, const std::string& key) {
  const auto found = values.find(key);
  if (found == values.end()) refuse_plan(key, "is missing");
  return found->second;
}

void check_range(const std::string& key, double value, double low, double high) {
  if (value >= low && value <= high) return;
  const bool is_bounded = low > -kLargest || high < kLargest;
  const std::string range = is_bounded ? "from " + spell(low) + " to " + spell(high) : "finite";
  refuse_plan(key, "is " + spell(value) + ", but must be " + range);
}

void check_values(const std::string& key, const std::vector<float>& values, size_t size) {
  if (values.size() != size) {
    refuse_plan(key, "has " + spell(values.size()) + " values, but needs " + spell(size));
  }
  if (!std::all_of(values.begin(), values.end(), [](float x) { return std::isfinite(x); })) {
    refuse_plan(key, "holds NaN or infinity");
  }
}

void check_matrix(const std::string& key, const Matrix& matrix, int rows, int columns) {
  if ((rows != kAnySize && matrix.rows != rows) ||
      (columns != kAnySize && matrix.columns != columns)) {
    refuse_plan(key, "is " + spell_shape(matrix.rows, matrix.columns) + ", but must be " +
                         spell_shape(rows, columns));
  }
  check_values(key, matrix.values, static_cast<size_t>(matrix.rows) * matrix.columns);
}

void check_framing(const Analysis& analysis) {
  check_range("frame_length", analysis.frame_length, 1, kLargestCount);
  check_range("frame_shift", analysis.frame_shift, 1, kLargestCount);
  check_range("fft_size", analysis.fft_size, analysis.frame_length, kLargestCount);
  if (analysis.fft_size % 2) refuse_plan("fft_size", "must be even");
  check_values("window", analysis.window, analysis.frame_length);
  check_range("offset_pole", analysis.offset_pole, 0, 1);
  if (analysis.cover_edges) {
    if (analysis.snip_edges) refuse_plan("cover_edges", "excludes snip_edges");
    check_range("frame_shift", analysis.frame_shift, 1, analysis.frame_length);
  }
  if (analysis.centre_on_shifts && (analysis.snip_edges || analysis.cover_edges)) {
    refuse_plan("centre_on_shifts", "excludes snip_edges and cover_edges");
  }
  // A mirrored frame is a copy, with no sample before it and no filtered twin.
  if (!analysis.snip_edges && analysis.continuous_preemphasis) {
    refuse_plan("continuous_preemphasis", "needs snip_edges");
  }
  if (!analysis.snip_edges && analysis.offset_pole > 0) {
    refuse_plan("offset_pole", "needs snip_edges");
  }
}

void check_features(const Analysis& analysis) {
  if (analysis.filterbank.rows > 0 || analysis.filterbank.columns > 0) {
    check_matrix("filterbank", analysis.filterbank, kAnySize, analysis.bins());
  }
  if (analysis.bands() == 0) refuse_plan("filterbank", "has no bands");
  check_range("lpc_order", analysis.lpc_order, 0, kLargestCount);
  const bool is_all_pole = analysis.lpc_order > 0;
  if (is_all_pole && (analysis.filterbank.columns > 0 || !analysis.equal_loudness.empty())) {
    check_values("equal_loudness", analysis.equal_loudness, analysis.bands());
  }
  const std::string& form = analysis.lpc_form;
  if (form != "cepstra" && form != "predictor" && form != "reflections") {
    refuse_plan("lpc_form", "is '" + form + "', which is unknown");
  }
  if (is_all_pole || analysis.transform.rows > 0 || analysis.transform.columns > 0) {
    check_matrix("transform", analysis.transform, kAnySize,
                 is_all_pole ? analysis.lpc_order + 1 : analysis.bands());
  }
  check_range("energy_column", analysis.energy_column, -1,
              analysis.coefficients() - analysis.energy_replaces);
  if (analysis.dimension() == 0) refuse_plan("transform", "has no rows, and there is no energy");
}

}  // namespace

void refuse_plan(const std::string& key, const std::string& fault) {
  throw std::invalid_argument("the plan's " + key + " " + fault);
}

void check(const Plan& plan) {
  check_framing(plan.analysis);
  check_features(plan.analysis);
  check_range("strength", plan.enhancement.strength, 0, kLargest);
  check_range("log_gain_floor", plan.enhancement.log_gain_floor, -INFINITY, 0);
  check_range("keep_noise", plan.enhancement.keep_noise, 0, 1);
  check_range("power_exponent", plan.enhancement.power_exponent, 0, 1);
  if (plan.outputs.empty()) refuse_plan("outputs", "are empty");
}

void check(const PitchPlan& plan) {
  constexpr int kLongest = 1 << 20;
  check_range("frame_length", plan.frame_length, 1, kLongest);
  check_range("frame_shift", plan.frame_shift, 1, kLargestCount);
  check_range("first_lag", plan.first_lag, 0, kLongest);
  check_matrix("interpolation", plan.interpolation, kAnySize, kAnySize);
  check_range("interpolation's rows", plan.candidates(), 1, kLongest);
  check_range("interpolation's columns", plan.lags(), 1, kLongest);
  check_values("long_lag_costs", plan.long_lag_costs, plan.candidates());
  check_range("jump_cost", plan.jump_cost, 0, kLargest);
}

double Parameters::exact(const std::string& name, double low, double high) const {
  const double value = find(numbers, name);
  check_range(name, value, low, high);
  return value;
}

float Parameters::power_ratio(const std::string& name_in_db) const {
  constexpr double kDecibels = 380;  // The range of a float.
  return static_cast<float>(std::pow(10, exact(name_in_db, -kDecibels, kDecibels) / 10));
}

int Parameters::count(const std::string& name) const {
  const double value = exact(name, 1, kLargestCount);
  if (value != std::floor(value)) refuse_plan(name, "is " + spell(value) + ", but must be whole");
  return static_cast<int>(value);
}

std::string Parameters::choice(const std::string& name,
                               std::initializer_list<const char*> allowed) const {
  const std::string& value = find(choices, name);
  std::string listed;
  for (const char* const word : allowed) {
    if (value == word) return value;
    listed += (listed.empty() ? "" : ", ") + std::string(word);
  }
  refuse_plan(name, "is '" + value + "', but must be one of " + listed);
}

const Matrix& Parameters::array(const std::string& name, int rows, int columns) const {
  const Matrix& matrix = find(arrays, name);
  check_matrix(name, matrix, rows, columns);
  return matrix;
}

}  // namespace frontend
