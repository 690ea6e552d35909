#!/usr/bin/env bash
# Takes the place of local/run_gss.sh in Kaldi's egs/chime6/s5_track1. It needs run_gss.py beside it.

. ./cmd.sh
if [ -f ./path.sh ]; then . ./path.sh; fi

cmd=run.pl
corpus=$PWD/CHiME6    # With audio/ and transcriptions/, as decode.sh makes it.
threads=1             # For each session.
use_multiarray=false  # Whether to use all the arrays, and not only the reference one.
multiarray=           # Later recipes' name for that; anything but False means true.
nj=                   # These three have no effect: there is one job for each session.
bss_iterations=
context_samples=

. utils/parse_options.sh || exit 1

if [ $# != 3 ]; then
  echo "Usage: $0 [options] <dev|eval|session> <log-dir> <enhanced-dir>" >&2
  exit 1
fi
set -euo pipefail
wanted=$1 log_dir=$2 enhanced_dir=$3

if [ -n "$multiarray" ]; then
  [ "$multiarray" = False ] && use_multiarray=false || use_multiarray=true
fi

shopt -s nullglob
sessions=("$corpus"/transcriptions/"$wanted"/*.json "$corpus"/transcriptions/*/"$wanted".json)
if [ ${#sessions[@]} = 0 ]; then
  echo "$0: $corpus/transcriptions has no set or session $wanted" >&2
  exit 1
fi

$cmd JOB=1:${#sessions[@]} "$log_dir/log/enhance_$wanted.JOB.log" \
  python3 "$(dirname "$0")/run_gss.py" "$use_multiarray" "$threads" "$enhanced_dir" JOB "${sessions[@]}"
