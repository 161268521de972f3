// Reads the keys of bitstream-spec/metadata.md. A value of the wrong form counts as absent.

export const viewOf = (bytes) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
export const textOf = (bytes) => new TextDecoder().decode(bytes);

/** The value of an OpenEXR attribute of this type. */
export function attribute(metadata, name, type) {
  const bytes = metadata.get(`exr/${name}`);
  return bytes && textOf(bytes.subarray(0, type.length + 1)) === `${type}\0` ? bytes.slice(type.length + 1) : undefined;
}

export const numbers = (bytes, Type, count) =>
  bytes?.length === count * Type.BYTES_PER_ELEMENT ? [...new Type(bytes.slice().buffer)] : undefined;

/** The bits of a sample, if the source gave it fewer than its type has. */
export const depthOf = (metadata) =>
  (metadata.get("tif/bits") ?? metadata.get("dpx/bits") ?? metadata.get("cin/bits"))?.[0];

function exifOrientation(exif) {
  try {
    const view = viewOf(exif);
    const short = (at) => view.getUint16(at, exif[0] === 0x49);
    const start = view.getUint32(4, exif[0] === 0x49);
    for (let at = start + 2, left = short(start); left; left--, at += 12) if (short(at) === 274) return short(at + 8);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}

/** OpenEXR's name for the colour space, which its ACES flag overrides. Empty for "unknown" or none. */
export function interopId(metadata) {
  if (numbers(attribute(metadata, "acesImageContainerFlag", "int"), Int32Array, 1)?.[0] === 1) return "lin_ap0_scene";
  const name = textOf(attribute(metadata, "colorInteropID", "string")).replaceAll("\0", "").trim();
  return name === "unknown" ? "" : name;
}

/** The metadata of a part. A reduced level has that of the full one before it, and a later OpenEXR part has the
 * colour tags of the first where it has none. */
export function metadataOf(parts, index) {
  const isFull = (part, at) => at <= index && !part.level[0] && !part.level[1];
  const { metadata } = parts.findLast(isFull) ?? parts[index];
  if (!metadata.has("exr/chunkCount")) return metadata;
  const names = metadata.has("exr/colorInteropID") ? [] : ["exr/colorInteropID", "exr/acesImageContainerFlag"];
  const inherited = [...parts[0].metadata].filter(([key]) => key === "chromaticities" || names.includes(key));
  return new Map([...inherited, ...metadata]);
}

/** How a part lies: its size, its first pixel's coordinates, its turn, its pixels' shape and its display window. */
export function geometryOf(parts, index) {
  const { width, height, level } = parts[index];
  const metadata = metadataOf(parts, index);
  const box = (name) => numbers(attribute(metadata, name, "box2i"), Int32Array, 4);
  const [data, display] = [box("dataWindow"), box("displayWindow")];
  const turn = metadata.get("orientation")?.[0] ?? (metadata.has("exif") && exifOrientation(metadata.get("exif")));
  const [aspect] = numbers(attribute(metadata, "pixelAspectRatio", "float"), Float32Array, 1) ?? [];
  const isFramed = data && display && !level[0] && !level[1] && `${data}` !== `${display}`;
  return {
    width,
    height,
    origin: data?.slice(0, 2) ?? [0, 0],
    orientation: turn >= 1 && turn <= 8 ? turn : 1,
    aspect: aspect >= 0.1 && aspect <= 10 ? aspect : 1,
    frame: isFramed
      ? [display[0] - data[0], display[1] - data[1], display[2] - display[0] + 1, display[3] - display[1] + 1]
      : null,
  };
}
