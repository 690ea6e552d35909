#!/usr/bin/env bash
# Trains voice and voice-live from gentle, in the folder that prepare.py and voices.py laid out.
# A stage that is done is passed over, and one that was interrupted resumes.
set -euo pipefail

# stage NAME OPTIONS... writes NAME.npz, from $speech and $noise.
stage() {
  [ -f "$1.npz" ] || frontend train-gain "${common[@]}" "${@:2}" "$speech" "$noise" "$1.npz"
}

# voice_layers NAME START
voice_layers() {
  [ -f "$1.npz" ] || python "$(dirname "$0")/voice_layers.py" "$2" "$speech" "$noise" "$others" rooms \
    instruments,esc7 "$1.npz"
}

speech=talkers,talkers,talkers,talkers,ocean,ocean,ocean,intent,intent,wake,studio,studio,digits,digits
noise=places,places,places,places,things,things,things,esc7,setA,music,music,music,instruments
others=sung,sung,sung,vocoded_song,vocoded_song,vocoded_song,vocoded_whisper,vocoded_whisper,vocoded_whisper
others+=,vocoded_laughter,vocoded_laughter,vocoded_laughter,laughs,cries,vocoded_shout,acted
common=(--preset=voice --bfloat16 --other-voices="$others" --rooms=rooms)
common+=(--held-out-noise=tuning,tuning,tuning,tuning_music)
stage voice-1 --steps=5000 --seed=1 --start-from=gentle --learning-rate=0.0016 --decay=0 \
  --audible-weight=0.05 --anchor-weight=0.3
stage voice-2 --steps=4500 --seed=2 --start-from=voice-1.npz --learning-rate=0.0016 --decay=0.5
common+=(--batches=4)
stage voice-3 --steps=4000 --seed=4 --start-from=voice-2.npz --learning-rate=0.002 --decay=0 \
  --anchor-weight=0.4
stage voice-4 --steps=4500 --seed=5 --start-from=voice-3.npz --learning-rate=0.0018 --decay=1 \
  --audible-weight=0.04 --anchor-weight=0.2 \
  --teacher=openai/whisper-base --teacher-weight=0.7 --teacher-share=0.25
stage voice-live-1 --steps=3000 --seed=6 --start-from=voice-4.npz --learning-rate=0.002 --decay=0.7 \
  --preset=voice-live --teacher=
stage voice-live-2 --steps=2600 --seed=7 --start-from=voice-live-1.npz --learning-rate=0.0014 --decay=1 \
  --preset=voice-live --teacher=openai/whisper-base
common+=(--decay=1 --anchor=robust2 --anchor-weight=0.4)
stage voice-5 --steps=1400 --seed=8 --start-from=voice-4.npz --learning-rate=0.001
stage voice-live-3 --steps=400 --seed=9 --start-from=voice-live-2.npz --learning-rate=0.0008 --preset=voice-live
common+=(--batches=2 --learning-rate=0.0005)
stage voice-6 --steps=400 --seed=10 --start-from=voice-5.npz
stage voice-live-4 --steps=300 --seed=11 --start-from=voice-live-3.npz --preset=voice-live

speech=talkers,talkers,talkers,talkers,ocean,ocean,ocean,intent,intent,wake,studio,studio,digits
speech+=,vocoded_whisper,acted
noise=places,places,places,places,things,things,esc7,setA
noise+=,music,music,music,more_music,more_music,more_music,instruments,instruments
others=sung,sung,sung,sung,vocoded_song,vocoded_song,vocoded_laughter,vocoded_laughter,laughs
voice_layers voice voice-6.npz
voice_layers voice-live voice-live-4.npz
