// Reads the HDR master in an hdrcodec JPEG, in a browser, a worker or Node.js. docs/javascript.md describes it.
// The offsets are those of hdrcodec.h's structs, to which binding/web/layout.c holds them.

const CODES = [null, "DAMAGED", "UNSUPPORTED", "PAST_LIMIT", "NO_MEMORY", "NO_MASTER", "BAD_ARGUMENT"];
const ARRAYS = {
  uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array,
  float16: Uint16Array, float32: Float32Array, float64: Float64Array,
  int8: Int8Array, int16: Int16Array, int32: Int32Array,
};
const ADDRESSABLE = 2 ** 32 - 1;
const MESSAGE_SIZE = 160;

export class HdrCodecError extends Error {
  name = "HdrCodecError";

  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

function expect(condition, code, message) {
  if (!condition) throw new HdrCodecError(code, message);
}

const isCount = (value) => Number.isInteger(value) && value >= 0 && value <= ADDRESSABLE;

let compiled;
let spare; // A weak reference to the heap of the file that was closed last. Fresh pages are slow.

async function compile() {
  const url = new URL("./hdrcodec.wasm", import.meta.url);
  if (url.protocol === "file:") {
    const name = ["node:fs", "promises"].join("/"); // A bundler would try to follow a literal name.
    const { readFile } = await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
    return WebAssembly.compile(await readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`hdrcodec.wasm cannot be fetched: status ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/** Checks a file's structure, and resolves to a `Master`. The bytes are copied. */
export async function open(bytes, options) {
  compiled ??= compile().catch((error) => {
    compiled = undefined;
    throw error;
  });
  return _openWith(await compiled, bytes, options);
}

/** The same at once, given the compiled WebAssembly. It is private to the npm package, which embeds that. */
export function _openWith(module, bytes, { memoryLimit = 2 ** 31 } = {}) {
  const isView = ArrayBuffer.isView(bytes);
  expect(isView || bytes instanceof ArrayBuffer, "BAD_ARGUMENT", "expected an ArrayBuffer or a typed array");
  expect(memoryLimit >= 0, "BAD_ARGUMENT", "the memory limit is not a number of bytes");
  const heap = spare?.deref() ?? new Heap(new WebAssembly.Instance(module).exports);
  spare = undefined;
  const data = isView ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength) : new Uint8Array(bytes);
  return new Master(heap, data, Math.min(memoryLimit, ADDRESSABLE));
}

/** The memory and functions of one instance. Its buffer is replaced whenever it grows. */
class Heap {
  constructor(exports) {
    this.exports = exports;
    this.message = this.allocate(MESSAGE_SIZE);
  }

  allocate(size) {
    const address = size <= ADDRESSABLE && this.exports.malloc(size) >>> 0;
    expect(address, "NO_MEMORY", "not enough memory");
    return address;
  }

  /** Lends `use` some memory. */
  borrow(size, use) {
    const address = this.allocate(size);
    try {
      return use(address);
    } finally {
      this.exports.free(address);
    }
  }

  call(name, ...values) {
    const code = CODES[this.exports[`hdrcodec_${name}`](...values, this.message)];
    if (code) throw new HdrCodecError(code, decoded(this.bytes(this.message, MESSAGE_SIZE)).split("\0")[0]);
  }

  bytes = (at, size) => new Uint8Array(this.exports.memory.buffer, at, size);
  words = (at, count) => new Uint32Array(this.exports.memory.buffer, at, count);
  word = (at) => this.words(at, 1)[0];
  long = (at) => this.word(at) + this.word(at + 4) * 2 ** 32;
  real = (at) => new Float64Array(this.exports.memory.buffer, at, 1)[0];
  flag = (at) => this.bytes(at, 1)[0] !== 0;
  blob = (at) => this.bytes(this.word(at), this.word(at + 4)).slice();
  text = (at) => decoded(this.blob(at));
  list = (countAt, itemsAt, size, read) =>
    Array.from({ length: this.word(countAt) }, (_, index) => read(this, this.word(itemsAt) + index * size));
}

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
const decoded = (bytes) => utf8.decode(bytes);

const readChannel = (heap, at) => ({
  name: heap.text(at),
  type: Object.keys(ARRAYS)[heap.word(at + 8)],
  width: heap.word(at + 16),
  height: heap.word(at + 20),
  maxError: heap.real(at + 24),
  lossy: null,
});

const readBound = (heap, at) => ({ share: heap.real(at), floor: heap.real(at + 8) });

const readPart = (heap, at) => ({
  name: heap.text(at),
  width: heap.word(at + 8),
  height: heap.word(at + 12),
  level: [heap.word(at + 16), heap.word(at + 20)],
  rgbe: heap.flag(at + 24),
  channels: heap.list(at + 28, at + 32, 32, readChannel),
  metadata: new Map(),
});

const readEntry = (heap, at) => [heap.word(at), heap.text(at + 4), heap.blob(at + 12)];

const readSource = (heap, at) => ({
  name: heap.text(at),
  size: heap.long(at + 8),
  sha256: Array.from(heap.bytes(at + 16, 32), (byte) => byte.toString(16).padStart(2, "0")).join(""),
  isCarried: heap.flag(at + 48),
});

function readInfo(heap, at) {
  const parts = heap.list(at + 28, at + 36, 36, readPart);
  parts.forEach(({ channels }, part) => {
    const bounds = heap.word(heap.word(at + 64) + 4 * part);
    channels.forEach((channel, index) => (channel.bound = readBound(heap, bounds + 16 * index)));
  });
  for (const [part, key, value] of heap.list(at + 32, at + 40, 20, readEntry)) parts[part].metadata.set(key, value);
  const lossy = heap.word(at + 60);
  for (const [index, { channels }] of lossy ? parts.entries() : []) {
    const qualities = heap.bytes(heap.word(lossy + 4 * index), channels.length);
    channels.forEach((channel, place) => (channel.lossy = qualities[place] || null));
  }
  return {
    width: heap.word(at),
    height: heap.word(at + 4),
    orientation: heap.word(at + 8),
    sourceFormat: heap.text(at + 12),
    layer: heap.text(at + 20),
    parts,
    sampleBytes: heap.long(at + 48),
    source: heap.word(at + 56) ? readSource(heap, heap.word(at + 56)) : null,
  };
}

const byteSize = ({ type }, { width, height }) => width * height * ARRAYS[type].BYTES_PER_ELEMENT;

/** An open file. It has an instance to itself, so one that is never closed leaks nothing. */
class Master {
  #heap;
  #file;
  #limit;
  #owned;

  constructor(heap, data, memoryLimit) {
    expect(data.length <= memoryLimit, "PAST_LIMIT", "the file is larger than the memory limit allows");
    const input = heap.allocate(data.length);
    const handle = heap.allocate(4);
    heap.bytes(input, data.length).set(data);
    heap.call("open", input, data.length, memoryLimit, handle);
    this.#heap = heap;
    this.#file = heap.word(handle);
    this.#limit = memoryLimit;
    this.#owned = [handle, input];
    Object.assign(this, readInfo(heap, heap.exports.hdrcodec_describe(this.#file) >>> 0));
  }

  /** Some channels of a part, by name or index, as `{name, type, width, height, samples}`. */
  decode({ part = 0, channels, region } = {}) {
    this.#expectSamples();
    expect(isCount(part) && part < this.parts.length, "BAD_ARGUMENT", "there is no such part");
    const all = this.parts[part].channels;
    const indices = (channels ?? [...all.keys()]).map((it) => (isCount(it) ? it : all.findIndex((c) => c.name === it)));
    expect(indices.every((index) => all[index]), "BAD_ARGUMENT", "there is no such channel");
    const bySize = new Map();
    for (const index of new Set(indices)) {
      const size = `${all[index].width} ${all[index].height}`;
      (bySize.get(size) ?? bySize.set(size, []).get(size)).push(index);
    }
    expect(!region || bySize.size < 2, "BAD_ARGUMENT", "a region needs channels of one size");
    const total = indices.reduce((sum, index) => sum + byteSize(all[index], region ?? all[index]), 0);
    const planes = new Map([...bySize.values()].flatMap((group) => this.#decodeAlike(part, group, region, total)));
    return indices.map((index) => planes.get(index));
  }

  /** For each part, all its channels. It also tests the checksums that no single part needs. */
  decodeAll() {
    this.#expectSamples();
    return this.#withOutput(this.sampleBytes, this.sampleBytes, (at) => {
      this.#heap.call("decode_all", this.#file, at, this.sampleBytes);
      const next = (channel) => this.#plane(channel, channel, (at += byteSize(channel, channel)));
      return this.parts.map((part) => part.channels.map(next));
    });
  }

  /** The bytes of a carried source, checked against their SHA-256. */
  carried() {
    expect(this.source?.isCarried, "UNSUPPORTED", "it does not carry its source file");
    return this.#withOutput(this.source.size, this.source.size, (at) => {
      this.#heap.call("restore", this.#file, at, this.source.size);
      return this.#heap.bytes(at, this.source.size).slice();
    });
  }

  close() {
    if (!this.#heap) return;
    this.#heap.exports.hdrcodec_close(this.#file);
    for (const address of this.#owned) this.#heap.exports.free(address);
    spare = new WeakRef(this.#heap);
    this.#heap = null;
  }

  #expectSamples() {
    expect(!this.source?.isCarried, "UNSUPPORTED", "it carries its source file in the place of samples");
  }

  #decodeAlike(part, indices, region, total) {
    const channels = indices.map((index) => this.parts[part].channels[index]);
    const { x = 0, y = 0, width, height } = region ?? channels[0];
    const isInside = x + width <= channels[0].width && y + height <= channels[0].height && width && height;
    const isWhole = [x, y, width, height].every(isCount);
    expect(isWhole && isInside, "BAD_ARGUMENT", "the region is empty, or leaves the picture");
    const sizes = channels.map((channel) => byteSize(channel, { width, height }));
    const head = 16 + 20 * indices.length;
    return this.#withOutput(sizes.reduce((a, b) => a + b, head), total, (at) => {
      let end = at + head;
      const ends = sizes.map((size) => (end += size));
      const outputs = indices.flatMap((index, i) => [index, ends[i] - sizes[i], sizes[i], 0, 0]);
      this.#heap.words(at, head / 4).set([x, y, width, height].concat(outputs));
      this.#heap.call("decode", this.#file, part, at, at + 16, indices.length);
      return indices.map((index, i) => [index, this.#plane(channels[i], { width, height }, ends[i])]);
    });
  }

  /** A copy of the samples that stop at `end`. */
  #plane({ name, type }, { width, height }, end) {
    const size = byteSize({ type }, { width, height });
    return { name, type, width, height, samples: new ARRAYS[type](this.#heap.bytes(end - size, size).slice().buffer) };
  }

  /** Lends `use` the room for a call's output. `total` is the size of all that the caller is to get. */
  #withOutput(size, total, use) {
    expect(this.#heap, "BAD_ARGUMENT", "the file is closed");
    expect(total <= this.#limit, "PAST_LIMIT", "the result is larger than the memory limit allows");
    return this.#heap.borrow(size, use);
  }
}
