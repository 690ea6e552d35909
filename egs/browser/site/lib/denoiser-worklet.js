// The half of DenoiserNode that runs on the audio thread.

import { Plan, deinterleave, interleave } from "./frontend.js";

class Denoiser extends AudioWorkletProcessor {
  #isOpen = true;
  #options;
  #stream;

  /** @param {AudioWorkletNodeOptions} node */
  constructor({ processorOptions: { module, bytes, options } }) {
    super();
    this.#options = options;
    this.#stream = new Plan(module, bytes).stream(sampleRate, options);
    this.port.onmessage = () => (this.#isOpen = false);
  }

  /** @param {Float32Array[][]} inputs @param {Float32Array[][]} outputs */
  process([input], [output]) {
    // An input has no channels while nothing plays into it, but the delayed audio must come out.
    const samples = input.length
      ? interleave(input)
      : new Float32Array(output[0].length * this.#options.channels);
    deinterleave(this.#stream.push(samples), output);
    if (this.#options.withVoice) {
      const voice = this.#stream.readVoice();
      if (voice.length) this.port.postMessage(voice);
    }
    return this.#isOpen;
  }
}

registerProcessor("frontend-denoiser", Denoiser);
