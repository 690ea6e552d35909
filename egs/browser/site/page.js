// The page's controls. Its state is data-state on <main>, from which style.css shows and hides.

import { denoise } from "./denoising.js";
import { BANDS, Figure, ROWS_PER_SECOND, THRESHOLD, clock } from "./figure.js";
import { LONGEST, decode, encode } from "./files.js";
import { Plan } from "./lib/frontend.js";
import { Microphone } from "./microphone.js";
import { Speakers } from "./speakers.js";

const RATE = 48000; // The browser resamples files and microphones to it.
const LIVE_SECONDS = 8;

const element = (/** @type {string} */ id) =>
  /** @type {HTMLElement} */ (document.getElementById(id));
const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (element(id));
const chosen = (/** @type {string} */ name) =>
  /** @type {HTMLInputElement} */ (document.querySelector(`[name=${name}]:checked`)).value;

const main = element("main");
const seek = input("seek");
const context = new AudioContext({ sampleRate: RATE });
const speakers = new Speakers(context);
const figure = new Figure(element("figure"));

/** @type {Record<string, Plan>} */
const plans = {};
/** @type {Awaited<ReturnType<typeof denoise>> & {name: string, preset: string} | undefined} */
let result;
/** @type {{microphone: Microphone, stop: () => void} | undefined} */
let live;
let task = new AbortController();

/** @param {"empty" | "working" | "live" | "ready"} state @param {string} status */
function enter(state, status) {
  main.dataset.state = state;
  element("status").textContent = status;
  element("record").textContent = state === "live" ? "Stop recording" : "Use the microphone";
}

/** @param {string} message */
function complain(message) {
  element("problem").textContent = message;
  element("problem").scrollIntoView({ block: "nearest" });
}

/**
 * Runs one task in place of any other. If it fails, the last result stays.
 * @param {(signal: AbortSignal) => Promise<void>} work
 */
async function attempt(work) {
  task.abort();
  const { signal } = (task = new AbortController());
  pause();
  element("problem").textContent = "";
  try {
    await work(signal);
  } catch (error) {
    if (!signal.aborted) complain(/** @type {Error} */ (error).message);
  }
  if (!signal.aborted) showResult();
}

/** @type {(name: string, audio: AudioBuffer, signal: AbortSignal) => Promise<void>} */
async function clean(name, audio, signal) {
  signal.throwIfAborted();
  const preset = chosen("preset");
  enter("working", `Denoising ${name}…`);
  const done = await denoise(audio, plans[preset], plans.spectrogram, (share) => {
    signal.throwIfAborted();
    element("progress").setAttribute("value", String(share));
  }).catch((error) => {
    throw new Error(`${name} could not be denoised: ${error.message}.`);
  });
  signal.throwIfAborted();
  if (preset !== chosen("preset")) return clean(name, audio, signal);
  const isNew = audio !== result?.before;
  result = { ...done, name, preset };
  if (!isNew) return;
  seek.value = "0";
  // On a telephone, the result is below the choices.
  requestAnimationFrame(() => element("figure").scrollIntoView({ block: "nearest" }));
}

function showResult() {
  element("progress").removeAttribute("value");
  if (!result) return enter("empty", "");
  const { name, preset, before, tracks, findings } = result;
  const speech = tracks.voice.filter((p) => p >= THRESHOLD).length / ROWS_PER_SECOND;
  element("name").textContent = name;
  const [found, whole] = [speech, before.duration].map((seconds) => seconds.toFixed(1));
  const facts = `${preset} found speech in ${found} of ${whole} seconds.`;
  enter("ready", [facts, ...findings.map((text) => `Note: ${text}.`)].join(" "));
  figure.draw(tracks);
  figure.markTimes(0, before.duration);
  seek.max = String(before.duration);
  showPosition();
}

/** @param {File | undefined} file */
function open(file) {
  if (!file) return;
  attempt(async (signal) => {
    enter("working", `Decoding ${file.name}…`);
    await clean(file.name, await decode(file, context), signal);
  });
}

/** @param {AbortSignal} signal */
async function record(signal) {
  enter("working", "Waiting for the microphone…");
  context.resume();
  const samples = await listen(await Microphone.request(), signal);
  if (samples.length === 0) return;
  const audio = new AudioBuffer({ length: samples.length, sampleRate: RATE });
  audio.copyToChannel(samples, 0);
  await clean("microphone", audio, signal);
}

/**
 * Shows the latest seconds until it is stopped.
 * @param {MediaStream} device
 * @param {AbortSignal} signal
 */
