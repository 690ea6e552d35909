#!/usr/bin/env bash
# Remakes the stored outputs with the Kaldi on PATH (they come from 5.5.1172).
# speech.wav is generated audio, from egs/common/synthetic.py.
set -euo pipefail
cd "$(dirname "$0")"
tail -n +2 cases.tsv | while IFS=$'\t' read -r name kind options; do
  # shellcheck disable=SC2086
  "compute-$kind-feats" $options 'scp:echo speech speech.wav |' "ark:$name.ark"
done
compute-kaldi-pitch-feats 'scp:echo speech speech.wav |' ark:pitch.ark
process-kaldi-pitch-feats --delta-pitch-noise-stddev=0 ark:pitch.ark ark:processed_pitch.ark
copy-feats ark:default.ark ark,t:default.txt
for form in 2:CM 3:CM2 5:CM3; do
  copy-feats --compress --compression-method="${form%:*}" ark:default.ark "ark:${form#*:}.ark"
  copy-feats "ark:${form#*:}.ark" "ark:${form#*:}_decoded.ark"
done
