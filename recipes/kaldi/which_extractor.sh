#!/usr/bin/env bash
# Says which feature extractors a Kaldi recipe will run, and with what enhancement.
# Exits 0 only if both are frontend's shims.
#
# Usage: which_extractor.sh [RECIPE_DIR]

cd "${1:-.}" || exit 2
[ -f path.sh ] || { echo "$PWD has no path.sh; give the recipe's folder, such as egs/timit/s5" >&2; exit 2; }

# As steps/make_mfcc.sh and every cluster job do. It can put Kaldi ahead of the caller's PATH.
set --
# shellcheck source=/dev/null
. ./path.sh

status=0
for name in compute-mfcc-feats compute-fbank-feats; do
  if ! path=$(command -v "$name"); then
    echo "$name: not found"
    status=1
  elif options=$(head -n 2 "$path" | grep -a '^# frontend shim: '); then
    echo "$name: frontend, ${options#*: } ($path)"
  else
    echo "$name: NOT frontend ($path)"
    status=1
  fi
done
[ $status = 0 ] || echo "To switch, run in $PWD:  frontend shims shims [options] >> path.sh" >&2
exit $status
