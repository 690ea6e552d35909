// Analysed frames that wait for their gains, each as rows. Slots are reused, so a stream allocates
// only while its backlog grows.
#pragma once

#include "analysis/analyser.h"

namespace frontend::FRONTEND_ISA {

// Suppressors see powers clamped to this range, in which any ratio of two is a normal float.
constexpr float kLeastPower = 1e-12f;
constexpr float kMostPower = 1e24f;

// What the frames in a queue hold.
struct Contents {
  Detail detail;
  bool is_survey = false;  // The frames are only looked over, and never get gains.
};

struct Frame {
  Frame(const Analysis& analysis, Contents contents)
      : hop(contents.detail >= Detail::kSamples ? analysis.frame_shift : 0),
        real(contents.detail >= Detail::kComplexSpectrum ? analysis.bins() : 0),
        imaginary(real),
        power(contents.detail >= Detail::kPowerSpectrum ? analysis.bins() : 0),
        band_power(contents.is_survey && analysis.filterbank.columns == 0 ? 0 : analysis.bands()),
        bands(contents.is_survey ? 0 : analysis.bands()),
        log_gain(bands) {}

  int64_t index = 0;
  bool silent = false;
  std::array<float, kVoiceColumns> voice = {};  // If the method hears one.
  std::array<float, kEnergies> log_energy = {};
  Row hop;  // The samples from its start to the next frame's.
  Row real;
  Row imaginary;
  Row power;
  Row band_power;
  Row bands;
  Row log_gain;  // In power, per band. This is what a suppressor writes.
};

// Up to kLanes frames, in order. Unused lanes repeat the last frame.
class Batch {
 public:
  int size() const { return size_; }
  Frame& operator[](int lane) const { return *frames_[lane]; }
  void add(Frame& frame) { std::fill(frames_.begin() + size_++, frames_.end(), &frame); }

  void gather(Row Frame::* row, Lanes& lanes) const {
    if (size_ == 1) {  // As in a live stream, where a transposition would be mostly waste.
      const float* const values = ((*this)[0].*row).floats();
      for (int i = 0; i < lanes.size(); ++i) lanes[i] = splat(values[i]);
      return;
    }
    RowsIn rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = ((*this)[lane].*row).floats();
    to_lanes(rows, lanes.size(), lanes);
  }

  // Unused lanes are written too, so they must hold what the last used lane holds.
  void scatter(const Lanes& lanes, Row Frame::* row) const {
    if (size_ == 1) {
      Row& only = (*this)[0].*row;
      for (int i = 0; i < only.size() * kLanes; ++i) only.floats()[i] = lanes[i][0];
      return;
    }
    RowsOut rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = ((*this)[lane].*row).floats();
    to_rows(lanes, ((*this)[0].*row).size() * kLanes, rows);
  }

 private:
  std::array<Frame*, kLanes> frames_ = {};
  int size_ = 0;
};

class FrameQueue {
 public:
  FrameQueue(const Analysis& analysis, Contents contents, bool keeps_onsets = false)
      : analysis_(analysis), contents_(contents), keeps_onsets_(keeps_onsets) {}

  int64_t size() const { return end_ - begin_; }
  int64_t end() const { return end_; }  // The index of the next frame to arrive.
  const Frame& operator[](int64_t index) const { return *slots_[index & (slots_.size() - 1)]; }

  // The frames from `first` to `last` inclusive that have arrived and are not digital silence.
  std::vector<const Frame*> sounding(int64_t first, int64_t last) const {
    std::vector<const Frame*> frames;
    for (int64_t index = first; index <= last && index < end_; ++index) {
      if (!(*this)[index].silent) frames.push_back(&(*this)[index]);
    }
    return frames;
  }

  void push(const FrameBlock& block, const Spectra& spectra) {
    // Unless there is one, a whole vector of frames is written, and the spare ones again later.
    const Batch batch = spare_slots(block.count == 1 ? 1 : kLanes);
    batch.scatter(spectra.real, &Frame::real);
    batch.scatter(spectra.imaginary, &Frame::imaginary);
    batch.scatter(spectra.power, &Frame::power);
    batch.scatter(spectra.band_power, &Frame::band_power);
    batch.scatter(spectra.bands, &Frame::bands);
    for (int lane = 0; lane < block.count; ++lane) {
      for (int i = 0; i < kEnergies; ++i) batch[lane].log_energy[i] = spectra.log_energy[i][lane];
      if (contents_.detail >= Detail::kSamples) {
        std::copy_n(block.samples[lane], analysis_.frame_shift, batch[lane].hop.floats());
      }
      admit(batch[lane], block.silent[lane]);
    }
  }

  // A row of stored features: its log bands, and perhaps its log energy at one end.
  void push_stored(const float* row, float silent_below) {
    Frame& frame = spare_slots(1)[0];
    const int energy = analysis_.energy_column, count = analysis_.bands();
    if (energy >= 0) frame.log_energy[kOutputEnergy] = row[energy];
    const float* const bands = row + (energy == 0);
    std::copy_n(bands, count, frame.bands.floats());
    for (int i = 0; i < frame.bands.size(); ++i) frame.band_power[i] = exp(frame.bands[i]);
    admit(frame, *std::max_element(bands, bands + count) < silent_below);
  }

  // The frames stay valid until the next push.
  Batch pop(int count) {
    Batch batch;
    while (batch.size() < count) batch.add(*slot(begin_++));
    return batch;
  }

 private:
  std::optional<Frame>& slot(int64_t index) { return slots_[index & (slots_.size() - 1)]; }

  Batch spare_slots(int count) {
    const int64_t capacity = slots_.size();
    if (end_ - begin_ + kLanes > capacity) {
      std::vector<std::optional<Frame>> larger;
      const int64_t size = std::max<int64_t>(2 * capacity, 2 * kLanes);
      larger.reserve(size);
      for (int64_t position = 0; position < size; ++position) {
        const int64_t index = begin_ + ((position - begin_) & (size - 1));
        larger.push_back(index < begin_ + capacity ? std::move(slot(index)) : std::nullopt);
      }
      slots_.swap(larger);
    }
    Batch batch;
    for (int lane = 0; lane < count; ++lane) {
      std::optional<Frame>& frame = slot(end_ + lane);
      batch.add(frame ? *frame : frame.emplace(analysis_, contents_));
    }
    return batch;
  }

  void admit(Frame& frame, bool silent) {
    frame.index = end_++;
    // The frames that overlap an opening silence are partly silence too. Taken into the lead-in,
    // they would lower the noise estimate by a fifth.
    if (silent && !keeps_onsets_ && frame.index <= first_clear_) {
      first_clear_ = frame.index + 1 + (analysis_.frame_length - 1) / analysis_.frame_shift;
    }
    frame.silent = silent || frame.index < first_clear_;
    for (Row* row : {&frame.power, &frame.band_power}) {
      for (int i = 0; i < row->size(); ++i) (*row)[i] = clamp((*row)[i], kLeastPower, kMostPower);
    }
  }

  const Analysis& analysis_;
  Contents contents_;
  bool keeps_onsets_;
  // A ring, whose size is a power of two. A slot is filled when it is first needed.
  std::vector<std::optional<Frame>> slots_;
  int64_t begin_ = 0;
  int64_t end_ = 0;
  int64_t first_clear_ = 0;
};

// All that the stages after the analysis know of an utterance.
struct Utterance {
  const FrameQueue& frames;
  int64_t samples;  // How many have arrived.
  int channels;
  uint64_t seed;
  Decisions& speech;
};

}  // namespace frontend::FRONTEND_ISA
