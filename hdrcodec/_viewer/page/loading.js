// Reads a file as it arrives, and gives out its JPEG as soon as that is whole.

const [SOS, EOI, APP9] = [0xda, 0xd9, 0xe9];
const IDENTIFIER = new TextEncoder().encode("HDRCODEC\0");

/** Makes a function that takes the bytes so far, and returns where the picture ends once that is known. */
function pictureEndFinder() {
  let at = 2;
  let hasScan = false;
  return (bytes) => {
    while (at + 4 + IDENTIFIER.length <= bytes.length) {
      const marker = bytes[at + 1];
      if (bytes[at] !== 0xff || marker === 0 || marker === 0xff || (marker >= 0xd0 && marker < EOI)) {
        const next = bytes.indexOf(0xff, at + 1);
        at = next < 0 ? bytes.length : next;
        continue;
      }
      const isPayload = marker === APP9 && IDENTIFIER.every((byte, i) => bytes[at + 4 + i] === byte);
      if (marker === EOI || (hasScan && isPayload)) return at;
      hasScan ||= marker === SOS;
      at += 2 + ((bytes[at + 2] << 8) | bytes[at + 3]);
    }
  };
}

/** Resolves to all the bytes. `onPicture` gets a Blob once, and `onProgress` fractions. */
export async function readWhole({ stream, size }, { onPicture, onProgress, signal }) {
  const bytes = new Uint8Array(size);
  const findEnd = pictureEndFinder();
  let filled = 0;
  let end;
  const give = () => onPicture(new Blob([bytes.subarray(0, end), Uint8Array.of(0xff, EOI)], { type: "image/jpeg" }));
  const write = (piece) => {
    bytes.set(piece, filled);
    filled += piece.length;
    if (!end && (end = findEnd(bytes.subarray(0, filled)))) give();
    onProgress(filled / size);
  };
  await stream.pipeTo(new WritableStream({ write }), { signal });
  if (!end) give();
  return bytes.buffer;
}

/** An entry of the list has a name, and opens as a stream of a known size. Its stamp changes with its file. */
export const localEntry = (file) => ({
  name: file.name,
  stamp: `${file.size} ${file.lastModified}`,
  open: async () => ({ stream: file.stream(), size: file.size }),
});

async function fetched(url, signal) {
  const response = await fetch(url, { signal }).catch(() => {
    throw new Error("hdrcodec view is no longer running");
  });
  if (!response.ok) throw new Error("it is no longer there, or cannot be read");
  return response;
}

/** The entries that `hdrcodec view` serves. */
export async function servedEntries(shelf) {
  return (await (await fetched(shelf)).json()).map(([key, name, stamp]) => ({
    name,
    stamp,
    isServed: true,
    async open(signal) {
      const response = await fetched(`${shelf}/${key}`, signal);
      return { stream: response.body, size: Number(response.headers.get("Content-Length")) };
    },
  }));
}
