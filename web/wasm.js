// The WebAssembly module, compiled on first use. The build embeds its bytes as base64.
import base64 from "../hdrcodec/_viewer/page/hdrcodec.wasm";

let compiled, compiling;

function bytes() {
  const text = atob(base64);
  const result = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) result[i] = text.charCodeAt(i);
  return result;
}

export const compile = async () => (compiled ??= await (compiling ??= WebAssembly.compile(bytes())));

export const compileNow = () => (compiled ??= new WebAssembly.Module(bytes()));
