// A plan that denoises, as a node of a Web Audio graph.

/** Its output is its input, denoised and `delay` seconds late. */
export class DenoiserNode extends AudioWorkletNode {
  /**
   * Await this once for a context, before making its nodes.
   * @param {BaseAudioContext} context
   */
  static register(context) {
    return context.audioWorklet.addModule(new URL("denoiser-worklet.js", import.meta.url));
  }

  /**
   * @param {BaseAudioContext} context
   * @param {import("./frontend.js").Plan} plan
   * @param {object} [options]
   * @param {number} [options.channels] 1 unless given. The input is mixed to so many.
   * @param {(probabilities: Float32Array) => void} [options.onVoice] One for each 10 ms of output.
   */
  constructor(context, plan, options = {}) {
    const { channels = 1, onVoice } = options;
    // An error on the audio thread would reach the caller late, so a stream is tried here first.
    const stream = { channels, sameLength: true, withVoice: onVoice !== undefined };
    plan.stream(context.sampleRate, stream).close();
    const { columns, delay } = plan.shape(context.sampleRate, channels);
    super(context, "frontend-denoiser", {
      channelCount: channels,
      channelCountMode: "explicit",
      outputChannelCount: [columns],
      processorOptions: { module: plan.module, bytes: plan.bytes, options: stream },
    });
    this.delay = delay / context.sampleRate;
    this.port.onmessage = ({ data }) => onVoice?.(data);
  }

  /** Disconnecting alone would leave it running on silence. */
  close() {
    this.disconnect();
    this.port.onmessage = null;
    this.port.postMessage("close");
  }
}
