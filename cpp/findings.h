// What a stream has found out about its channels, for a log.
#pragma once

#include <string>
#include <vector>

namespace frontend {

struct Finding {
  enum Kind {
    kApart,
    kShifted,
    kSilent,
    kNoVoice,
    kPlayback,
    kCopy,
    kFails,
    kForeign,
    kDrifts,
    kTrack,
    kKinds
  };

  Kind kind;
  int channel;
  double since;   // In seconds: the start of the block in which it was first found.
  double amount;  // The seconds by which it is late, or the share by which its clock is fast.

  // Whether the result may not be what was wanted, since nothing could put this right.
  bool is_warning() const { return kind == kForeign || kind == kDrifts || kind == kTrack; }
  std::string text() const;
};

// The first finding of each kind for each channel. Noting one allocates nothing.
class Findings {
 public:
  explicit Findings(int channels = 0)
      : table_(channels * Finding::kKinds, {Finding::kKinds, 0, 0, 0}) {}

  void note(Finding::Kind kind, int channel, double since, double amount = 0) {
    Finding& entry = table_[channel * Finding::kKinds + kind];
    if (entry.kind != kind) entry = {kind, channel, since, amount};
  }

  void add_to(std::vector<Finding>& all) const {
    for (const Finding& entry : table_) {
      if (entry.kind != Finding::kKinds) all.push_back(entry);
    }
  }

 private:
  std::vector<Finding> table_;
};

}  // namespace frontend
