// The page's end of a worker. Closing it stops its work and frees its memory, and its requests never settle.

export class Decoder {
  #worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  #waiting = new Map();
  #count = 0;
  #broken;

  constructor() {
    this.#worker.onmessage = ({ data: { id, result, fault } }) => {
      const request = this.#waiting.get(id);
      this.#waiting.delete(id);
      if (fault) request?.reject(Object.assign(new Error(fault.message), fault));
      else request?.resolve(result);
    };
    this.#worker.onerror = () => {
      this.#broken = new Error("the decoder could not be started");
      for (const { reject } of this.#waiting.values()) reject(this.#broken);
    };
  }

  /** Buffers among the values are handed over, not copied. */
  ask(name, ...values) {
    if (this.#broken) return Promise.reject(this.#broken);
    this.#worker.postMessage([++this.#count, name, values], values.filter((value) => value instanceof ArrayBuffer));
    return new Promise((resolve, reject) => this.#waiting.set(this.#count, { resolve, reject }));
  }

  close() {
    this.#worker.terminate();
    this.#waiting.clear();
  }
}

/** Wraps a task so that one runs at a time. Calls made meanwhile become a single one after it. */
export function coalesced(task, onError) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    for (isRunning = true; isWanted; await task().catch(onError)) isWanted = false;
    isRunning = false;
  };
}
