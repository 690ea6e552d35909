// Chooses the channels that make up the array, anew for each block.
//
// The array is the largest group of channels that hear the same sound and a voice. If each voice is
// on one channel alone there is none, and those channels are tracks.
#pragma once

#include "audio/odd_channels.h"

namespace frontend::FRONTEND_ISA {

class MicrophoneChoice {
 public:
  explicit MicrophoneChoice(int channels) : channels_(channels) { array_.reserve(channels); }

  bool is_used(int channel) const { return channels_[channel].is_used; }
  bool is_track(int channel) const { return channels_[channel].is_track; }
  bool drops_out(int channel, int slice) const { return channels_[channel].dropouts >> slice & 1; }

  // `span` reaches beyond the `block`. has_voice(channel) is dear, and a tidy array never needs it.
  // note(kind, channel, amount) takes what is found.
  template <class HasVoice, class Note>
  void update(ChannelMatch& match, const LagGroups& groups, Span span, Span block,
              HasVoice has_voice, Note note) {
    tracks_held_ = std::max(0, tracks_held_ - 1);
    for (int c = 0; c < size(); ++c) {
      Channel& own = channels_[c];
      own.barred = std::max(own.barred - 1, groups.drift(c) ? kDriftBlocks : 0);
      own.dropouts = 0;
      if (groups.drift(c)) note(Finding::kDrifts, c, groups.drift(c));
    }
    const int chosen = largest_with_voice(groups, has_voice);
    if (chosen == LagGroups::kSilent) return;  // A pause tells nothing.

    list_array([&](int c) { return groups.group(c) == chosen && !channels_[c].barred; });
    const OddChannels odd(match, groups, array_, span);
    const auto is_owner = [&](int c) { return odd.has_own_sound(c); };
    const bool bleed =
        array_.size() > 1 && std::count_if(array_.begin(), array_.end(), is_owner) > 1;
    const bool is_array = groups.size(chosen) > 1 && !bleed && !tracks_held_;
    int speaking = 0;
    for (int c = 0; c < size(); ++c) {
      Channel& own = channels_[c];
      const int group = groups.group(c);
      const bool speaks = group >= 0 && channels_[group].has_voice && !own.barred;
      speaking += speaks && group == c;
      // A track stays one through its pauses, so that no quiet word is missed.
      own.is_track = !is_array && (speaks || own.is_track);
      own.is_used = is_array ? group == chosen && !own.barred : own.is_track;
      if (own.is_used || own.barred) continue;
      note(group < 0 ? Finding::kSilent : speaks ? Finding::kForeign : Finding::kNoVoice, c, 0);
    }
    if (bleed || (groups.size(chosen) == 1 && speaking > 1)) tracks_held_ = kHeldBlocks;
    if (is_array) leave_out_odd_ones(odd, block, note);
  }

 private:
  // While only one sound is heard, a loopback passes for a microphone, and tracks that bleed into
  // each other for an array. So both findings hold for a minute.
  static constexpr int kHeldBlocks = 15;
  static constexpr int kDriftBlocks = 2;
  static constexpr int kMostLoopbacks = 2;  // More are rather a second array, with its own talker.

  struct Channel {
    bool is_used = true, is_track = false, is_odd = false;
    bool has_voice = false;  // In the group that it names.
    int barred = 0;          // For so many more blocks.
    unsigned dropouts = 0;
  };

  int size() const { return static_cast<int>(channels_.size()); }

  template <class HasVoice>
  int largest_with_voice(const LagGroups& groups, HasVoice has_voice) {
    int count = 0, chosen = LagGroups::kSilent;
    for (int c = 0; c < size(); ++c) count += groups.group(c) == c;
    for (int c = 0; c < size(); ++c) {
      if (groups.group(c) != c) continue;
      channels_[c].has_voice = (count == 1 && groups.size(c) > 1) || has_voice(c);
    }
    for (int c = 0; c < size(); ++c) {
      const int group = groups.group(c);
      if (group < 0 || channels_[c].barred || !channels_[group].has_voice) continue;
      if (chosen < 0 || groups.size(group) > groups.size(chosen)) chosen = group;
    }
    return chosen;
  }

  template <class Test>
  void list_array(Test belongs) {
    array_.clear();
    for (int c = 0; c < size(); ++c) {
      if (belongs(c)) array_.push_back(c);
    }
  }

  // It takes two microphones that agree to outvote another channel.
  template <class Note>
  void leave_out_odd_ones(const OddChannels& odd, Span block, Note note) {
    const auto bar = [&](Finding::Kind kind, auto is_odd) {
      int count = 0;
      for (const int c : array_) count += channels_[c].is_odd = array_.size() > 2 && is_odd(c);
      if (count > kMostLoopbacks || count + 2 > static_cast<int>(array_.size())) return;
      for (const int c : array_) {
        if (!channels_[c].is_odd) continue;
        channels_[c].is_used = false, channels_[c].barred = kHeldBlocks;
        note(kind, c, 0);
      }
      list_array([&](int c) { return is_used(c); });
    };
    const auto is_copy = [&](int c) { return odd.is_late_copy(c); };
    bar(Finding::kCopy, is_copy);
    bar(Finding::kPlayback, [&](int c) { return odd.lacks_a_sound(c); });
    bar(Finding::kCopy, is_copy);  // A loopback may have hidden one.
    unsigned of_all = ~0u;         // Something must be left.
    for (const int c : array_) of_all &= channels_[c].dropouts = odd.dropouts(c, block);
    for (const int c : array_) {
      channels_[c].dropouts &= ~of_all;
      if (channels_[c].dropouts) note(Finding::kFails, c, 0);
    }
  }

  std::vector<Channel> channels_;
  std::vector<int> array_;
  int tracks_held_ = 0;  // For so many more blocks.
};

}  // namespace frontend::FRONTEND_ISA
