// From a state and its one or two open files to pictures, in two steps. A `scene` says what each side shows. A
// `frame` is a scene with `sheets`: bitmaps, the lowest first, each with the rectangle of samples that it covers.
import { isAbort } from "./file.js";
import { frameOf } from "./list.js";
import { Placement, View } from "./view.js";

const OVERVIEW_SIDE = 384; // Of the coarse sheet that shows where the fine one has not caught up.

/** The exposure at which each sequence started, so that its frames do not flicker. */
const startingStops = new Map();
export const forgetExposures = () => startingStops.clear();

/** All of a state that decides its scene, apart from the files. */
export const sceneKey = ({ layer, channel, jpeg, compare }) => JSON.stringify([layer, channel, jpeg, compare]);

async function jpegSide(file, status = file.status, error = file.error) {
  const bitmap = await file.jpeg();
  const placement = bitmap && Placement.ofJpeg(bitmap, file.info?.mainGeometry);
  const sheets = bitmap ? [{ bitmap, rectangle: [0, 0, bitmap.width, bitmap.height] }] : [];
  return { file, status, error, placement, sheets };
}

/** Only a side that shows its master has a `reading`. Data is drawn to the `scale` of another, if one is given. */
async function sideOf(file, state, scale) {
  await file.opened;
  if (file.status !== "ready" || state.jpeg) return jpegSide(file);
  const choice = file.choose(state);
  const selection = { index: choice.index, channel: choice.channel, scale: choice.lacks ? undefined : scale };
  try {
    const reading = await file.ask("describe", selection);
    const placement = Placement.ofPart(reading.geometry, reading.size);
    return { file, status: "ready", choice, selection, reading, placement, sheets: [] };
  } catch (error) {
    if (isAbort(error)) throw error;
    return jpegSide(file, "failed", error);
  }
}

async function startOf(sides) {
  const { file, choice, placement } = sides.find(({ reading }) => reading?.isLight) ?? {};
  if (!file) return 0;
  const sequences = sides.map((side) => frameOf(side.file.name).sequence).sort();
  const key = JSON.stringify([sequences, choice.layer.title, choice.layer.channels[0].type, placement.extent]);
  if (!startingStops.has(key)) {
    const stops = await file.ask("start", choice.index);
    if (!startingStops.has(key)) startingStops.set(key, stops);
  }
  return startingStops.get(key);
}

/** Why two sides cannot be subtracted, if they cannot. */
function obstacle([a, b]) {
  if (!a.reading || !b.reading) return "two masters";
  if (!a.placement.offsetTo(b.placement)) return "pictures of one size";
  const isAlike = a.choice.lacks === b.choice.lacks && a.reading.isLight === b.reading.isLight;
  return isAlike ? "" : "the same layer and channel in both files";
}

/** The scene's `mode` is `single`, `wipe` or `difference`. It is a wipe if a difference `needs` something. */
export async function compose(files, state, scale) {
  // The second file decodes meanwhile.
  const [first] = await Promise.all(files.map((file, i) => sideOf(file, state, i ? undefined : scale)));
  const sides = [first];
  if (files[1]) sides.push(await sideOf(files[1], state, first.choice?.lacks ? undefined : first.reading?.scale));
  const needs = files[1] && state.compare === "difference" ? obstacle(sides) : "";
  const mode = files[1] ? (needs ? "wipe" : state.compare) : "single";
  if (mode === "difference") {
    const other = await files[1].ask("samples", sides[1].selection);
    await first.file.ask("subtract", other, first.placement.offsetTo(sides[1].placement));
  }
  return { key: sceneKey(state), sides, mode, needs, start: await startOf(sides) };
}

/** A file's JPEG, to show until its master is ready. */
export const placeholder = async (file) => ({ sides: [await jpegSide(file, "loading")], mode: "single" });

/** Null if there is no picture. */
export function viewOf(scene, size, state) {
  const { placement } = scene?.sides.find((side) => side.placement) ?? {};
  return placement ? new View(placement, size, state) : null;
}

/** The sides that the worker draws, each with the `area` in sight and the `look` that `render` takes. */
function orders(scene, state, size) {
  const [view, isDifference] = [viewOf(scene, size, state), scene.mode === "difference"];
  return scene.sides.slice(0, isDifference ? 1 : 2).map(({ reading, placement }) => {
    if (!reading) return undefined;
    const gain = (reading.isLight ? 2 ** (state.ev ?? scene.start) : 1) * (isDifference ? state.gain : 1);
    return { area: view.areaOf(placement), look: { gain, isDifference } };
  });
}

function covers(sheet, area, taps) {
  if (!area || !sheet) return !area;
  const reaches = (start, count) =>
    sheet.area[start] <= area[start] &&
    sheet.area[start] + sheet.area[count] * sheet.area.step > area[start] + (area[count] - 1) * area.step;
  const isFine = sheet.area.step <= area.step && sheet.area.taps >= Math.min(taps, sheet.area.step);
  return isFine && reaches("x", "columns") && reaches("y", "rows");
}

/** Whether a frame needs no more drawing for this state, with so many taps. */
export function isDrawn(frame, state, size, taps) {
  const isSideDrawn = (order, i) => {
    const [overview, fine] = frame.sides[i].sheets;
    return !order || (overview.gain === order.look.gain && covers(fine, order.area, taps));
  };
  return frame.key === sceneKey(state) && orders(frame, state, size).every(isSideDrawn);
}

async function drawSide(side, { area, look }, taps) {
  const sheetOf = async (area) => ({
    bitmap: await side.file.ask("render", side.selection, area, look),
    rectangle: [area.x, area.y, area.columns * area.step, area.rows * area.step],
    area,
    gain: look.gain,
  });
  const { width, height } = side.placement;
  const step = Math.ceil(Math.max(width, height) / OVERVIEW_SIDE);
  const whole = { x: 0, y: 0, columns: Math.ceil(width / step), rows: Math.ceil(height / step), step, taps: 1 };
  const overview = side.sheets[0]?.gain === look.gain ? side.sheets[0] : await sheetOf(whole);
  if (step === 1 && area?.step === 1) return { ...side, sheets: [overview, overview] };
  const fine = area ? [await sheetOf({ ...area, taps: Math.min(taps, area.step) })] : [];
  return { ...side, sheets: [overview, ...fine] };
}

/** Draws what is in sight of a scene or an earlier frame. A pixel averages up to `taps` samples each way. */
export async function draw(scene, state, size, taps) {
  const wanted = orders(scene, state, size);
  const sides = scene.sides.map((side, i) => (wanted[i] ? drawSide(side, wanted[i], taps) : side));
  return { ...scene, sides: await Promise.all(sides) };
}

/** A side's coordinates at a place, and the label and text of each value there. Null if it has no sample there. */
export async function valuesAt({ file, placement, selection, sheets }, place) {
  const sample = placement?.sampleAt(place);
  if (!sample) return null;
  const coordinates = sample.map((value, axis) => value + placement.origin[axis]);
  if (selection) return { coordinates, values: file.isClosed ? [] : await file.ask("probe", selection, ...sample) };
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.drawImage(sheets[0].bitmap, -sample[0], -sample[1]);
  return { coordinates, values: [["JPEG", context.getImageData(0, 0, 1, 1).data.slice(0, 3).join(" ")]] };
}
