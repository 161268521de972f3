// What a part's tags say about its light: a curve for each channel, and a matrix to linear sRGB.
import { namedCicp, readProfile } from "./icc.js";
import { attribute, interopId, numbers, textOf, viewOf } from "./metadata.js";
import { IDENTITY, PRIMARIES, isUsable, nameOf, product, toXyz, xyzToSrgb } from "./primaries.js";

const TITLES = {
  rec709: "Rec. 709", rec2020: "Rec. 2020", p3d65: "P3 D65", p3dci: "DCI P3", adobergb: "Adobe RGB",
  ap0: "ACES AP0", ap1: "ACES AP1", xyz: "CIE XYZ",
};
const CICP_PRIMARIES = { 9: "rec2020", 10: "xyz", 11: "p3dci", 12: "p3d65" };

export const fromSrgb = (x) => (x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4);

function pq(signal) {
  const root = Math.min(Math.max(signal, 0), 1) ** (32 / 2523);
  return (Math.max(root - 107 / 128, 0) / (2413 / 128 - (2392 / 128) * root)) ** (8192 / 1305) * (10000 / 203);
}

const hlg = (x) => (x <= 0.5 ? x ** 2 / 3 : (Math.exp((x - 0.55991073) / 0.17883277) + 0.28466892) / 12) / 0.26496;
const CINEON_BLACK = 10 ** ((95 - 685) / 300);
const cineon = (x) => Math.max(10 ** ((Math.min(x, 1) * 1023 - 685) / 300) - CINEON_BLACK, 0) / (1 - CINEON_BLACK);
const gamma = (exponent) => [`gamma ${+exponent.toFixed(2)}`, (x) => Math.max(x, 0) ** exponent];
const LINEAR = ["linear", null];
const SRGB = ["sRGB curve", fromSrgb];
const CICP_CURVES = { 4: gamma(2.2), 5: gamma(2.8), 8: LINEAR, 16: ["PQ", pq], 17: gamma(2.6), 18: ["HLG", hlg] };
const INTEROP_CURVES = new Map(Object.entries({
  lin: LINEAR, srgb: SRGB, srgbe: SRGB, g18: gamma(1.8), g22: gamma(2.2), g24: gamma(2.4), g26: gamma(2.6),
  pq: CICP_CURVES[16], hlg: CICP_CURVES[18],
  g22_adobergb: gamma(563 / 256), g26_xyzd65: ["gamma 2.6", (x) => (Math.max(x, 0) ** 2.6 * 52.37) / 48],
}));
const WHITE_EFFICACY = 179; // Radiance's XYZE is this many times its RGBE.

function described([curveTitle, curve], set, white = set.slice(6)) {
  const matrix = product(xyzToSrgb(white), toXyz(set));
  if (!isUsable(matrix)) return described([curveTitle, curve], PRIMARIES.get("rec709"));
  const title = `${curveTitle}, ${TITLES[nameOf(set)] ?? "own primaries"}`;
  return { title, curves: Array(3).fill(curve), matrix, luminance: toXyz(set)[1] };
}

function fromCicp([primaries, transfer, , isFull], isInteger) {
  const [title, curve] = CICP_CURVES[transfer] ?? SRGB;
  const widened = (x) => (curve ?? Number)(Math.max(x * 255 - 16, 0) / 219);
  const set = PRIMARIES.get(CICP_PRIMARIES[primaries] ?? "rec709");
  return described([title, isFull || !isInteger ? curve : widened], set);
}

function pngCurve(metadata) {
  const chunk = metadata.get("png/gAMA");
  const exponent = chunk?.length === 4 && !metadata.has("png/sRGB") ? 1e5 / viewOf(chunk).getUint32(0) : 2.2;
  return exponent > 0.1 && exponent < 10 && Math.abs(exponent - 2.2) > 0.05 ? gamma(exponent) : SRGB;
}

/** The curve and the primaries of one of the Color Interop Forum's IDs, in any namespace. */
function fromInteropId(name) {
  const [, shape, gamut] = name.toLowerCase().match(/(?:^|:)([a-z0-9]+)_([a-z0-9]+)_(?:scene|display)$/) ?? [];
  const curve = INTEROP_CURVES.get(`${shape}_${gamut}`) ?? INTEROP_CURVES.get(shape);
  const set = PRIMARIES.get(/^(cie)?xyzd65$/.test(gamut) ? "xyz" : gamut);
  return curve && set && { curve, set };
}

/** Whether XYZ samples are in cd/m2. A Radiance picture with an EXPOSURE has been scaled for viewing. */
function isInCandelas(metadata) {
  const white = numbers(attribute(metadata, "whiteLuminance", "float"), Float32Array, 1);
  if (!metadata.has("hdr/header")) return white?.[0] === 1;
  const lines = textOf(metadata.get("hdr/header")).matchAll(/^EXPOSURE[ \t]*=[ \t]*(\+?\.?\d\S*)/gm);
  return Math.abs([...lines].reduce((total, [, value]) => total * parseFloat(value), 1) - 1) <= 0.01;
}

function fromProfile(metadata, model, isInteger) {
  const isProfiled = metadata.has("icc") && (model === "rgb" || model === "grey");
  const profile = isProfiled ? readProfile(metadata.get("icc")) : {};
  const named = isProfiled ? namedCicp(textOf(metadata.get("png/icc-name"))) : undefined;
  const cicp = metadata.get("cicp") ?? profile.cicp ?? named;
  if (cicp?.length === 4 && model !== "chroma") return fromCicp(cicp, isInteger);
  if (!profile.curves || !isUsable(profile.matrix ?? IDENTITY)) return undefined;
  const isLinear = profile.curves.every((curve) => Math.abs(curve(0.2) - 0.2) < 1e-3);
  return { title: "ICC profile", curves: isLinear ? [] : profile.curves, matrix: profile.matrix ?? IDENTITY };
}

function fromPrimaries(metadata, curve, set) {
  const isXyz = nameOf(set) === "xyz";
  const neutral = numbers(attribute(metadata, "adoptedNeutral", "v2f"), Float32Array, 2);
  const white = neutral ?? (isXyz && !metadata.has("hdr/header") ? PRIMARIES.get("rec709") : set).slice(6);
  const colour = described(curve, set, white);
  if (!isXyz || !isInCandelas(metadata)) return colour;
  return { ...colour, matrix: colour.matrix.map((row) => row.map((value) => value / WHITE_EFFICACY)) };
}

/** A curve is null for linear samples. It takes unsigned integers scaled to 0..1. */
export function colourOf(metadata, { model, isInteger }) {
  const name = model === "xyz" ? "" : interopId(metadata);
  const known = fromInteropId(name);
  if (known) return fromPrimaries(metadata, model === "chroma" ? LINEAR : known.curve, known.set);
  if (metadata.has("cineon-log") && (model === "rgb" || model === "grey"))
    return described(["Cineon log", cineon], PRIMARIES.get("rec709"));
  const tagged = numbers(metadata.get("chromaticities"), Float32Array, 8) ?? PRIMARIES.get("rec709");
  const set = model === "xyz" ? PRIMARIES.get("xyz") : tagged;
  const colour =
    fromProfile(metadata, model, isInteger) ?? fromPrimaries(metadata, isInteger ? pngCurve(metadata) : LINEAR, set);
  return name ? { ...colour, title: `${colour.title} (${name.slice(0, 60)} is not followed)` } : colour;
}
