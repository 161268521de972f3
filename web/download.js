// Fetches a file, and finds its JPEG picture while the master is still on its way. three.js's FileLoader cannot
// serve, since it shows no byte before the last.

const [FILL, SOI, EOI, SOS, APP9] = [0xff, 0xd8, 0xd9, 0xda, 0xe9];

/** Follows the markers of a growing file as far as the master's first segment after the scans. */
export class PictureFinder {
  #at = 0;
  #hasScan = false;

  /** The picture as a JPEG file of its own, the first time that `bytes` has all of it. */
  find(bytes) {
    while (this.#at + 4 <= bytes.length) {
      const at = bytes.indexOf(FILL, this.#at);
      this.#at = at < 0 ? bytes.length : at;
      if (this.#at + 4 > bytes.length) break;
      const marker = bytes[at + 1];
      if (marker === EOI || (marker === APP9 && this.#hasScan)) {
        this.#at = Infinity;
        if (marker === APP9) return new Blob([bytes.subarray(0, at), Uint8Array.of(FILL, EOI)], { type: "image/jpeg" });
      }
      const hasNoBody = marker === 0 || marker === FILL || (marker >= 0xd0 && marker <= SOI);
      this.#at += hasNoBody ? 1 : 2 + 256 * bytes[at + 2] + bytes[at + 3];
      this.#hasScan ||= marker === SOS;
    }
  }
}

function appended(bytes, piece) {
  const length = bytes.length + piece.length;
  const fits = length <= bytes.buffer.byteLength;
  const longer = new Uint8Array(fits ? bytes.buffer : new ArrayBuffer(2 * length), 0, length);
  if (!fits) longer.set(bytes);
  longer.set(piece, bytes.length);
  return longer;
}

function progressEvent(loaded, total) {
  const facts = { lengthComputable: total > 0, loaded, total };
  return typeof ProgressEvent === "undefined" ? facts : new ProgressEvent("progress", facts);
}

/** Resolves to an ArrayBuffer. `onBytes` is given all that has come so far, after each piece. */
export async function download(url, options, onProgress, onBytes) {
  const response = await fetch(url, options);
  if (response.status !== 200 && response.status !== 0) {
    const message = `fetch for "${response.url}" responded with ${response.status}: ${response.statusText}`;
    throw Object.assign(new Error(message), { response });
  }
  const total = Number(response.headers.get("X-File-Size") ?? response.headers.get("Content-Length")) || 0;
  let bytes = new Uint8Array();
  for (const reader = response.body.getReader(); ; ) {
    const { done, value } = await reader.read();
    if (done) return bytes.buffer.slice(0, bytes.length);
    bytes = appended(bytes, value);
    onProgress?.(progressEvent(bytes.length, total));
    onBytes(bytes);
  }
}
