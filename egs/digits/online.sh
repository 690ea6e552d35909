#!/usr/bin/env bash
# A front end for run.py: the features that Kaldi's online decoders compute for themselves, from
# denoised audio, and then the mean subtraction and the deltas that the recogniser expects.
#
# Usage: online.sh DENOISE_OPTIONS... WAV_RSPECIFIER FEATS_WSPECIFIER
set -euo pipefail
PATH=${KALDI_BIN:+$KALDI_BIN:}$PATH
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

frontend denoise "${@:1:$#-1}" "ark,scp:$scratch/wav.ark,$scratch/wav.scp"
awk '{ print $1, $1 }' "$scratch/wav.scp" >"$scratch/spk2utt"
printf '%s\n' --sample-frequency=8000 --use-energy=false >"$scratch/mfcc.conf"
online2-wav-dump-features --mfcc-config="$scratch/mfcc.conf" \
  "ark:$scratch/spk2utt" "scp:$scratch/wav.scp" ark:- |
  frontend enhance-feats --post=cms,deltas ark:- "${!#}"
