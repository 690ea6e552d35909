// What `frontend export` writes: a plan for each sample rate that it serves, and words about them.
#pragma once

#include <algorithm>
#include <stdexcept>

#include "parameters.h"

namespace frontend {

class ExportedPlan {
 public:
  explicit ExportedPlan(std::string_view bytes)
      : whole_(Parameters::from_bytes(bytes)), kind_(whole_.text("kind")) {
    for (const Parameters& one : whole_.parts("rates")) rates_.push_back(one.count("rate"));
    if (rates_.empty()) refuse_plan("rates", "are empty");
  }

  const std::string& kind() const { return kind_; }
  const std::string& release() const { return whole_.text("release"); }
  const std::string& settings() const { return whole_.text("settings"); }
  int fewest_channels() const { return whole_.count("fewest_channels"); }
  const std::vector<int>& rates() const { return rates_; }

  const Parameters& at(int rate) const { return find(rate).part("plan"); }
  double rows_per_second(int rate) const {
    return find(rate).exact("rows_per_second", 1e-9, Parameters::kLargestCount);
  }

 private:
  const Parameters& find(int rate) const {
    const auto found = std::find(rates_.begin(), rates_.end(), rate);
    if (found != rates_.end()) return whole_.parts("rates")[found - rates_.begin()];
    std::string served;
    for (const int each : rates_) served += (served.empty() ? "" : ", ") + std::to_string(each);
    throw std::invalid_argument("the audio is sampled at " + std::to_string(rate) +
                                " Hz, but the plan takes " + served + " Hz");
  }

  const Parameters whole_;
  const std::string& kind_;
  std::vector<int> rates_;
};

}  // namespace frontend
