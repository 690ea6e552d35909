// Posts what its two inputs carry to the page, in blocks.

const BLOCK = 1024;

class Tap extends AudioWorkletProcessor {
  #isOpen = true;
  #blocks = [new Float32Array(BLOCK), new Float32Array(BLOCK)];
  #filled = 0;

  constructor() {
    super();
    this.port.onmessage = () => (this.#isOpen = false);
  }

  /** @param {Float32Array[][]} inputs @param {Float32Array[][]} outputs */
  process(inputs, [[silence]]) {
    inputs.forEach(([channel], i) => this.#blocks[i].set(channel ?? silence, this.#filled));
    this.#filled = (this.#filled + silence.length) % BLOCK;
    if (this.#filled === 0) this.port.postMessage(this.#blocks);
    return this.#isOpen;
  }
}

registerProcessor("tap", Tap);

export {};
