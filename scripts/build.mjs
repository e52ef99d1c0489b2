// Bundles the commands and the library as CommonJS, which Node starts fastest, and writes the code cache and the types.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";
import { bundleCommander } from "./bundle-commander.mjs";

const common = {
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  supported: { "dynamic-import": false },
  outdir: "dist",
  logLevel: "warning",
};
const node = (...args) => execFileSync(process.execPath, args, { stdio: ["ignore", "ignore", "inherit"] });

rmSync("dist", { recursive: true, force: true });
await build({ ...common, entryPoints: ["src/index.ts"] });
await build({ ...common, entryPoints: ["src/host/webassembly-worker.ts"] });
// src/bin/load.ts reads this one as ASCII, and calls it.
await build({
  ...common,
  entryPoints: ["src/cli/main.ts"],
  minify: !process.argv.includes("--no-minify"),
  legalComments: "none",
  banner: { js: "(function (module, require, __dirname) {" },
  footer: { js: "})" },
  plugins: [bundleCommander],
});
const hash = createHash("sha256").update(readFileSync("dist/main.js"));
const commands = ["cli", "cc", "launch", "resident", "warm"];
await build({
  ...common,
  entryPoints: commands.map((name) => `src/bin/${name}.ts`),
  banner: { js: "#!/usr/bin/env node" },
  define: {
    BUILT_FOR: JSON.stringify(`${process.versions.v8}-${process.platform}-${process.arch}`),
    BUNDLE_HASH: JSON.stringify(hash.digest("hex").slice(0, 16)),
  },
});
for (const name of commands) chmodSync(`dist/${name}.js`, 0o755);
for (const name of readdirSync("src/resident").filter((each) => each.endsWith(".c")))
  cpSync(`src/resident/${name}`, `dist/${name}`);
cpSync("examples/src", "dist/samples", { recursive: true });
cpSync("fixtures/overhead/with_defer.c", "dist/samples/with_defer.c");
node("dist/warm.js", "dist/main.cache", "fixtures/run");

if (!process.argv.includes("--no-types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  node(tsc, "--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist/types");
}
