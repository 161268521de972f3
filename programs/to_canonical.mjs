// Writes a file's canonical bytes, as the conformance suite's run.py expects:  node to_canonical.mjs IN.jpg OUT.raw
import { readFile, writeFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";

import { HdrCodecError, open } from "../hdrcodec/_viewer/page/hdrcodec.mjs";

/** Resolves to what is wrong with the file, or to nothing. */
export async function convert(input, output) {
  try {
    const master = await open(await readFile(input), { memoryLimit: 2 ** 30 });
    const pieces = master.source?.isCarried ? [master.carried()] : master.decodeAll().flat().map((it) => it.samples);
    await writeFile(output, Buffer.concat(pieces.map((piece) => new Uint8Array(piece.buffer))));
    return "";
  } catch (error) {
    if (error instanceof HdrCodecError) return `${input}: ${error.message}`;
    throw error;
  }
}

if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  const fault = await convert(process.argv[2], process.argv[3]);
  if (fault) console.error(fault);
  process.exitCode = fault ? 1 : 0;
}
