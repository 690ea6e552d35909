// Finds the places that voices come from, given a Locator's signatures for window after window.
//
// Windows are gathered into clusters, of which only the sums are kept, so memory is bounded. Two
// clusters have one place if their windows are about as like each other's as they are like their
// own. That ratio is near 1 for one place in any room and noise, so it needs no second talker to
// compare with.
#pragma once

#include <cstdint>
#include <vector>

namespace frontend {

class Places {
 public:
  // The signature has so many values for each band in turn. The window is known by any number.
  void add(const float* signature, int bands, int per_band, int64_t window);

  // The windows of each talker. With `wanted` above 0, there are that many if they can be found.
  std::vector<std::vector<int64_t>> talkers(int wanted);

 private:
  struct Cluster {
    std::vector<float> sum;   // Of its signatures, each of unit length.
    std::vector<double> own;  // For each band, the sum of their squares there.
    int count;
    std::vector<int64_t> windows;  // Also those that were too unclear to be in the sum.
    std::vector<double> products;  // Of its sum and each cluster's.
  };
  // How much of a cluster one or two others account for.
  struct Account {
    double likeness = -1;
    std::vector<int> by;
  };

  int size() const { return static_cast<int>(clusters_.size()); }
  double between(int a, int b) const;
  double within(int a) const;
  void compare();
  double likeness(int a, int b) const { return likenesses_[a][b]; }
  Account account_for(int a, const std::vector<int>& others) const;
  std::vector<int> choose(double strictness) const;

  void gather();
  void merge(int into, int from);
  void remove(int index);

  std::vector<Cluster> clusters_;
  std::vector<std::vector<double>> likenesses_;  // From compare().
  std::vector<double> low_shares_;  // Likewise: how much of each one lies in the lowest bands.
  int added_ = 0;                   // Since the last gathering.
};

}  // namespace frontend
