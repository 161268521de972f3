// One file, from its first byte until it is closed. It knows nothing of the page.
import { readWhole } from "./loading.js";

export const isAbort = (error) => error?.name === "AbortError";

export class OpenFile {
  /** `loading`, `ready`, `plain`, `carried` or `failed`, and for the last the error. */
  status = "loading";
  error;
  /** The share that has been read, and then the size in bytes. */
  progress = 0;
  size;
  /** What the worker's `open` says of it. */
  info;
  /** A carried source file, as a Blob. */
  source;
  #decoder;
  #abort = new AbortController();
  #jpeg;
  #bitmap;

  /** `onProgress` is called whenever more is known. `opened` resolves once the status is no longer `loading`. */
  constructor(name, entry, decoder, onProgress = () => {}) {
    [this.name, this.entry] = [name, entry];
    this.#decoder = decoder;
    this.opened = this.#load(entry, onProgress).catch((error) => {
      this.error = error;
      this.status = error.code === "NO_MASTER" ? "plain" : "failed";
    });
  }

  async #load(entry, report) {
    const { signal } = this.#abort;
    const onPicture = (blob) => (this.#jpeg = blob);
    const onProgress = (share) => {
      this.progress = share;
      report();
    };
    const bytes = await readWhole(await entry.open(signal), { onPicture, onProgress, signal });
    this.size = bytes.byteLength;
    this.info = await this.ask("open", bytes);
    if (this.info.source?.isCarried) this.source = await this.ask("carried");
    this.status = this.source ? "carried" : "ready";
    report();
  }

  get isClosed() {
    return this.#abort.signal.aborted;
  }

  close() {
    if (this.isClosed) return;
    this.#abort.abort();
    this.#decoder.release((this.size ?? 0) + (this.info?.sampleBytes ?? 0), this.#abort.signal.reason);
    this.#jpeg = this.#bitmap = undefined;
  }

  /** One of the requests in worker.js. Once the file is closed, it fails with an AbortError. */
  async ask(name, ...values) {
    this.#abort.signal.throwIfAborted();
    return this.#decoder.ask(name, ...values);
  }

  /** The JPEG as a bitmap, if it has arrived. If the browser cannot decode it, the decoder will say what is wrong. */
  async jpeg() {
    this.#abort.signal.throwIfAborted();
    return this.#jpeg && (this.#bitmap ??= createImageBitmap(this.#jpeg).catch(() => undefined));
  }

  /** The nearest that a ready file has to a state's layer and channel, as indices, and what it `lacks` of them. */
  choose({ layer: title, channel: key }) {
    const { layers, main } = this.info;
    const found = layers.findIndex((layer) => layer.title === title);
    const index = found < 0 ? main : found;
    const { channels } = layers[index];
    const channel = channels.findIndex((each) => each.key === key);
    const lacks = title && found < 0 ? `layer ${title}` : key && channel < 0 ? `channel ${key.toUpperCase()}` : "";
    return { index, layer: layers[index], channel: channel < 0 || channels.length < 2 ? null : channel, lacks };
  }
}
