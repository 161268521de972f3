// Brings the page into line with the state: it keeps the right files open, and has them drawn and described.
import { showControls } from "./controls.js";
import { isAbort } from "./file.js";
import { announce, byId, showActivity, showFrame, showValues } from "./panels.js";
import { Player } from "./player.js";
import { compose, draw, isDrawn, placeholder, sceneKey, valuesAt, viewOf } from "./scene.js";
import { state, update } from "./state.js";

const MOST_TAPS = 3;
const REST = 150; // Milliseconds without a change, after which the picture is drawn with more taps.
const PATIENCE = 250; // For so long the last picture stays, so that stepping through frames does not flash.

export class Viewer {
  /** The latest frame that was not a placeholder. The controls are those of its first file. */
  frame;
  #list;
  #open;
  #stage;
  #player;
  #files = [];
  #shown;
  #pointer;
  #taps = 1;
  #resting;
  #waiting;
  #isLate = true;
  #running = new Set();

  /** `open(name, onProgress)` gives an `OpenFile`. */
  constructor(list, open, stage) {
    [this.#list, this.#open, this.#stage] = [list, open, stage];
    this.#player = new Player(list, open, stage, this.#fail);
  }

  get view() {
    return viewOf(this.#shown, this.#stage.size, state);
  }

  /** How the picture on show lies. */
  get placement() {
    return this.#shown?.sides.find((side) => side.placement)?.placement;
  }

  /** The place whose values are given. */
  get place() {
    return state.probe ?? (this.#pointer && this.view?.placeAt(this.#pointer));
  }

  pointAt(point) {
    this.#pointer = point;
    this.#probe();
  }

  /** Call it after each change of state, or of the canvas's size. */
  refresh() {
    const names = this.#list.shownBy(state);
    this.#keepOpen(state.playing ? [] : names);
    if (!names.length) this.frame = this.#shown = undefined;
    this.#player.follow(this.frame);
    clearTimeout(this.#resting);
    [this.#resting, this.#taps] = [undefined, 1];
    if (this.#player.frame && !this.#isCurrent) this.#show(this.#player.frame);
    else this.#paint();
    if (!names.length || state.playing) return this.#stopWaiting();
    if (!this.#isCurrent) {
      if (this.frame?.sides[0].file.entry !== this.#files[0].entry) announce("loading");
      this.#waiting ??= setTimeout(this.#losePatience, PATIENCE);
    }
    this.#draw();
  }

  #keepOpen(names) {
    const spare = [...this.#files];
    const take = (name) => {
      const at = spare.findIndex((file) => file.entry === this.#list.get(name));
      return at < 0 ? undefined : spare.splice(at, 1)[0];
    };
    const kept = names.map(take);
    for (const file of spare) file.close();
    this.#files = names.map((name, i) => kept[i] ?? this.#open(name, this.#standIn));
  }

  /** Whether the frame is of the open files and the state's scene. */
  get #isCurrent() {
    const files = this.frame?.sides.map(({ file }) => file);
    const hasFiles = files?.length === this.#files.length && files.every((file, i) => file === this.#files[i]);
    return hasFiles && this.#shown === this.frame && this.frame.key === sceneKey(state);
  }

  #draw = this.#coalesced(async () => {
    const files = this.#files;
    if (!files.length) return;
    if (!this.#isCurrent || !isDrawn(this.frame, state, this.#stage.size, this.#taps)) {
      const scene = this.#isCurrent ? this.frame : await compose(files, state);
      const frame = await draw(scene, state, this.#stage.size, this.#taps);
      if (files.some((file) => file.isClosed)) return;
      this.#stopWaiting();
      this.#show(frame);
    }
    if (!this.#isCurrent) return;
    this.#stopWaiting();
    if (this.frame.mode === "difference" && !this.frame.summary) {
      const { frame } = this;
      frame.summary = await files[0].ask("measure", frame.sides[0].selection);
      this.#paint();
    }
    if (this.#isCurrent && !isDrawn(this.frame, state, this.#stage.size, MOST_TAPS)) {
      this.#resting ??= setTimeout(() => {
        [this.#resting, this.#taps] = [undefined, MOST_TAPS];
        this.#draw();
      }, REST);
    }
  });

  #losePatience = () => {
    this.#isLate = true;
    this.#standIn();
  };

  #stopWaiting() {
    clearTimeout(this.#waiting);
    [this.#waiting, this.#isLate] = [undefined, !this.#shown];
    showActivity([]);
  }

  /** While a master is late, says how far it has come and shows its JPEG. */
  #standIn = this.#coalesced(async () => {
    const [file] = this.#files;
    const isWanted = () => this.#isLate && file && !file.isClosed;
    const isOnShow = () => this.#shown === this.frame && this.frame?.sides[0].file.entry === file.entry;
    if (!isWanted()) return;
    showActivity(this.#files);
    if (isOnShow()) return;
    const frame = await placeholder(file);
    if (!isWanted() || isOnShow()) return;
    this.#shown = frame;
    this.#paint();
  });

  #show(frame) {
    this.frame = this.#shown = frame;
    this.#paint();
  }

  #paint() {
    const { view } = this;
    this.#stage.paint(this.#shown, view, state);
    showControls(this.#list, this.frame, view, this.#player);
    showFrame(this.#list, this.#shown);
    this.#probe();
  }

  #probe = this.#coalesced(async () => {
    const { place } = this;
    const sides = this.#shown?.sides ?? [];
    showValues(await Promise.all(sides.map((side) => place && valuesAt(side, place))));
  });

  #fail = (error) => {
    if (isAbort(error)) return;
    if (state.playing) update({ playing: false });
    announce("failed", `${state.file}: ${error.message}`);
  };

  /** Wraps a task so that one runs at a time. Calls made meanwhile become a single one after it. */
  #coalesced(task) {
    let isWanted = false;
    const report = () => (byId("stage").ariaBusy = `${this.#running.size > 0 || this.#resting !== undefined}`);
    return async () => {
      isWanted = true;
      if (this.#running.has(task)) return;
      this.#running.add(task);
      report();
      for (; isWanted; await task().catch(this.#fail)) isWanted = false;
      this.#running.delete(task);
      report();
    };
  }
}
