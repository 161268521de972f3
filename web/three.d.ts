import { DataTextureLoader } from "three";
import type {
  ColorSpace, DataTexture, FloatType, HalfFloatType, LinearFilter, LoadingManager, Texture, TextureDataType,
} from "three";

/** RGBA texels, from the top row down. */
export interface HDRCodecTexData {
  width: number;
  height: number;
  /** The bits of halves, or float32. */
  data: Uint16Array | Float32Array;
  type: typeof HalfFloatType | typeof FloatType;
  /** Linear sRGB for light, and none for data such as depth. */
  colorSpace: ColorSpace;
  minFilter: typeof LinearFilter;
  magFilter: typeof LinearFilter;
  generateMipmaps: boolean;
  flipY: boolean;
  /** A Radiance source's header and two of its fields, which are not applied. Otherwise empty, 1 and 1. */
  header: string;
  gamma: number;
  exposure: number;
}

/** Loads the HDR master in an hdrcodec JPEG, as HDRLoader loads a Radiance file. */
export class HDRCodecLoader extends DataTextureLoader {
  constructor(manager?: LoadingManager);

  /** HalfFloatType, the default, or FloatType. */
  type: TextureDataType;
  setDataType(type: TextureDataType): this;

  /**
   * Returns a texture that is filled once a worker has decoded the file.
   * `onPlaceholder` is given the JPEG picture as soon as that has arrived. The caller disposes of it.
   */
  load(
    url: string,
    onLoad?: (texture: DataTexture, texData: HDRCodecTexData) => void,
    onProgress?: (event: ProgressEvent) => void,
    onError?: (error: unknown) => void,
    onPlaceholder?: (texture: Texture) => void,
  ): DataTexture;

  loadAsync(
    url: string,
    onProgress?: (event: ProgressEvent) => void,
    onPlaceholder?: (texture: Texture) => void,
  ): Promise<DataTexture>;

  /** Decodes at once, on the calling thread. */
  parse(buffer: ArrayBuffer | ArrayBufferView): HDRCodecTexData;

  /** Makes the loads in progress fail with an AbortError. */
  abort(): this;
}