async function listen(device, signal) {
  const rows = LIVE_SECONDS * ROWS_PER_SECOND;
  const [before, after, voice] = [BANDS, BANDS, 1].map((size) => new Float32Array(rows * size));
  const analysers = [plans.spectrogram.stream(RATE), plans.spectrogram.stream(RATE)];
  let heard = 0;
  let stop = () => {};
  const stopped = new Promise((resolve) => (stop = () => resolve(undefined)));
  signal.addEventListener("abort", stop);

  speakers.mute(!input("monitor").checked);
  const microphone = new Microphone(context, device, speakers, {
    onAudio(noisy, denoised) {
      scroll(before, analysers[0].push(noisy));
      scroll(after, analysers[1].push(denoised));
      heard += noisy.length;
      if (heard >= LONGEST * RATE) stop();
    },
    onVoice: (probabilities) => scroll(voice, probabilities),
    onEnd() {
      complain("The microphone stopped. What it had heard is kept.");
      stop();
    },
  });
  const drawing = setInterval(() => figure.draw({ before, after, voice }), 50);
  try {
    signal.throwIfAborted();
    microphone.denoiseWith(plans[chosen("preset")]);
    live = { microphone, stop };
    element("name").textContent = "microphone";
    figure.markTimes(-LIVE_SECONDS, 0);
    enter("live", "Recording. Stop it to play and save what was said.");
    await stopped;
    return microphone.recorded();
  } finally {
    if (live?.microphone === microphone) live = undefined;
    clearInterval(drawing);
    microphone.close();
    for (const analyser of analysers) analyser.close();
  }
}

/** @param {Float32Array} latest @param {Float32Array} more */
function scroll(latest, more) {
  latest.copyWithin(0, more.length).set(more, latest.length - more.length);
}

function play() {
  if (!result) return;
  context.resume();
  speakers.mute(false);
  const wasPlaying = speakers.isPlaying;
  speakers.play(result, seek.valueAsNumber, () => {
    pause();
    seek.value = "0";
    showPosition();
  });
  element("play").textContent = "Pause";
  if (!wasPlaying) follow();
}

function pause() {
  speakers.stop();
  element("play").textContent = "Play";
}

function follow() {
  if (!speakers.isPlaying) return;
  seek.valueAsNumber = speakers.position;
  showPosition();
  requestAnimationFrame(follow);
}

function showPosition() {
  const [now, end] = [seek.valueAsNumber, Number(seek.max)];
  element("clock").textContent = `${clock(now)} / ${clock(end)}`;
  element("cursor").style.left = `${(100 * now) / end}%`;
  seek.setAttribute("aria-valuetext", `${clock(now)} of ${clock(end)}`);
}

function moved() {
  showPosition();
  if (speakers.isPlaying) play();
}

function save() {
  if (!result) return;
  const link = document.createElement("a");
  link.href = URL.createObjectURL(encode(result.after));
  link.download = `${result.name.replace(/\.[^.]*$/, "")}.${result.preset}.wav`;
  link.click();
  URL.revokeObjectURL(link.href);
}

function connectControls() {
  const file = input("file");
  element("choose").onclick = () => file.click();
  file.onchange = () => {
    open(file.files?.[0]);
    file.value = ""; // So that the same file can be chosen again.
  };
  document.ondragover = (event) => {
    event.preventDefault();
    main.classList.add("dragging");
  };
  document.ondragleave = () => main.classList.remove("dragging");
  document.ondrop = (event) => {
    event.preventDefault();
    main.classList.remove("dragging");
    open(event.dataTransfer?.files[0]);
  };
  element("record").onclick = () => (live ? live.stop() : attempt(record));
  element("presets").onchange = () => {
    live?.microphone.denoiseWith(plans[chosen("preset")]);
    if (main.dataset.state !== "ready" || !result) return;
    const { name, before } = result;
    attempt((signal) => clean(name, before, signal));
  };
  element("sides").onchange = () => speakers.choose(chosen("side"));
  element("monitor").onchange = () => speakers.mute(!input("monitor").checked);
  element("play").onclick = () => (speakers.isPlaying ? pause() : play());
  element("save").onclick = save;
  seek.oninput = moved;
  element("figure").onclick = ({ clientX }) => {
    if (main.dataset.state !== "ready") return;
    const { left, width } = element("figure").getBoundingClientRect();
    seek.valueAsNumber = ((clientX - left) / width) * Number(seek.max);
    moved();
  };
}

// Everything is fetched now, so the page asks for nothing once it has any audio.
try {
  if (!isSecureContext) throw new Error("it must be served over HTTPS, or from this computer");
  const names = ["voice-live", "near", "spectrogram"];
  const module = await Plan.compile();
  await Promise.all([
    ...names.map(async (name) => (plans[name] = await Plan.fetch(`plans/${name}.plan`, module))),
    Microphone.register(context),
  ]);
  connectControls();
  speakers.choose(chosen("side"));
  element("sources").removeAttribute("disabled");
  enter("empty", "");
} catch (error) {
  element("status").textContent = "";
  complain(`This page cannot start: ${/** @type {Error} */ (error).message}.`);
}
