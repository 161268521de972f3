// What the reviewer has chosen. It holds nothing that comes from a file, so no file can change it: one that lacks
// the chosen layer shows another, and the choice returns with the next. The address keeps it over a reload.

export const MOST_ZOOM = 256;
export const MOST_STOPS = 200;
export const GAINS = [1, 4, 16, 64, 256, 1024];
export const RATES = [1, 6, 12, 23.976, 24, 25, 30, 48, 50, 60];
const ADDRESS_PAUSE = 350; // Milliseconds. Browsers refuse to change the address much more often.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Each of these reads a field from the address, or gives undefined.
const name = (text) => text || undefined;
const flag = (text) => text === "true";
const number = (low, high) => (text) => (text && Number.isFinite(+text) ? clamp(+text, low, high) : undefined);
const oneOf = (choices) => (text) => choices.find((choice) => `${choice}` === text);
function point(text) {
  const values = text.split(",").map(number(-1e12, 1e12));
  return values.length === 2 && !values.includes(undefined) ? values : undefined;
}

/** Each field's first value and its reader. Points are in the display window, as view.js describes. */
const FIELDS = {
  file: [null, name],
  layer: [null, name], // Its title. Null is the one that the JPEG shows.
  channel: [null, name], // Its key, such as "g". Null is all of them, in colour.
  ev: [null, number(-MOST_STOPS, MOST_STOPS)], // Null leaves it to each picture or sequence.
  jpeg: [false, flag],
  zoom: [null, number(1e-9, MOST_ZOOM)], // Null fits the display window.
  centre: [null, point],
  probe: [null, point], // Null follows the pointer.
  other: [null, name], // The file to compare with, or a sequence, which stands for its frame of the same number.
  compare: ["wipe", oneOf(["wipe", "difference"])],
  wipe: [0.5, number(0, 1)],
  gain: [1, oneOf(GAINS)],
  fps: [24, oneOf(RATES)],
  info: [false, flag],
  playing: [false, null], // An address opens paused.
};

function fromAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const read = ([key, [first, reader]]) => [key, (given.has(key) ? reader?.(given.get(key)) : null) ?? first];
  return Object.freeze(Object.fromEntries(Object.entries(FIELDS).map(read)));
}

function toAddress() {
  const text = (value) => (typeof value === "number" ? +value.toPrecision(8) : value);
  const kept = Object.entries(state).filter(([key, value]) => FIELDS[key][1] && value !== FIELDS[key][0]);
  const query = new URLSearchParams(kept.map(([key, value]) => [key, [value].flat().map(text).join()]));
  return `#${query}`.replace(/%2[CF]/g, decodeURIComponent);
}

export let state = fromAddress();
let listener;
let pause;

function writeAddress() {
  if (pause || toAddress() === (location.hash || "#")) return;
  history.replaceState(null, "", toAddress());
  pause = setTimeout(() => {
    pause = undefined;
    writeAddress();
  }, ADDRESS_PAUSE);
}

/** The only way to change the state. */
export function update(changes) {
  state = Object.freeze({ ...state, ...changes });
  writeAddress();
  listener();
}

export function onUpdate(callback) {
  listener = callback;
  addEventListener("hashchange", ({ newURL }) => {
    history.replaceState(null, "", newURL); // A delayed write may have come between.
    update(fromAddress());
  });
}
