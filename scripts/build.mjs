// Bundles each entry point into one CommonJS file, which Node starts fastest, and writes the library's types.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";

const common = {
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  outdir: "dist",
  logLevel: "warning",
};

rmSync("dist", { recursive: true, force: true });
await build({ ...common, entryPoints: ["src/index.ts"] });
await build({ ...common, entryPoints: ["src/bin/cli.ts", "src/bin/cc.ts"], banner: { js: "#!/usr/bin/env node" } });
if (!process.argv.includes("--no-types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(
    process.execPath,
    [tsc, "--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist/types"],
    { stdio: "inherit" },
  );
}
