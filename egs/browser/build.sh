#!/usr/bin/env bash
# Builds the page in FOLDER/site. Needs Emscripten, CMake, TypeScript and the command `frontend`.
set -euo pipefail
here=$(dirname "$0")
out=${1:?usage: build.sh FOLDER}

emcmake cmake -S "$here" -B "$out/cmake"
cmake --build "$out/cmake"
tsc --project "$here" --outDir "$out/types"

rm -rf "$out/site"
cp -R "$here/site" "$out/site"
cp "$out/cmake/frontend.wasm" "$out"/types/lib/{frontend,denoiser-node}.d.ts "$out/site/lib"

mkdir "$out/site/plans"
for preset in voice-live near; do
  frontend export --kind=denoise --preset=$preset "$out/site/plans/$preset.plan"
done
# figure.js knows these bands.
frontend export --kind=fbank --sample-frequency=48000 --num-mel-bins=128 --high-freq=16000 \
  --frame-length=32 --snip-edges=false --dither=0 --preemphasis-coefficient=0 \
  "$out/site/plans/spectrogram.plan"
