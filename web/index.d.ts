/** Reads the HDR master in an hdrcodec JPEG. */

export type ErrorCode = "DAMAGED" | "UNSUPPORTED" | "PAST_LIMIT" | "NO_MEMORY" | "NO_MASTER" | "BAD_ARGUMENT";

/** Why a file could not be read. The message is one line. */
export class HdrCodecError extends Error {
  constructor(code: ErrorCode, message: string);
  name: "HdrCodecError";
  code: ErrorCode;
}

/** The array that holds each type of sample. Halves come as their bits. */
export interface SampleArrays {
  uint8: Uint8Array;
  uint16: Uint16Array;
  uint32: Uint32Array;
  float16: Uint16Array;
  float32: Float32Array;
  float64: Float64Array;
  int8: Int8Array;
  int16: Int16Array;
  int32: Int32Array;
}

export type SampleType = keyof SampleArrays;

export interface Channel {
  name: string;
  type: SampleType;
  /** Less than the part's if the channel is subsampled. */
  width: number;
  height: number;
  /** 0, or the share of its magnitude by which the writer may have moved a sample. */
  maxError: number;
  /** A sample moved by at most that share of its magnitude or the floor, whichever is more. */
  bound: { share: number; floor: number };
  /** The quality at which the lossy coder changed the channel. No bound then holds. */
  lossy: number | null;
}

export interface Part {
  name: string;
  width: number;
  height: number;
  /** The mip or rip level, across and down. */
  level: [number, number];
  /** Radiance: of four byte channels, each of the first three times 2^(last - 136), or 0 where the last is 0. */
  rgbe: boolean;
  channels: Channel[];
  metadata: Map<string, Uint8Array>;
}

/** The file that the master was read from. */
export interface Source {
  /** Never use it as a path. */
  name: string;
  size: number;
  sha256: string;
  /** It stands in the place of samples, so only `carried` works. */
  isCarried: boolean;
}

export interface Region {
  x?: number;
  y?: number;
  width: number;
  height: number;
}

/** One channel's samples, row after row. Testing `type` narrows `samples`. */
export type Plane = {
  [Type in SampleType]: { name: string; type: Type; width: number; height: number; samples: SampleArrays[Type] };
}[SampleType];

export interface DecodeOptions {
  /** The default is 0. */
  part?: number;
  /** Names or indices. The default is all of the part's. */
  channels?: readonly (string | number)[];
  region?: Region;
}

/** An open file. */
export interface Master {
  /** The size of the JPEG picture. */
  readonly width: number;
  readonly height: number;
  /** How the JPEG picture is turned from the samples, as Exif's 1 to 8. */
  readonly orientation: number;
  /** The names of the part and the channels that the JPEG shows, or empty. */
  readonly layer: string;
  /** Such as "exr", or empty. */
  readonly sourceFormat: string;
  /** The size of all channels of all parts. */
  readonly sampleBytes: number;
  readonly parts: Part[];
  readonly source: Source | null;
  decode(options?: DecodeOptions): Plane[];
  /** The planes of each part, with all checksums tested. */
  decodeAll(): Plane[][];
  /** The bytes of a carried source. */
  carried(): Uint8Array;
  /** Frees memory for the next file sooner than the garbage collector would. */
  close(): void;
}

export interface OpenOptions {
  /** In bytes, for each of the file, a call's result and the decoder's working memory. The default is 2 GiB. */
  memoryLimit?: number;
}

/** Checks a file's structure. The bytes are copied. */
export function open(bytes: ArrayBuffer | ArrayBufferView, options?: OpenOptions): Promise<Master>;
