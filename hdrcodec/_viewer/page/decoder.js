// The page's end of a worker, which holds one file at a time.

const MOST_IDLE = 8;
const MOST_KEPT_BYTES = 2 ** 27; // A worker's memory never shrinks, so one that held more is not used again.
const idle = [];

export class Decoder {
  #worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  #waiting = new Map();
  #count = 0;
  #broken;

  /** Starting a worker takes longer than decoding a small frame, so they are used again. */
  static take() {
    return idle.pop() ?? new Decoder();
  }

  constructor() {
    this.#worker.onmessage = ({ data: { id, result, fault } }) => {
      const request = this.#waiting.get(id);
      this.#waiting.delete(id);
      if (fault) request?.reject(Object.assign(new Error(fault.message), fault));
      else request?.resolve(result);
    };
    this.#worker.onerror = () => this.#break(new Error("the decoder could not be started"));
  }

  /** Buffers among the values are handed over, not copied. */
  ask(name, ...values) {
    if (this.#broken) return Promise.reject(this.#broken);
    this.#worker.postMessage([++this.#count, name, values], values.filter((value) => value instanceof ArrayBuffer));
    return new Promise((resolve, reject) => this.#waiting.set(this.#count, { resolve, reject }));
  }

  /** Frees a file that took so many bytes. Work that is under way stops, and its requests fail with `reason`. */
  release(bytes, reason) {
    if (this.#broken || this.#waiting.size || bytes > MOST_KEPT_BYTES || idle.length >= MOST_IDLE) {
      this.#worker.terminate();
      return this.#break(reason);
    }
    this.#worker.postMessage([0, "close", []]);
    idle.push(this);
  }

  #break(error) {
    this.#broken = error;
    for (const { reject } of this.#waiting.values()) reject(error);
    this.#waiting.clear();
  }
}
