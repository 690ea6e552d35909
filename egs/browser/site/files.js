// Audio files, in and out.

import { interleave } from "./lib/frontend.js";

/** In seconds. A recording is held whole, before and after, as floats. */
export const LONGEST = 600;

/**
 * At the context's rate.
 * @param {File} file
 * @param {BaseAudioContext} context
 */
export async function decode(file, context) {
  const checkLength = (/** @type {number} */ seconds) => {
    if (seconds <= LONGEST) return;
    throw new Error(
      `${file.name} is longer than the ${LONGEST / 60} minutes that this page takes. ` +
        "The command “frontend denoise” has no limit.",
    );
  };
  checkLength(await statedLength(file)); // Decoding hours would take all of the tab's memory.
  let audio;
  try {
    audio = await context.decodeAudioData(await file.arrayBuffer());
  } catch {
    throw new Error(
      `${file.name} could not be decoded. It may be damaged, or in a format that this browser ` +
        "does not read. Try WAV, MP3 or FLAC.",
    );
  }
  checkLength(audio.duration);
  return audio;
}

/**
 * In seconds, or 0 if the file does not say.
 * @param {File} file
 */
async function statedLength(file) {
  const probe = new Audio(URL.createObjectURL(file));
  probe.preload = "metadata";
  await new Promise((resolve) => (probe.onloadedmetadata = probe.onerror = resolve));
  URL.revokeObjectURL(probe.src);
  return Number.isFinite(probe.duration) ? probe.duration : 0;
}

/** @param {AudioBuffer} audio */
export function channelsOf(audio) {
  return Array.from({ length: audio.numberOfChannels }, (_, c) => audio.getChannelData(c));
}

/**
 * As 16-bit WAV.
 * @param {AudioBuffer} audio
 */
export function encode(audio) {
  const { numberOfChannels: channels, sampleRate: rate } = audio;
  const floats = interleave(channelsOf(audio));
  const samples = new Int16Array(floats.length);
  for (let i = 0; i < floats.length; i++) {
    samples[i] = Math.max(-32768, Math.min(Math.round(32768 * floats[i]), 32767));
  }
  const size = samples.byteLength;
  const header = [
    ["RIFF", Uint32Array.of(36 + size), "WAVE"],
    ["fmt ", Uint32Array.of(16), Uint16Array.of(1, channels)],
    [Uint32Array.of(rate, 2 * channels * rate), Uint16Array.of(2 * channels, 16)],
    ["data", Uint32Array.of(size)],
  ];
  return new Blob([...header.flat(), samples], { type: "audio/wav" });
}
