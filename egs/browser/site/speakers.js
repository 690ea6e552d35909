// What the visitor hears. Both versions always play in step, so changing sides loses no place.

const FADE = 0.01; // In seconds. A sudden change would click.

export class Speakers {
  #context;
  #volume;
  /** @type {AudioBufferSourceNode[]} */
  #sources = [];
  #origin = 0; // The context's time at the start of the recording.

  /** @param {AudioContext} context */
  constructor(context) {
    this.#context = context;
    this.#volume = new GainNode(context);
    this.before = new GainNode(context, { gain: 0 });
    this.after = new GainNode(context);
    this.before.connect(this.#volume);
    this.after.connect(this.#volume).connect(context.destination);
  }

  /** @param {string} side "before" or "after". */
  choose(side) {
    this.before.gain.setTargetAtTime(Number(side === "before"), this.#context.currentTime, FADE);
    this.after.gain.setTargetAtTime(Number(side === "after"), this.#context.currentTime, FADE);
  }

  /** @param {boolean} isMuted */
  mute(isMuted) {
    this.#volume.gain.value = Number(!isMuted);
  }

  get isPlaying() {
    return this.#sources.length > 0;
  }

  /** While it plays, in seconds. */
  get position() {
    return this.#context.currentTime - this.#origin;
  }

  /**
   * @param {{before: AudioBuffer, after: AudioBuffer}} audio
   * @param {number} position
   * @param {() => void} onEnd
   */
  play(audio, position, onEnd) {
    this.stop();
    const now = this.#context.currentTime;
    this.#origin = now - position;
    for (const side of /** @type {const} */ (["before", "after"])) {
      const source = new AudioBufferSourceNode(this.#context, { buffer: audio[side] });
      source.connect(this[side]);
      source.start(now + FADE, position); // A time that had passed could put the two out of step.
      this.#sources.push(source);
    }
    this.#sources[0].onended = onEnd;
  }

  stop() {
    for (const source of this.#sources.splice(0)) {
      source.onended = null;
      source.stop();
    }
  }
}
