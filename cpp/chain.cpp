#include "chain.h"

#include <algorithm>
#include <stdexcept>

namespace frontend {

int Chain::start(int columns, const std::string& key) {
  columns_in_ = columns;
  for (Link& link : links_) columns = link.columns = link.stage->start(columns, key);
  return columns;
}

int64_t Chain::delay() const {
  int64_t rows = 0;
  for (const Link& link : links_) {
    if (rows < kWholeUtterance) rows = link.stage->length(rows) + link.stage->delay();
  }
  return std::min(rows, kWholeUtterance);
}

int64_t Chain::length(int64_t rows) const {
  for (const Link& link : links_) rows = link.stage->length(rows);
  return rows;
}

int64_t Chain::Link::most_rows(int64_t count, bool last) const {
  if (!last && stage->delay() >= kWholeUtterance) return 0;
  return stage->length(received + count) - written;
}

int64_t Chain::most_rows(int64_t count, bool last) const {
  for (const Link& link : links_) count = link.most_rows(count, last);
  return count;
}

int64_t Chain::push(Rows in, bool last, float* out) {
  if (empty()) std::copy_n(in.values, in.count * columns_in_, out);
  for (size_t i = 0; i < links_.size(); ++i) {
    Link& link = links_[i];
    const int64_t room = link.most_rows(in.count, last) * link.columns;
    float* const to = i + 1 == links_.size() ? out : between_[i % 2].reserve(room);
    link.received += in.count;
    in = {to, link.stage->push(in, last, to)};
    link.written += in.count;
  }
  return in.count;
}

int Chain::voices() const {
  for (const Link& link : links_) {
    if (link.stage->voices() > 0) return link.stage->voices();
  }
  return 0;
}

Rows Chain::voice() const {
  for (const Link& link : links_) {
    if (link.stage->voices() > 0) return link.stage->voice();
  }
  return Stage::voice();
}

void Chain::report(std::vector<Finding>& all) const {
  for (const Link& link : links_) link.stage->report(all);
}

int SideBySide::start(int columns, const std::string& key) {
  if (parts_ == kEachColumn) parts_ = columns;
  if (columns % parts_) throw std::invalid_argument("the rows do not divide into equal parts");
  width_in_ = columns / parts_;
  chains_.reserve(parts_);
  for (int part = 1; part < parts_; ++part) chains_.push_back(chains_[0]);
  for (Chain& chain : chains_) width_out_ = chain.start(width_in_, key);
  return parts_ * width_out_;
}

int64_t SideBySide::push(Rows in, bool last, float* out) {
  const int64_t count = parts_ == 1 ? chains_[0].push(in, last, out) : push_parts(in, last, out);
  voice_ = join_voices();
  return count;
}

void SideBySide::report(std::vector<Finding>& all) const {
  for (const Chain& chain : chains_) chain.report(all);
}

Rows SideBySide::join_voices() {
  const int64_t count = chains_[0].voice().count, width = chains_[0].voices() * kVoiceColumns;
  float* const joined = heard_.reserve(count * parts_ * width);
  for (int part = 0; part < parts_; ++part) {
    const float* const own = chains_[part].voice().values;
    for (int64_t t = 0; t < count; ++t) {
      std::copy_n(own + t * width, width, joined + (t * parts_ + part) * width);
    }
  }
  return {joined, count};
}

int64_t SideBySide::push_parts(Rows in, bool last, float* out) {
  float* const part_in = in_.reserve(in.count * width_in_);
  float* const part_out = out_.reserve(chains_[0].most_rows(in.count, last) * width_out_);
  int64_t count = 0;
  for (int part = 0; part < parts_; ++part) {
    for (int column = 0; column < width_in_; ++column) {
      for (int64_t t = 0; t < in.count; ++t) {
        part_in[t * width_in_ + column] = in.values[(t * parts_ + part) * width_in_ + column];
      }
    }
    count = chains_[part].push({part_in, in.count}, last, part_out);
    for (int column = 0; column < width_out_; ++column) {
      for (int64_t t = 0; t < count; ++t) {
        out[(t * parts_ + part) * width_out_ + column] = part_out[t * width_out_ + column];
      }
    }
  }
  return count;
}

}  // namespace frontend
