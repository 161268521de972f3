// A three.js loader for hdrcodec files, which stands in for HDRLoader. docs/javascript.md describes it.
import {
  Cache, DataTexture, DataTextureLoader, FloatType, HalfFloatType, LinearFilter, LinearSRGBColorSpace, NoColorSpace,
  SRGBColorSpace, Texture,
} from "three";

import { HdrCodecError } from "../hdrcodec/_viewer/page/hdrcodec.mjs";
import { decodeInBackground } from "./background.js";
import { PictureFinder, download } from "./download.js";
import { readTexels } from "./texels.js";
import { compileNow } from "./wasm.js";

const SAMPLING = { minFilter: LinearFilter, magFilter: LinearFilter, generateMipmaps: false };

function isHalf(type) {
  if (type === HalfFloatType || type === FloatType) return type === HalfFloatType;
  throw new HdrCodecError("BAD_ARGUMENT", `the data type must be HalfFloatType or FloatType, not ${type}`);
}

function texDataOf({ isData, ...texels }, type) {
  return { ...texels, ...SAMPLING, type, colorSpace: isData ? NoColorSpace : LinearSRGBColorSpace, flipY: true };
}

function fill(texture, { data, width, height, type, colorSpace, flipY }) {
  texture.dispose(); // A renderer may have made an environment of it while it was empty.
  Object.assign(texture, SAMPLING, { image: { data, width, height }, type, colorSpace, flipY, needsUpdate: true });
}

/** WebGL does not flip a bitmap. It takes two steps, since a flip may replace the JPEG's own orientation. */
async function placeholderOf(jpeg) {
  const upright = await createImageBitmap(jpeg);
  const texture = new Texture(await createImageBitmap(upright, { imageOrientation: "flipY" }));
  upright.close();
  return Object.assign(texture, SAMPLING, { colorSpace: SRGBColorSpace, flipY: false, needsUpdate: true });
}

/** The error, with the file's address in its message. */
function named(error, url) {
  if (!(error instanceof HdrCodecError)) return error;
  return new HdrCodecError(error.code, `${url.startsWith("data:") ? "data URL" : url}: ${error.message}`);
}

export class HDRCodecLoader extends DataTextureLoader {
  type = HalfFloatType;
  #aborter = new AbortController();

  setDataType(type) {
    this.type = type;
    return this;
  }

  parse(buffer) {
    return texDataOf(readTexels(compileNow(), buffer, isHalf(this.type)), this.type);
  }

  load(url, onLoad, onProgress, onError, onPlaceholder) {
    const { manager } = this;
    const address = manager.resolveURL((this.path ?? "") + url);
    const texture = new DataTexture();
    const succeed = (texData) => {
      fill(texture, texData);
      onLoad?.(texture, texData);
    };
    const fail = (error) => {
      (onError ?? console.error)(named(error, address));
      manager.itemError(address);
    };
    manager.itemStart(address);
    this.#read(address, onProgress, onPlaceholder).then(succeed, fail).finally(() => manager.itemEnd(address));
    return texture;
  }

  loadAsync(url, onProgress, onPlaceholder) {
    return new Promise((resolve, reject) => this.load(url, resolve, onProgress, reject, onPlaceholder));
  }

  abort() {
    this.#aborter.abort();
    this.#aborter = new AbortController();
    return this;
  }

  /** The placeholder never comes after the outcome. If it cannot be made, the load goes on without it. */
  async #read(url, onProgress, onPlaceholder) {
    const [type, asHalves] = [this.type, isHalf(this.type)];
    const signals = [this.#aborter.signal, this.manager.abortController?.signal].filter(Boolean);
    const signal = AbortSignal.any?.(signals) ?? signals[0];
    const finder = onPlaceholder && new PictureFinder();
    let handedOver;
    const onBytes = (bytes) => {
      const jpeg = finder?.find(bytes);
      if (jpeg) handedOver = placeholderOf(jpeg).then(onPlaceholder, () => {});
    };
    const arriving = this.#fetch(url, signal, onProgress, onBytes);
    const texels = await decodeInBackground(arriving, asHalves).finally(() => handedOver);
    signal.throwIfAborted();
    return texDataOf(texels, type);
  }

  async #fetch(url, signal, onProgress, onBytes) {
    const cached = Cache.get(`file:${url}`);
    if (cached) {
      onBytes(new Uint8Array(cached));
      return cached;
    }
    const { requestHeader: headers, withCredentials, priority, cache } = this;
    const options = { headers, credentials: withCredentials ? "include" : "same-origin", priority, cache, signal };
    const buffer = await download(url, options, onProgress, onBytes);
    Cache.add(`file:${url}`, buffer);
    return buffer;
  }
}
