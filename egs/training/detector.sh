#!/usr/bin/env bash
# detector.sh SOURCES WORK: remakes the two speech detectors from voice and voice-live, as
# WORK/detector-lookahead.npz and WORK/detector-live.npz. A stage that is done is passed over.
# DEVICE=cuda JOBS=12 trains on a GPU, with that many processes to mix the scenes.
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
noise+=,music,music,more_music,more_music,played_music,played_music,instruments,melodies
others=sung,sung,sung,sung,sung,vocoded_song,vocoded_song,vocoded_whisper,vocoded_whisper,vocoded_laughter,laughs
impostors=animals,animals,animals,animals,animals,herds,herds,herds
impostors+=,notes,notes,melodies,melodies,melodies,instruments,played_music,effects,effects,esc7

# stage NAME OPTIONS... starts from the stage before.
start=voice,voice-live
stage() {
  [ -f "$1.done" ] || python "$here/detector.py" --start-from="$start" --bfloat16 \
    --device="${DEVICE:-cpu}" --jobs="${JOBS:-1}" "${@:2}" \
    "$speech" "$noise" "$others" rooms "$impostors" "$1"
  touch "$1.done"
  start=$1-lookahead-whole.npz,$1-live-whole.npz
}

stage detector-1 --steps=6000 --batches=3 --seed=2 --learning-rate=0.002 --decay=0
stage detector-2 --steps=14000 --batches=3 --seed=3 --learning-rate=0.0012 --decay=1
stage detector-3 --steps=1000 --batches=2 --seed=4 --learning-rate=0.0004 --decay=1
stage detector --steps=2000 --batches=2 --seed=5 --learning-rate=0.0005 --decay=1
