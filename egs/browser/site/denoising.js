// A whole recording through a denoiser, a second at a time so that the page stays responsive.

import { channelsOf } from "./files.js";
import { deinterleave, interleave, join } from "./lib/frontend.js";

/** @typedef {import("./lib/frontend.js").Plan} Plan */

/**
 * @param {AudioBuffer} before
 * @param {Plan} denoiser
 * @param {Plan} spectrogram
 * @param {(share: number) => void} onProgress It may throw, which ends the work.
 */
export async function denoise(before, denoiser, spectrogram, onProgress) {
  const { numberOfChannels, length, sampleRate: rate } = before;
  const after = new AudioBuffer({ numberOfChannels, length, sampleRate: rate });
  const cleaner = denoiser.stream(rate, { channels: numberOfChannels, withVoice: true });
  const analysers = [spectrogram.stream(rate), spectrogram.stream(rate)];
  /** @type {Float32Array[][]} */
  const bands = [[], []];
  let written = 0;

  const keep = (/** @type {Float32Array} */ samples) => {
    const channels = part(after, written, samples.length / numberOfChannels);
    deinterleave(samples, channels);
    written += channels[0].length;
    bands[1].push(analysers[1].push(mean(channels)));
  };

  try {
    for (let first = 0; first < length; first += rate) {
      onProgress(first / length);
      const channels = part(before, first, rate);
      keep(cleaner.push(interleave(channels)));
      bands[0].push(analysers[0].push(mean(channels)));
      await nextTask();
    }
    keep(cleaner.flush());
    const [noisy, clean] = analysers.map((analyser, i) => join([...bands[i], analyser.flush()]));
    const tracks = { before: noisy, after: clean, voice: cleaner.readVoice() };
    return { before, after, tracks, findings: cleaner.findings() };
  } finally {
    for (const stream of [cleaner, ...analysers]) stream.close();
  }
}

/** @param {AudioBuffer} audio @param {number} first @param {number} count */
function part(audio, first, count) {
  return channelsOf(audio).map((channel) => channel.subarray(first, first + count));
}

/** @param {Float32Array[]} channels */
function mean(channels) {
  const mixed = new Float32Array(channels[0].length);
  for (const channel of channels) {
    for (let i = 0; i < mixed.length; i++) mixed[i] += channel[i] / channels.length;
  }
  return mixed;
}

/** A timer would take a second each time in a hidden tab. */
function nextTask() {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
}
