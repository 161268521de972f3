// The loader's worker. It answers each request with texels or a fault, in the order that they come.
import { readTexels } from "./texels.js";

onmessage = ({ data: [module, bytes, isHalf] }) => {
  try {
    const texels = readTexels(module, bytes, isHalf);
    postMessage({ texels }, [texels.data.buffer]);
  } catch ({ code, message }) {
    postMessage({ fault: { code, message } });
  }
};
