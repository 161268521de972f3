// Builds the npm package's modules in web/dist. `npm pack` runs it.
// The WebAssembly and the worker are embedded, since no way to name another file works in every bundler.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const DIST = join(ROOT, "web/dist");
const WASM = "hdrcodec/_viewer/page/hdrcodec.wasm";
const IS_WINDOWS = process.platform === "win32";
const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json")));

/** The output goes to stderr, as `npm pack` answers on stdout. Its --dry-run is not meant for what runs here. */
function run(program, words, options) {
  const env = { ...process.env, npm_config_dry_run: "false" };
  execFileSync(program, words, { cwd: ROOT, env, stdio: ["ignore", 2, 2], ...options });
}

/** In a fresh checkout, the Python package's build compiles the WebAssembly. */
function buildWasm() {
  const folder = mkdtempSync(join(tmpdir(), "hdrcodec-"));
  try {
    const python = process.env.PYTHON ?? (IS_WINDOWS ? "python" : "python3");
    run(python, ["-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, "."]);
    copyFileSync(join(folder, WASM), join(ROOT, WASM));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** npx fetches esbuild if `npm install` has not. */
function bundle(...words) {
  const flags = ["--bundle", "--target=es2022", "--log-level=warning", ...words];
  run("npx", ["--yes", `esbuild@${devDependencies.esbuild}`, ...flags], { shell: IS_WINDOWS });
}

if (!existsSync(join(ROOT, WASM))) buildWasm();
rmSync(DIST, { recursive: true, force: true });
bundle("web/worker.js", "--format=esm", "--minify", "--outfile=web/dist/worker.txt");
bundle(
  ...["web/index.js", "web/three.js", "--format=esm", "--splitting", "--external:three"],
  ...["--loader:.wasm=base64", "--chunk-names=reader", "--outdir=web/dist"],
);
rmSync(join(DIST, "worker.txt"));
