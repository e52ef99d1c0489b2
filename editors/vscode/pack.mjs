// Bundles the extension with its libraries and their licences, and packs it as build/cdefer.vsix.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const { metafile } = await build({
  entryPoints: ["extension.ts"],
  bundle: true,
  minify: true,
  platform: "node",
  target: "node18",
  external: ["vscode"],
  outfile: "build/extension.js",
  metafile: true,
});
const libraries = new Set(Object.keys(metafile.inputs).flatMap((path) => /.*node_modules\/[^/]+/.exec(path) ?? []));
const licences = ["../..", ...libraries].map((folder) => {
  const name = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  return `${JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).name}\n\n${readFileSync(join(folder, name))}`;
});
writeFileSync("build/LICENSES.txt", licences.join("\n\n"));
await createVSIX({
  packagePath: "build/cdefer.vsix",
  dependencies: false,
  skipLicense: true,
  allowMissingRepository: true,
});
