// libfrontend in JavaScript. cpp/c/frontend.h has the rules, and a failure there is an Error here.
// It works in a page, a worker or an audio worklet. The last has no TextDecoder, so nor has this.

const SAME_LENGTH = 1;
const WITH_VOICE = 2;
const TURN_START = 1;
const PIECE = 1 << 16; // So many floats cross at a time, however long a push is.

/**
 * What a plan gives is rows: a sample of each channel, or the features of a frame.
 * @typedef {object} Shape
 * @property {number} columns
 * @property {boolean} isAudio
 * @property {boolean} hasVoice Whether it can also give the probability of a voice.
 * @property {number} rowsPerSecond
 * @property {number} delay The most rows that a stream holds back, or Infinity for all.
 */

/**
 * @typedef {object} StreamOptions
 * @property {number} [channels] 1 unless given.
 * @property {string} [key] Names the recording, and selects random numbers such as dither.
 * @property {boolean} [sameLength] Audio opens with its delay, and a push gives as much as it took.
 * @property {boolean} [withVoice] For readVoice() or readTurns().
 */

/**
 * @typedef {object} TurnOptions
 * @property {number} [threshold] Speech starts at this probability, 0.5 unless given.
 * @property {number} [minSpeech] Speech shorter than so many seconds starts no turn.
 * @property {number} [minPause] A pause shorter than so many seconds ends none.
 */

/** One instance of frontend.wasm, with its own memory. */
class Core {
  /** @param {WebAssembly.Module} module */
  constructor(module) {
    // It has an empty environment. All else that it asks of a system is for aborting.
    /** @type {Record<string, (...addresses: number[]) => number | void>} */
    const system = {
      emscripten_notify_memory_growth() {},
      environ_get: () => 0,
      environ_sizes_get: (count, size) => {
        for (const address of [count, size]) this.view(address).setUint32(0, 0);
        return 0;
      },
    };
    for (const { name } of WebAssembly.Module.imports(module)) {
      system[name] ??= () => {
        throw new Error(`the library aborted, in ${name}`);
      };
    }
    const imports = { env: system, wasi_snapshot_preview1: system };
    const { exports } = new WebAssembly.Instance(module, imports);
    this.memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.c = /** @type {Record<string, (...values: (number | bigint)[]) => any>} */ (exports);
    this.c._initialize();
  }

  // The memory may grow in any call, so no view of it is kept.

  /** @param {number} address */
  view(address) {
    return new DataView(this.memory.buffer, address);
  }

  /** @param {number} address @param {number} count */
  floats(address, count) {
    return new Float32Array(this.memory.buffer, address, count);
  }

  /** @param {number} address */
  text(address) {
    const bytes = new Uint8Array(this.memory.buffer, address);
    return String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
  }

  /** @param {number} address What a call returned. */
  pointer(address) {
    if (address === 0) throw new Error(this.text(this.c.frontend_error()));
    return address;
  }

  /** @param {number | bigint} result What a call returned. */
  count(result) {
    if (result < 0) throw new Error(this.text(this.c.frontend_error()));
    return Number(result);
  }

  /** @param {number} size @returns {number} */
  allocate(size) {
    const address = this.c.malloc(size);
    if (address === 0) throw new Error("out of memory");
    return address;
  }

  /**
   * Lends the library a copy of some bytes.
   * @template T
   * @param {Uint8Array} bytes
   * @param {(address: number) => T} use
   */
  lend(bytes, use) {
    const address = this.allocate(bytes.length);
    try {
      new Uint8Array(this.memory.buffer).set(bytes, address);
      return use(address);
    } finally {
      this.c.free(address);
    }
  }
}

/** @param {string} text As C takes it: UTF-8, and a zero. */
function cString(text) {
  return Uint8Array.from(unescape(encodeURIComponent(text)) + "\0", (c) => c.charCodeAt(0));
}

/**
 * The call would drop a fraction in silence.
 * @param {string} name
 * @param {number} value
 */
function whole(name, value) {
  if (value !== (value | 0)) throw new RangeError(`${name} must be a whole number, not ${value}`);
  return value;
}

