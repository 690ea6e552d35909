// Stages one after another, and side by side.
#pragma once

#include "cloned.h"
#include "scratch.h"
#include "stage.h"

namespace frontend {

class Chain final : public Stage {
 public:
  Chain() = default;
  explicit Chain(Cloned<Stage> stage) { add(std::move(stage)); }

  void add(Cloned<Stage> stage) { links_.push_back({std::move(stage)}); }
  void clear() { links_.clear(); }
  bool empty() const { return links_.empty(); }

  int start(int columns, const std::string& key) override;
  int64_t delay() const override;
  int64_t length(int64_t rows) const override;
  int64_t push(Rows in, bool last, float* out) override;
  int voices() const override;
  Rows voice() const override;
  void report(std::vector<Finding>& all) const override;

  bool keeps_rate() const { return length(kWholeUtterance) == kWholeUtterance; }

  // A bound on what push() writes for so many more rows.
  int64_t most_rows(int64_t count, bool last) const;

 private:
  struct Link {
    Cloned<Stage> stage;
    int columns = 0;
    int64_t received = 0;
    int64_t written = 0;

    int64_t most_rows(int64_t count, bool last) const;
  };

  std::vector<Link> links_;
  int columns_in_ = 0;
  Scratch between_[2];
};

// Cuts the rows into equal parts, runs a copy of one chain on each, and joins the results again.
// The chain must give as many rows for one part as for another.
class SideBySide : public Stage {
 public:
  static constexpr int kEachColumn = 0;

  SideBySide(Chain chain, int parts) : parts_(parts) { chains_.push_back(std::move(chain)); }

  int start(int columns, const std::string& key) override;
  int64_t delay() const override { return chains_[0].delay(); }
  int64_t length(int64_t rows) const override { return chains_[0].length(rows); }
  int64_t push(Rows in, bool last, float* out) override;
  int voices() const override { return parts_ * chains_[0].voices(); }
  Rows voice() const override { return voice_; }
  void report(std::vector<Finding>& all) const override;

 private:
  int64_t push_parts(Rows in, bool last, float* out);
  Rows join_voices();

  int parts_;
  std::vector<Chain> chains_;
  int width_in_ = 0;
  int width_out_ = 0;
  Scratch in_;
  Scratch out_;
  Scratch heard_;
  Rows voice_ = {nullptr, 0};
};

}  // namespace frontend
