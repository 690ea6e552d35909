// Makes each push give as many samples as it took, by opening with the longest delay as silence.
#pragma once

#include <stdexcept>

#include "chain.h"
#include "row_queue.h"

namespace frontend {

class SameLength final : public Stage {
 public:
  explicit SameLength(const Chain& chain) : chain_(chain) {
    if (chain.delay() >= kWholeUtterance) {
      throw std::invalid_argument("same_length needs a method that does not wait for the end");
    }
    if (!chain.keeps_rate()) throw std::invalid_argument("same_length excludes resampling");
  }

  int start(int channels, const std::string& key) override {
    ready_ = RowQueue(chain_.start(channels, key));
    ready_.filled_to(std::fill_n(ready_.room(delay()), delay() * ready_.columns(), 0.0f));
    return ready_.columns();
  }

  int64_t delay() const override { return chain_.delay(); }
  int64_t length(int64_t rows) const override { return rows + delay(); }
  int voices() const override { return chain_.voices(); }
  Rows voice() const override { return chain_.voice(); }
  void report(std::vector<Finding>& all) const override { chain_.report(all); }

  int64_t push(Rows in, bool last, float* out) override {
    float* const to = ready_.room(chain_.most_rows(in.count, last));
    ready_.filled_to(to + chain_.push(in, last, to) * ready_.columns());
    const Rows due = ready_.take(last ? ready_.size() : in.count);
    std::copy_n(due.values, due.count * ready_.columns(), out);
    return due.count;
  }

 private:
  Chain chain_;
  RowQueue ready_;
};

}  // namespace frontend
