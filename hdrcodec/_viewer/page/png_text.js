// Exif and ICC data in PNG's text chunks: raw profiles, and ImageMagick's `exif:` keywords.
import { textOf } from "./metadata.js";

const MAX_INFLATED = 1 << 26;
const KEYS = new Map(Object.entries({
  "raw profile type exif": "exif", "raw profile type app1": "exif", "raw profile type icc": "icc",
  "raw profile type icm": "icc", "exif:orientation": "orientation",
}));

/** Empty if the data is damaged or too long. */
async function inflated(bytes) {
  const pieces = [];
  try {
    const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
    for (let size = 0; size <= MAX_INFLATED; size += pieces.at(-1).length) {
      const { done, value } = await reader.read();
      if (done) return new Blob(pieces).text();
      pieces.push(value);
    }
  } catch (error) {
    if (!(error instanceof TypeError || error.code?.startsWith?.("Z_"))) throw error;
  }
  return "";
}

/** The text of a chunk, from the bytes after its keyword. */
async function chunkText(kind, rest) {
  if (kind === "tEXt") return textOf(rest);
  if (kind === "zTXt") return inflated(rest.subarray(1));
  const text = rest.subarray(rest.indexOf(0, rest.indexOf(0, 2) + 1) + 1); // After a language and a translation.
  return rest[0] ? inflated(text) : textOf(text);
}

/** A name, a length and that many bytes in hexadecimal. Exif loses its prefix, and must be a TIFF structure. */
function rawProfile(key, text) {
  const head = text.match(/^\n?[^\n]*\n\s*(\d{1,9})\s/);
  const digits = head ? text.slice(head[0].length).replace(/\s/g, "") : "";
  if (!head || digits.length < 2 * head[1]) return undefined;
  const bytes = Uint8Array.from({ length: +head[1] }, (_, i) => parseInt(digits.slice(2 * i, 2 * i + 2), 16));
  if (key !== "exif") return bytes;
  const exif = textOf(bytes.subarray(0, 6)) === "Exif\0\0" ? bytes.subarray(6) : bytes;
  return ["II", "MM"].includes(textOf(exif.subarray(0, 2))) ? exif : undefined;
}

/** Gives the metadata the shared keys that it lacks and that its text chunks hold. */
export async function addTextTags(metadata) {
  const found = new Map();
  for (const [name, data] of metadata) {
    const kind = name.match(/^png\/(tEXt|zTXt|iTXt)/)?.[1];
    const end = data.indexOf(0);
    const key = kind && end > 0 && KEYS.get(textOf(data.subarray(0, end)).toLowerCase());
    if (!key || metadata.has(key) || found.has(key)) continue;
    const text = await chunkText(kind, data.subarray(end + 1));
    const value = key === "orientation" ? Uint8Array.of(parseInt(text, 10)) : rawProfile(key, text);
    if (value) found.set(key, value);
  }
  if (metadata.has("exif") || found.has("exif")) found.delete("orientation");
  if (metadata.has("png/sRGB")) found.delete("icc");
  for (const [key, value] of found) metadata.set(key, value);
}
