// Draws the two spectrograms, and the probability of a voice, on one axis of time.

/**
 * A row for each 10 ms. Those of the spectrograms have BANDS log powers.
 * @typedef {{before: Float32Array, after: Float32Array, voice: Float32Array}} Tracks
 */

// As build.sh exports the spectrogram's plan.
export const BANDS = 128;
export const ROWS_PER_SECOND = 100;
const LOWEST = 20;
const HIGHEST = 16000;

export const THRESHOLD = 0.5; // Of speech, as in `frontend segment`.

const RANGE = 7 * Math.LN10; // The colours cover 70 dB, down from the loudest band before.
const LEAST_PEAK = 24; // So that a silent room is drawn dark.
const MOST_COLUMNS = 1500;
const SHADES = ["#070716", "#2b1463", "#7b2382", "#c93e6f", "#f9865e", "#fdf2b4"];
const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120];

export class Figure {
  #root;
  #palette = palette();

  /** @param {HTMLElement} root */
  constructor(root) {
    this.#root = root;
    const mel = (/** @type {number} */ hertz) => Math.log(1 + hertz / 700);
    for (const axis of root.querySelectorAll(".frequencies")) {
      for (const hertz of [300, 1000, 3000, 8000]) {
        const place = (mel(hertz) - mel(LOWEST)) / (mel(HIGHEST) - mel(LOWEST));
        axis.append(tick(hertz < 1000 ? `${hertz} Hz` : `${hertz / 1000} kHz`, "bottom", place));
      }
    }
  }

  /** @param {Tracks} tracks */
  draw({ before, after, voice }) {
    const peak = before.reduce((most, x) => Math.max(most, x), LEAST_PEAK);
    this.#drawBands("before", before, peak);
    this.#drawBands("after", after, peak);
    this.#drawVoice(voice);
  }

  /** @param {number} start @param {number} end In seconds. */
  markTimes(start, end) {
    const step = TIME_STEPS.find((seconds) => (end - start) / seconds < 7) ?? end - start;
    const ticks = [];
    for (let n = Math.ceil(start / step); n * step <= end; n++) {
      const seconds = Number((n * step).toFixed(1));
      const label = step < 15 ? `${seconds} s`.replace("-", "−") : clock(seconds);
      const share = (seconds - start) / (end - start);
      const mark = tick(label, "left", share);
      mark.style.translate = share < 0.03 ? "0" : share > 0.97 ? "-100%" : "-50%";
      ticks.push(mark);
    }
    this.#root.querySelector(".times")?.replaceChildren(...ticks);
  }

  /** @param {string} name @param {Float32Array} rows @param {number} peak */
  #drawBands(name, rows, peak) {
    const means = columns(rows, BANDS);
    const width = means.length / BANDS;
    const image = new ImageData(width, BANDS);
    const pixels = new Uint32Array(image.data.buffer);
    for (let x = 0; x < width; x++) {
      for (let band = 0; band < BANDS; band++) {
        const shade = Math.round(255 * (1 + (means[x * BANDS + band] - peak) / RANGE));
        pixels[(BANDS - 1 - band) * width + x] = this.#palette[Math.max(0, Math.min(shade, 255))];
      }
    }
    this.#pen(name, width, BANDS).putImageData(image, 0, 0);
  }

  /** @param {Float32Array} voice */
  #drawVoice(voice) {
    const [height, means] = [100, columns(voice, 1)];
    const pen = this.#pen("voice", means.length, height);
    means.forEach((probability, x) => {
      pen.fillStyle = probability >= THRESHOLD ? "#4fe0b0" : "#5d6485";
      pen.fillRect(x, height * (1 - probability), 1, height);
    });
  }

  /**
   * Of a cleared canvas.
   * @param {string} name
   * @param {number} width
   * @param {number} height
   */
  #pen(name, width, height) {
    const canvas = /** @type {HTMLCanvasElement} */ (this.#root.querySelector(`canvas.${name}`));
    return pen(Object.assign(canvas, { width, height }));
  }
}

/** @param {number} seconds */
export function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

/**
 * The mean of the rows under each column of pixels.
 * @param {Float32Array} rows
 * @param {number} size
 */
function columns(rows, size) {
  const count = rows.length / size;
  const width = Math.max(1, Math.min(count, MOST_COLUMNS));
  const means = new Float32Array(width * size);
  for (let x = 0; x < width; x++) {
    const [first, end] = [x, x + 1].map((edge) => Math.floor((edge * count) / width));
    for (let row = first; row < end; row++) {
      for (let i = 0; i < size; i++) means[x * size + i] += rows[row * size + i] / (end - first);
    }
  }
  return means;
}

/** 256 pixels, from quiet to loud. */
function palette() {
  const strip = pen(Object.assign(document.createElement("canvas"), { width: 256, height: 1 }));
  const gradient = strip.createLinearGradient(0, 0, 256, 0);
  SHADES.forEach((shade, i) => gradient.addColorStop(i / (SHADES.length - 1), shade));
  strip.fillStyle = gradient;
  strip.fillRect(0, 0, 256, 1);
  return new Uint32Array(strip.getImageData(0, 0, 256, 1).data.buffer);
}

/** @param {HTMLCanvasElement} canvas */
function pen(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

/** @param {string} label @param {"left" | "bottom"} edge @param {number} share */
function tick(label, edge, share) {
  const span = document.createElement("span");
  span.textContent = label;
  span.style[edge] = `${100 * share}%`;
  return span;
}
