#include "frame_plan.h"

#include <algorithm>

namespace frontend {

Analysis::Analysis(const Parameters& own) : given(own) {
  check_framing();
  check_features();
}

void Analysis::check_framing() const {
  if (fft_size % 2) refuse_plan("fft_size", "must be even");
  if (cover_edges) {
    if (snip_edges) refuse_plan("cover_edges", "excludes snip_edges");
    given.whole("frame_shift", 1, frame_length);
  }
  if (centre_on_shifts && (snip_edges || cover_edges)) {
    refuse_plan("centre_on_shifts", "excludes snip_edges and cover_edges");
  }
  // A mirrored frame is a copy, with no sample before it and no filtered twin.
  if (!snip_edges && continuous_preemphasis) {
    refuse_plan("continuous_preemphasis", "needs snip_edges");
  }
  if (!snip_edges && offset_pole > 0) refuse_plan("offset_pole", "needs snip_edges");
}

void Analysis::check_features() const {
  constexpr int kAnySize = Parameters::kAnySize;
  if (filterbank.rows > 0 || filterbank.columns > 0) given.array("filterbank", kAnySize, bins());
  if (bands() == 0) refuse_plan("filterbank", "has no bands");
  const bool is_all_pole = lpc_order > 0;
  if (is_all_pole && (filterbank.columns > 0 || !equal_loudness.empty())) {
    given.row("equal_loudness", bands());
  }
  if (is_all_pole || transform.rows > 0 || transform.columns > 0) {
    given.array("transform", kAnySize, is_all_pole ? lpc_order + 1 : bands());
  }
  if (dimension() == 0) refuse_plan("transform", "has no rows, and there is no energy");
  const bool has_inner_energy = energy_column > 0 && energy_column < bands();
  if (is_stored && (transform.columns > 0 || energy_replaces || has_inner_energy)) {
    refuse_plan("is_stored", "needs bare bands, with any energy at one end");
  }
}

FramePlan::FramePlan(const Parameters& own)
    : analysis(own.part("analysis")),
      enhancement(own.part("enhancement")),
      method(enhancement.given.part("parameters")),
      outputs(own.parts("outputs")) {
  if (outputs.empty()) refuse_plan("outputs", "are empty");
}

bool FramePlan::has_output(const std::string& name) const {
  const auto is_it = [&](const Parameters& output) { return output.text("name") == name; };
  return std::any_of(outputs.begin(), outputs.end(), is_it);
}

}  // namespace frontend
