// Decodes in a worker that all loaders share, or on the calling thread where no worker can run.
import { HdrCodecError } from "../hdrcodec/_viewer/page/hdrcodec.mjs";
import WORKER_SOURCE from "./dist/worker.txt";
import { readTexels } from "./texels.js";
import { compile } from "./wasm.js";

const IDLE_MILLISECONDS = 5000; // Only ending the worker gives back the memory of the largest picture.

let worker; // Null once it has failed to start, as under a Content-Security-Policy without `blob:`.
let workerUrl, idleTimer;
let users = 0;
const waiting = [];

function giveUp() {
  worker?.terminate();
  worker = null;
  for (const settle of waiting.splice(0)) settle({});
}

function start() {
  if (typeof Worker === "undefined") return giveUp();
  try {
    workerUrl ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));
    worker = new Worker(workerUrl, { name: "hdrcodec" });
    worker.onmessage = ({ data }) => waiting.shift()(data);
    worker.onerror = (event) => (event.preventDefault(), giveUp());
  } catch {
    giveUp();
  }
}

function stop() {
  worker?.terminate();
  worker &&= undefined;
}

/** The worker's answer, which is empty if there is no worker. The bytes are copied, as a cache may hold them. */
function ask(request) {
  if (!worker) return {};
  worker.postMessage(request);
  return new Promise((resolve) => waiting.push(resolve));
}

/** The texels of a file, given a promise of its bytes. The worker starts while those arrive. */
export async function decodeInBackground(arriving, isHalf) {
  users++;
  clearTimeout(idleTimer);
  if (worker === undefined) start();
  try {
    const request = [...(await Promise.all([compile(), arriving])), isHalf];
    const { texels, fault } = await ask(request);
    if (fault) throw fault.code ? new HdrCodecError(fault.code, fault.message) : new Error(fault.message);
    return texels ?? readTexels(...request);
  } finally {
    if (!--users && worker) idleTimer = setTimeout(stop, IDLE_MILLISECONDS);
  }
}
