#!/usr/bin/env bash
# detector.sh SOURCES WORK: remakes the two speech detectors from voice and voice-live, as
# WORK/detector-lookahead.npz and WORK/detector-live.npz.
set -euo pipefail
[ $# -eq 2 ] || { echo "usage: $0 SOURCES WORK" >&2; exit 1; }
here=$(dirname "$(realpath "$0")")
sources=$1 work=$2

if [ ! -f "$work/prepared" ]; then
  python "$here/sources.py" "$sources" detector
  for script in prepare prepare_near prepare_detector; do
    python "$here/$script.py" "$sources" "$work"
  done
  touch "$work/prepared"
fi
cd "$work"

speech=talkers,talkers,talkers,talkers,talkers,ocean,ocean,ocean,intent,intent,wake,studio,studio
speech+=,digits,vocoded_whisper,vocoded_whisper,acted
noise=places,places,places,places,things,things,things,esc7,setA
noise+=,music,music,more_music,more_music,played_music,played_music,instruments
others=sung,sung,sung,sung,sung,vocoded_song,vocoded_song,vocoded_whisper,vocoded_whisper,vocoded_laughter,laughs
impostors=animals,animals,animals,animals,animals,herds,herds,herds
impostors+=,notes,notes,notes,instruments,played_music,effects,effects,esc7

python "$here/detector.py" --bfloat16 "$speech" "$noise" "$others" rooms "$impostors" detector
