#include "talkers/places.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "interrupt.h"

namespace frontend {
namespace {

constexpr int kBatch = 96;  // Windows.
constexpr int kMostClusters = 64;
constexpr int kMostTalkers = 8;  // Unless their number is stated.
constexpr double kLeastWithin = 0.02;

// Values of likeness().
constexpr double kToMerge = 0.85;
constexpr double kToFollow = 0.4;
constexpr double kSamePlace = 0.7;
constexpr double kDoubt = 0.15;  // What that falls by for a minor cluster.
constexpr double kBothAtOnce = 0.85;

// A cluster is minor if it has under so many windows, or under this share of them all.
constexpr double kFew = 4;
constexpr double kMinorShare = 0.06;
// Every word has a vowel, so a minor cluster is only hisses if it has this little in the bands up
// to 2 kHz: both outright, and beside the recording's mean.
constexpr size_t kLowBands = 7;
constexpr double kLeastLowShare = 0.25;
constexpr double kLeastOfUsual = 0.7;
// Stray windows add up, so a talker needs this share of them all: at least two, and at most 40.
constexpr double kLeastShare = 0.012, kEnough = 40;
constexpr double kLeastClarity = 0.4;  // Of within(), beside the recording's mean.

// In a fixed order, which a compiler can turn into vectors.
double product(const float* a, const float* b, size_t count) {
  constexpr size_t kParts = 16;
  float parts[kParts] = {};
  size_t i = 0;
  for (; i + kParts <= count; i += kParts) {
    for (size_t j = 0; j < kParts; ++j) parts[j] += a[i + j] * b[i + j];
  }
  for (; i < count; ++i) parts[0] += a[i] * b[i];
  return std::accumulate(parts, parts + kParts, 0.0);
}

}  // namespace

void Places::add(const float* signature, int bands, int per_band, int64_t window) {
  const size_t count = static_cast<size_t>(bands) * per_band;
  Cluster cluster{{signature, signature + count}, {}, 1, {window}, {}};
  if (size() && (clusters_[0].sum.size() != count || clusters_[0].own.size() * per_band != count)) {
    throw std::invalid_argument("signatures must be of one size");
  }
  const double length = std::sqrt(product(signature, signature, count));
  if (!(length > 0)) return;
  for (float& value : cluster.sum) value = static_cast<float>(value / length);
  for (size_t at = 0; at < count; at += per_band) {
    cluster.own.push_back(product(&cluster.sum[at], &cluster.sum[at], per_band));
  }
  for (Cluster& other : clusters_) {
    other.products.push_back(product(other.sum.data(), cluster.sum.data(), count));
    cluster.products.push_back(other.products.back());
  }
  cluster.products.push_back(1);
  clusters_.push_back(std::move(cluster));
  if (++added_ == kBatch) gather();
}

// The mean cosine between a window of each.
double Places::between(int a, int b) const {
  return clusters_[a].products[b] / clusters_[a].count / clusters_[b].count;
}

// The mean cosine between two of its windows. A lone one has only its best match to go by.
double Places::within(int a) const {
  const double count = clusters_[a].count;
  if (count > 1) {
    return std::max(kLeastWithin, (clusters_[a].products[a] - count) / (count * (count - 1)));
  }
  double best = kLeastWithin;
  for (int b = 0; b < size(); ++b) best = b == a ? best : std::max(best, between(a, b));
  return best;
}

// A talker's vowels and hisses fill different bands, so clusters are compared where both have
// sound.
void Places::compare() {
  std::vector<std::vector<double>> roots(size());
  for (int a = 0; a < size(); ++a) {
    const auto& [sum, own, count, windows, products] = clusters_[a];
    const size_t per_band = sum.size() / own.size();
    for (size_t band = 0; band < own.size(); ++band) {
      const double all = product(&sum[band * per_band], &sum[band * per_band], per_band);
      const double mean = count > 1 ? (all - own[band]) / count / (count - 1) : all * within(a);
      roots[a].push_back(std::sqrt(std::max(mean, 0.0)));
    }
  }
  low_shares_.clear();
  for (const std::vector<double>& own : roots) {
    const auto low_end = own.begin() + std::min(own.size(), kLowBands);
    const double low = std::inner_product(own.begin(), low_end, own.begin(), 0.0);
    const double all = std::inner_product(own.begin(), own.end(), own.begin(), 0.0);
    low_shares_.push_back(all > 0 ? low / all : 0);
  }
  likenesses_.assign(size(), std::vector<double>(size()));
  for (int a = 0; a < size(); ++a) {
    for (int b = 0; b < size(); ++b) {
      const double most =
          std::inner_product(roots[a].begin(), roots[a].end(), roots[b].begin(), 0.0);
      likenesses_[a][b] = between(a, b) / std::max(most, kLeastWithin * kLeastWithin);
    }
  }
}

// Two people at once look like the sum of their places.
Places::Account Places::account_for(int a, const std::vector<int>& others) const {
  constexpr double kLeastPart = 0.25;
  Account best;
  for (const int b : others) {
    const double first = likeness(a, b);
    if (b != a && first > best.likeness) best = {first, {b}};
    for (const int c : others) {
      if (b == a || c == a || c >= b) continue;
      const double second = likeness(a, c), shared = likeness(b, c), rest = 1 - shared * shared;
      if (rest <= 0) continue;
      const double of_b = (first - shared * second) / rest, of_c = (second - shared * first) / rest;
      if (std::min(of_b, of_c) < kLeastPart) continue;
      const double both = std::sqrt(of_b * first + of_c * second);
      if (both > best.likeness) best = {both, {b, c}};
    }
  }
  return best;
}

void Places::merge(int into, int from) {
  Cluster &a = clusters_[into], &b = clusters_[from];
  for (size_t i = 0; i < a.sum.size(); ++i) a.sum[i] += b.sum[i];
  for (size_t i = 0; i < a.own.size(); ++i) a.own[i] += b.own[i];
  a.count += b.count;
  a.windows.insert(a.windows.end(), b.windows.begin(), b.windows.end());
  for (int i = 0; i < size(); ++i) a.products[i] += b.products[i];
  for (Cluster& each : clusters_) each.products[into] += each.products[from];
  for (int i = 0; i < size(); ++i) clusters_[i].products[into] = a.products[i];
  remove(from);
}

void Places::remove(int index) {
  clusters_.erase(clusters_.begin() + index);
  for (Cluster& each : clusters_) each.products.erase(each.products.begin() + index);
}

// Average linkage, among the pairs that have one place. The smallest then make room.
void Places::gather() {
  added_ = 0;
  while (true) {
    check_for_interrupt();
    std::vector<double> roots;
    for (int a = 0; a < size(); ++a) roots.push_back(std::sqrt(within(a)));
    int into = 0, from = 0;
    double best = 0;
    for (int b = 0; b < size(); ++b) {
      for (int a = 0; a < b; ++a) {
        const double mean = between(a, b);
        if (mean > best && mean > kToMerge * roots[a] * roots[b]) best = mean, into = a, from = b;
      }
    }
    if (from == 0) break;
    merge(into, from);
  }
  while (size() > kMostClusters) {
    const auto is_smaller = [](const Cluster& a, const Cluster& b) { return a.count < b.count; };
    const auto smallest = std::min_element(clusters_.begin(), clusters_.end(), is_smaller);
    const int from = static_cast<int>(smallest - clusters_.begin());
    int into = from;
    double best = kToFollow;
    for (int a = 0; a < size(); ++a) {
      const double ratio = between(from, a) / std::sqrt(within(from) * within(a));
      if (a != from && ratio > best) best = ratio, into = a;
    }
    std::vector<int64_t>& windows = clusters_[into].windows;
    if (into != from)
      windows.insert(windows.end(), smallest->windows.begin(), smallest->windows.end());
    remove(from);
  }
}

// The clusters that are talkers, largest first. Less `strictness` lets more of them in.
std::vector<int> Places::choose(double strictness) const {
  std::vector<int> order(size()), chosen;
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    return clusters_[a].count * within(a) > clusters_[b].count * within(b);
  });
  double windows = 0, clarity = 0, low = 0;
  for (int a = 0; a < size(); ++a) {
    windows += clusters_[a].count;
    clarity += clusters_[a].count * within(a);
    low += clusters_[a].count * low_shares_[a];
  }
  const double least_low = strictness * std::min(kLeastLowShare, kLeastOfUsual * low / windows);
  for (const int a : order) {
    const int count = clusters_[a].count;
    const bool is_minor = count < std::max(kFew, kMinorShare * windows);
    const bool is_faint = count < std::clamp(strictness * kLeastShare * windows, 2.0, kEnough) ||
                          within(a) < strictness * kLeastClarity * clarity / windows ||
                          (is_minor && low_shares_[a] < least_low);
    const double same = 1 - strictness * (1 - kSamePlace + (is_minor ? kDoubt : 0));
    if (chosen.empty() || (!is_faint && account_for(a, chosen).likeness < same)) {
      chosen.push_back(a);
    }
  }
  // Someone who mostly interrupts is taken in after the cluster of both.
  for (size_t i = chosen.size(); i--;) {
    const Account account = account_for(chosen[i], chosen);
    if (account.by.size() == 2 && account.likeness > std::max(kBothAtOnce, 1 - strictness)) {
      chosen.erase(chosen.begin() + i);
    }
  }
  return chosen;
}

std::vector<std::vector<int64_t>> Places::talkers(int wanted) {
  gather();
  compare();
  std::vector<int> chosen = choose(1);
  for (int tenths = 9; tenths > 0 && static_cast<int>(chosen.size()) < wanted; --tenths) {
    chosen = choose(tenths / 10.0);
  }
  chosen.resize(std::min<size_t>(chosen.size(), wanted > 0 ? wanted : kMostTalkers));

  std::vector<std::vector<int64_t>> result(chosen.size());
  for (int a = 0; a < size(); ++a) {
    const bool is_chosen = std::count(chosen.begin(), chosen.end(), a);
    const Account account = is_chosen ? Account{1, {a}} : account_for(a, chosen);
    // Whoever a stated number leaves out must still be in someone's track.
    const bool is_clear = account.likeness > kToFollow || clusters_[a].count > 2;
    for (const int by : is_clear ? account.by : std::vector<int>()) {
      auto& windows = result[std::find(chosen.begin(), chosen.end(), by) - chosen.begin()];
      windows.insert(windows.end(), clusters_[a].windows.begin(), clusters_[a].windows.end());
    }
  }
  for (auto& windows : result) std::sort(windows.begin(), windows.end());
  return result;
}

}  // namespace frontend