/** A front end, from `frontend export`. The garbage collector frees it, and its streams. */
export class Plan {
  #core;
  #address;

  /** @param {string | URL} [url] Of frontend.wasm, which by default is beside this file. */
  static async compile(url = new URL("frontend.wasm", import.meta.url)) {
    return WebAssembly.compile(await download(url));
  }

  /** @param {string | URL} url @param {WebAssembly.Module} [module] Plans may share one. */
  static async fetch(url, module) {
    const [compiled, bytes] = await Promise.all([module ?? Plan.compile(), download(url)]);
    return new Plan(compiled, bytes);
  }

  /** @param {WebAssembly.Module} module From compile(). @param {ArrayBuffer} bytes */
  constructor(module, bytes) {
    const core = (this.#core = new Core(module));
    this.#address = core.lend(new Uint8Array(bytes), (address) =>
      core.pointer(core.c.frontend_plan_from_memory(address, bytes.byteLength)),
    );
    /** Post these two to another thread, to make the same plan there. */
    this.module = module;
    this.bytes = bytes;
    /** The --kind that it was exported with, such as "mfcc" or "denoise". */
    this.kind = core.text(core.c.frontend_plan_kind(this.#address));
    /**
     * The sample rates that it takes.
     * @type {number[]}
     */
    this.rates = [];
    for (let rate; (rate = core.c.frontend_plan_rate(this.#address, this.rates.length)) > 0; ) {
      this.rates.push(rate);
    }
  }

  /** @param {number} rate @returns {Shape} */
  shape(rate, channels = 1) {
    const core = this.#core;
    const audio = [whole("the rate", rate), whole("channels", channels)];
    return core.lend(new Uint8Array(32), (address) => {
      core.count(core.c.frontend_plan_shape(this.#address, ...audio, address));
      const fields = core.view(address); // Those of frontend_shape.
      const delay = Number(fields.getBigInt64(24, true));
      return {
        columns: fields.getInt32(0, true),
        isAudio: fields.getInt32(4, true) !== 0,
        hasVoice: fields.getInt32(8, true) !== 0,
        rowsPerSecond: fields.getFloat64(16, true),
        delay: delay < 0 ? Infinity : delay,
      };
    });
  }

  /** @param {number} rate @param {StreamOptions} [options] */
  stream(rate, options = {}) {
    const { channels = 1, key = "", sameLength = false, withVoice = false } = options;
    const core = this.#core;
    const { columns } = this.shape(rate, channels);
    const flags = (sameLength ? SAME_LENGTH : 0) | (withVoice ? WITH_VOICE : 0);
    const address = core.lend(cString(key), (name) =>
      core.pointer(core.c.frontend_stream_open(this.#address, rate, channels, name, flags)),
    );
    return new Stream(core, address, channels, columns, withVoice && this.kind === "vad");
  }
}

/** Runs a plan on one recording. Samples have a full scale of 1, and their channels interleaved. */
export class Stream {
  #core;
  #address;
  #channels;
  #rowsAreVoice;
  #room;
  #buffer;

  /**
   * Use Plan.stream().
   * @param {Core} core
   * @param {number} address
   * @param {number} channels
   * @param {number} columns
   * @param {boolean} rowsAreVoice Then they wait for readVoice() or readTurns().
   */
  constructor(core, address, channels, columns, rowsAreVoice) {
    this.#core = core;
    this.#address = address;
    this.#channels = channels;
    this.#rowsAreVoice = rowsAreVoice;
    this.#room = Math.max(PIECE, channels, columns);
    this.#buffer = core.allocate(4 * this.#room);
    /** Of each row that it gives. */
    this.columns = columns;
  }

  /**
   * Returns the rows that have become ready.
   * @param {Float32Array} samples
   */
  push(samples) {
    if (!(samples instanceof Float32Array)) throw new TypeError("samples must be a Float32Array");
    if (samples.length % this.#channels !== 0) {
      throw new RangeError(`${samples.length} samples do not fill ${this.#channels} channels`);
    }
    const core = this.#core;
    const stream = this.#handle;
    const step = this.#room - (this.#room % this.#channels);
    for (let first = 0; first < samples.length; first += step) {
      const piece = samples.subarray(first, first + step);
      const count = BigInt(piece.length / this.#channels);
      core.floats(this.#buffer, piece.length).set(piece);
      core.count(core.c.frontend_stream_push(stream, this.#buffer, count));
    }
    return this.#readRows();
  }

  /** Ends the recording, and returns the last rows. */
  flush() {
    this.#core.count(this.#core.c.frontend_stream_flush(this.#handle));
    return this.#readRows();
  }

  /** The probabilities of a voice that are ready: one for each frame, or each 10 ms of audio. */
  readVoice() {
    const columns = this.#rowsAreVoice ? this.columns : 1;
    return this.#drain(this.#core.c.frontend_stream_read_voice, columns);
  }

  /**
   * Uses up the probabilities that are ready, and returns when speech started and ended, in seconds.
   * @param {TurnOptions} [options]
   */
  readTurns(options = {}) {
    const { threshold = 0.5, minSpeech = 0, minPause = 0 } = options;
    const [core, rules] = [this.#core, [threshold, minSpeech, minPause]];
    /** @type {{kind: "start" | "end", time: number}[]} */
    const events = [];
    for (;;) {
      const kind = core.c.frontend_stream_read_turn(this.#handle, ...rules, this.#buffer);
      if (core.count(kind) === 0) return events;
      const time = core.view(this.#buffer).getFloat64(0, true);
      events.push({ kind: kind === TURN_START ? "start" : "end", time });
    }
  }

  /** What it has found out about the channels so far, such as a late one, as sentences. */
  findings() {
    const core = this.#core;
    /** @type {string[]} */
    const found = [];
    for (;;) {
      const address = core.c.frontend_stream_finding(this.#handle, found.length, 0);
      const sentence = core.text(core.pointer(address));
      if (sentence === "") return found;
      found.push(sentence);
    }
  }

  /** Drops all that it holds, and starts another recording. */
  reset(key = "") {
    const core = this.#core;
    core.lend(cString(key), (name) => core.count(core.c.frontend_stream_reset(this.#handle, name)));
  }

  /** Gives its memory back to the plan, for other streams. */
  close() {
    this.#core.c.frontend_stream_close(this.#address);
    this.#core.c.free(this.#buffer);
    this.#address = this.#buffer = 0;
  }

  get #handle() {
    if (this.#address === 0) throw new Error("the stream is closed");
    return this.#address;
  }

  #readRows() {
    if (this.#rowsAreVoice) return new Float32Array();
    return this.#drain(this.#core.c.frontend_stream_read, this.columns);
  }

  /** @param {Core["c"][string]} read @param {number} columns */
  #drain(read, columns) {
    const most = Math.floor(this.#room / columns);
    const pieces = [];
    for (let rows = most; rows === most; ) {
      rows = this.#core.count(read(this.#handle, this.#buffer, BigInt(most)));
      pieces.push(this.#core.floats(this.#buffer, rows * columns).slice());
    }
    return pieces.length === 1 ? pieces[0] : join(pieces);
  }
}

/** @param {Float32Array[]} pieces */
export function join(pieces) {
  const all = new Float32Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let filled = 0;
  for (const piece of pieces) {
    all.set(piece, filled);
    filled += piece.length;
  }
  return all;
}

/**
 * Web Audio keeps channels apart.
 * @param {Float32Array[]} channels
 */
export function interleave(channels) {
  const samples = new Float32Array(channels.length * channels[0].length);
  channels.forEach((channel, c) => {
    for (let i = 0; i < channel.length; i++) samples[i * channels.length + c] = channel[i];
  });
  return samples;
}

/** @param {Float32Array} samples @param {Float32Array[]} channels They are filled. */
export function deinterleave(samples, channels) {
  const count = samples.length / channels.length;
  channels.forEach((channel, c) => {
    for (let i = 0; i < count; i++) channel[i] = samples[i * channels.length + c];
  });
}

/** @param {string | URL} url */
async function download(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url}: the server answered ${response.status}`);
  return response.arrayBuffer();
}
