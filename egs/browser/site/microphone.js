// The microphone, denoised as it speaks, and recorded.

import { DenoiserNode } from "./lib/denoiser-node.js";
import { join } from "./lib/frontend.js";

/** @typedef {import("./lib/frontend.js").Plan} Plan */

/**
 * @typedef {object} Listener
 * @property {(before: Float32Array, after: Float32Array) => void} onAudio
 * @property {(probabilities: Float32Array) => void} onVoice
 * @property {() => void} onEnd The device is gone, or the denoiser has failed.
 */

/** @type {Record<string, string>} */
const REFUSALS = {
  NotAllowedError: "The browser did not allow this page to use the microphone.",
  NotFoundError: "No microphone was found.",
  NotReadableError: "The microphone could not be opened. Another program may be using it.",
};

export class Microphone {
  #context;
  #device;
  #speakers;
  #listener;
  #source;
  #tap;
  /** @type {DenoiserNode | undefined} */
  #denoiser;
  /** @type {Float32Array[]} */
  #blocks = [];

  /** @param {AudioContext} context */
  static async register(context) {
    await DenoiserNode.register(context);
    await context.audioWorklet.addModule(new URL("tap-worklet.js", import.meta.url));
  }

  /** Asks for the sound as it is, without the browser's own processing. */
  static async request() {
    const audio = { noiseSuppression: false, echoCancellation: false, autoGainControl: false };
    try {
      return await navigator.mediaDevices.getUserMedia({ audio });
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      throw new Error(REFUSALS[name] ?? `The microphone could not be opened: ${message}`);
    }
  }

  /**
   * @param {AudioContext} context
   * @param {MediaStream} device
   * @param {import("./speakers.js").Speakers} speakers
   * @param {Listener} listener
   */
  constructor(context, device, speakers, listener) {
    this.#context = context;
    this.#device = device;
    this.#speakers = speakers;
    this.#listener = listener;
    this.#source = context.createMediaStreamSource(device);
    this.#tap = new AudioWorkletNode(context, "tap", {
      numberOfInputs: 2,
      channelCount: 1,
      channelCountMode: "explicit",
    });
    this.#tap.port.onmessage = ({ data: [before, after] }) => {
      this.#blocks.push(before);
      listener.onAudio(before, after);
    };
    this.#source.connect(this.#tap).connect(context.destination); // The tap's output is silent.
    this.#source.connect(speakers.before);
    device.getAudioTracks()[0].onended = listener.onEnd;
  }

  /** @param {Plan} plan */
  denoiseWith(plan) {
    if (this.#denoiser) {
      this.#source.disconnect(this.#denoiser);
      this.#denoiser.close();
    }
    this.#denoiser = new DenoiserNode(this.#context, plan, { onVoice: this.#listener.onVoice });
    this.#denoiser.onprocessorerror = this.#listener.onEnd;
    this.#source.connect(this.#denoiser).connect(this.#speakers.after);
    this.#denoiser.connect(this.#tap, 0, 1);
  }

  recorded() {
    return join(this.#blocks);
  }

  close() {
    this.#source.disconnect();
    this.#denoiser?.close();
    this.#tap.disconnect();
    this.#tap.port.onmessage = null;
    this.#tap.port.postMessage("close");
    for (const track of this.#device.getTracks()) track.stop();
  }
}
