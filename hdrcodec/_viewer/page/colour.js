// What a part's tags say about its light: a curve for each channel, and a matrix to linear sRGB.
import { readProfile } from "./icc.js";
import { attribute, numbers, textOf, viewOf } from "./metadata.js";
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
const gamma = (exponent) => [`gamma ${+exponent.toFixed(2)}`, (x) => Math.max(x, 0) ** exponent];
const LINEAR = ["linear", null];
const SRGB = ["sRGB curve", fromSrgb];
const CICP_CURVES = { 4: gamma(2.2), 5: gamma(2.8), 8: LINEAR, 16: ["PQ", pq], 17: gamma(2.6), 18: ["HLG", hlg] };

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

/** A curve is null for linear samples. It takes unsigned integers scaled to 0..1. */
export function colourOf(metadata, { model, isInteger }) {
  const isProfiled = metadata.has("icc") && (model === "rgb" || model === "grey");
  const profile = isProfiled ? readProfile(metadata.get("icc")) : {};
  const cicp = metadata.get("cicp") ?? profile.cicp;
  if (cicp?.length === 4 && model !== "chroma") return fromCicp(cicp, isInteger);
  if (profile.curves && isUsable(profile.matrix ?? IDENTITY)) {
    const isLinear = profile.curves.every((curve) => Math.abs(curve(0.2) - 0.2) < 1e-3);
    return { title: "ICC profile", curves: isLinear ? [] : profile.curves, matrix: profile.matrix ?? IDENTITY };
  }
  const interop = textOf(attribute(metadata, "colorInteropID", "string")).split("_")[1];
  const tagged = numbers(metadata.get("chromaticities"), Float32Array, 8) ?? PRIMARIES.get(interop);
  const set = model === "xyz" ? PRIMARIES.get("xyz") : (tagged ?? PRIMARIES.get("rec709"));
  const isColorimetric = nameOf(set) === "xyz" && !metadata.has("hdr/header");
  const neutral = numbers(attribute(metadata, "adoptedNeutral", "v2f"), Float32Array, 2);
  const white = neutral ?? (isColorimetric ? PRIMARIES.get("rec709") : set).slice(6);
  return described(isInteger ? pngCurve(metadata) : LINEAR, set, white);
}
