// The package's main module: the reader that the viewer uses, with its WebAssembly embedded.
import { _openWith } from "../hdrcodec/_viewer/page/hdrcodec.mjs";
import { compile } from "./wasm.js";

export { HdrCodecError } from "../hdrcodec/_viewer/page/hdrcodec.mjs";

export async function open(bytes, options) {
  return _openWith(await compile(), bytes, options);
}
