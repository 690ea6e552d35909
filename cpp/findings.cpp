#include "findings.h"

#include <cmath>

namespace frontend {
namespace {

std::string rounded(double value) { return std::to_string(std::llround(std::abs(value))); }

std::string cause(const Finding& found) {
  switch (found.kind) {
    case Finding::kApart:
      return "shares no sound with another, and is treated apart";
    case Finding::kShifted:
      return "is " + rounded(1000 * found.amount) + " ms " + (found.amount > 0 ? "late" : "early") +
             ", and is aligned";
    case Finding::kSilent:
      return "is silent, and is left out while it is";
    case Finding::kNoVoice:
      return "hears neither a voice nor what the microphones hear, and is left out";
    case Finding::kPlayback:
      return "lacks a sound that the microphones share, as a loopback or a failing one does, and "
             "is left out";
    case Finding::kCopy:
      return "is a late and louder copy of the microphones, and is left out";
    case Finding::kFails:
      return "drops out, and is left out while it does";
    case Finding::kForeign:
      return "has a voice that the array does not hear, or is seconds out of step with it or on a "
             "clock that drifts, and is left out; "
             "`denoise --mono` keeps every voice";
    case Finding::kDrifts:
      return "drifts by " + rounded(1e6 * found.amount) +
             " parts in a million, as it does on a clock of its own; that is too fast to follow, "
             "so it is left out";
    default:
      return "has a voice of its own, or is seconds out of step or on a clock that drifts, so this "
             "is no "
             "array, and the channels are only added up; for a call or a track each, use "
             "`denoise --mono`";
  }
}

}  // namespace

std::string Finding::text() const {
  const std::string when = since > 0 ? "from " + rounded(since) + " s, " : "";
  return when + "channel " + std::to_string(channel) + " " + cause(*this);
}

}  // namespace frontend
