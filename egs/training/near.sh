#!/usr/bin/env bash
# near.sh SOURCES WORK: remakes the model of --preset=near from voice-live, as WORK/near.npz.
# near.sh SOURCES WORK NAME OPTIONS...: trains the built-in near for one more stage, as WORK/NAME.npz.
# What is done is passed over, and a stage that was interrupted resumes.
# DEVICE=cuda JOBS=12 trains on a GPU, with that many processes to mix the examples.
set -euo pipefail
[ $# -ge 2 ] || { echo "usage: $0 SOURCES WORK [NAME OPTIONS...]" >&2; exit 1; }
here=$(dirname "$(realpath "$0")")
sources=$1 work=$2

if [ ! -f "$work/prepared" ]; then
  python "$here/sources.py" "$sources" near
  python "$here/prepare.py" "$sources" "$work"
  python "$here/prepare_near.py" "$sources" "$work"
  touch "$work/prepared"
fi
cd "$work"

speech=talkers,talkers,talkers,talkers,talkers,ocean,ocean,ocean,intent,intent,wake,studio,studio
noise=places,places,places,places,things,things,things,esc7,setA,music,music
others=vocoded_whisper,vocoded_whisper,vocoded_whisper,vocoded_whisper,sung,vocoded_song
others+=,vocoded_laughter,vocoded_shout,acted

# stage NAME OPTIONS... writes NAME.npz.
stage() {
  [ -f "$1.npz" ] || frontend train-gain --preset=near --start-from=near --bfloat16 \
    --device="${DEVICE:-cpu}" --jobs="${JOBS:-1}" \
    --other-voices="$others" --rooms=rooms --held-out-noise=tuning --level-steps=0.1 --noise-only=0.15 \
    "${@:2}" "$speech" "$noise" "$1.npz"
}

if [ $# -gt 2 ]; then
  stage "${@:3}"
  exit
fi
stage near-1 --start-from=voice-live --steps=1500 --seed=1 --learning-rate=0.002 --decay=0 \
  --teacher= --audible-weight=0 --leak-weight=0.04 --least-direct-db=4
stage near-2 --start-from=near-1.npz --steps=1100 --seed=2 --learning-rate=0.002 --decay=0 \
  --least-direct-db=2
stage near-3 --start-from=near-2.npz --steps=900 --seed=3 --learning-rate=0.001 --decay=1 \
  --least-direct-db=3
stage near-4 --start-from=near-3.npz --steps=3125 --seed=4 --learning-rate=0.0025 --decay=0.68 \
  --least-direct-db=2
stage near-5 --start-from=near-4.npz --steps=5500 --seed=5 --learning-rate=0.0025 --decay=0 \
  --batches=6 --least-direct-db=0 --residual-db=-20 --teacher=openai/whisper-base --teacher-share=1
stage near-6 --start-from=near-5.npz --steps=13000 --seed=6 --learning-rate=0.0018 --decay=1 \
  --batches=6
stage near --start-from=near-6.npz --steps=250 --seed=7 --learning-rate=0.0002 --decay=1 \
  --batches=4 --teacher-share=0.25
