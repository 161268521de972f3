// Plays a sequence in a loop. Frames are drawn ahead by several workers and kept, as far as memory allows. None is
// ever skipped: if the next is not ready, playing waits for it.
import { isAbort } from "./file.js";
import { frameOf } from "./list.js";
import { compose, draw, isDrawn, sceneKey } from "./scene.js";
import { state, update } from "./state.js";

const LANES = Math.min(navigator.hardwareConcurrency ?? 2, 4);
const BUDGET = Math.min(navigator.deviceMemory ?? 4, 8) * 2 ** 27; // Bytes of bitmaps.
const TAPS = 2;

const bitmapsOf = ({ sides }) => new Set(sides.flatMap(({ sheets }) => sheets.map(({ bitmap }) => bitmap)));
const bytesOf = (frame) => [...bitmapsOf(frame)].reduce((sum, { width, height }) => sum + 4 * width * height, 0);

export class Player {
  #list;
  #open;
  #stage;
  #onError;
  #frames = new Map(); // Those that are ready, by name.
  #loading = new Map(); // The open files of those that are being drawn.
  #frameBytes = 0;
  #names; // The list, the scene and the view for which the frames were drawn.
  #key;
  #viewKey;
  #scale;
  #request;
  #due;
  #times = []; // When the latest frames were shown.

  constructor(list, open, stage, onError) {
    [this.#list, this.#open, this.#stage, this.#onError] = [list, open, stage, onError];
  }

  /** The frame of the state's file, if it is ready. */
  get frame() {
    return this.#frames.get(state.file);
  }

  get readyCount() {
    return this.#frames.size;
  }

  /** Frames a second, lately. */
  get rate() {
    const times = this.#times;
    return times.length > 1 ? (1000 * (times.length - 1)) / (times.at(-1) - times[0]) : 0;
  }

  /** Call it after each change of state, with the frame on show. */
  follow(shown) {
    this.#forgetStale(shown);
    if (!state.playing) {
      cancelAnimationFrame(this.#request);
      this.#request = undefined;
      return this.#stopLoading([]);
    }
    if (!this.#request) {
      [this.#due, this.#times] = [performance.now() + 1000 / state.fps, []];
      this.#request = requestAnimationFrame(this.#tick);
    }
    this.#loadAhead();
  }

  #forgetStale(shown) {
    const key = JSON.stringify([sceneKey(state), state.other, state.file && frameOf(state.file).sequence]);
    const viewKey = JSON.stringify([state.ev, state.gain, state.zoom, state.centre, this.#stage.size]);
    if (key !== this.#key || this.#list.names !== this.#names) {
      this.#stopLoading([]);
      this.#frames.clear();
    }
    for (const [name, frame] of viewKey === this.#viewKey ? [] : this.#frames) {
      if (!isDrawn(frame, state, this.#stage.size, TAPS)) this.#frames.delete(name);
    }
    [this.#key, this.#viewKey, this.#names] = [key, viewKey, this.#list.names];
    // Data keeps one scale while it plays: that of the frame on which it started.
    if (this.#frames.size || this.#loading.size) return;
    const { choice, reading } = shown?.key === sceneKey(state) ? shown.sides[0] : {};
    this.#scale = choice?.lacks ? undefined : reading?.scale;
  }

  #tick = (now) => {
    this.#request = requestAnimationFrame(this.#tick);
    const [, next] = this.#ahead(2);
    const period = 1000 / state.fps;
    if (now < this.#due - 2 || !this.frame || !this.#frames.has(next)) return;
    this.#due = (now - this.#due > period ? now : this.#due) + period;
    this.#times = [...this.#times.slice(-Math.ceil(state.fps)), now];
    update({ file: next });
  };

  /** The names from the state's file on, round the loop. */
  #ahead(most) {
    const names = this.#list.framesOf(state.file);
    const at = names.indexOf(state.file);
    return Array.from({ length: Math.min(most, names.length) }, (_, i) => names[(at + i) % names.length]);
  }

  #loadAhead() {
    const wanted = new Set(this.#ahead(Math.max(this.#frameBytes && Math.floor(BUDGET / this.#frameBytes), LANES, 2)));
    for (const name of this.#frames.keys()) if (!wanted.has(name)) this.#frames.delete(name);
    this.#stopLoading(wanted);
    for (const name of wanted) {
      if (this.#loading.size >= LANES) break;
      if (!this.#frames.has(name) && !this.#loading.has(name)) this.#load(name);
    }
  }

  #stopLoading(kept) {
    const names = new Set(kept);
    for (const [name, files] of this.#loading) {
      if (names.has(name)) continue;
      for (const file of files) file.close();
      this.#loading.delete(name);
    }
  }

  async #load(name) {
    const files = this.#list.shownBy({ ...state, file: name }).map((each) => this.#open(each));
    this.#loading.set(name, files);
    const isWanted = () => this.#loading.get(name) === files;
    try {
      let frame = await compose(files, state, this.#scale);
      this.#scale ??= frame.sides[0].choice?.lacks ? undefined : frame.sides[0].reading?.scale;
      do frame = await draw(frame, state, this.#stage.size, TAPS);
      while (isWanted() && !isDrawn(frame, state, this.#stage.size, TAPS));
      if (!isWanted()) return;
      this.#frames.set(name, frame);
      this.#frameBytes = Math.max(bytesOf(frame), 0.9 * this.#frameBytes, 1);
    } catch (error) {
      if (!isAbort(error)) this.#onError(error);
    }
    if (!isWanted()) return;
    for (const file of files) file.close();
    this.#loading.delete(name);
    update({});
  }
}
