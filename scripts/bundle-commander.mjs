// An esbuild plugin that takes commander into the bundle, and so into the code cache. To load it from its package costs
// every command with an option about 12 ms.
import { cpSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const ENTRY = createRequire(import.meta.url).resolve("commander");

export const bundleCommander = {
  name: "bundle-commander",
  setup: ({ initialOptions, onEnd, onLoad, onResolve }) => {
    onResolve({ filter: /^commander$/ }, () => ({ path: ENTRY }));
    // It needs this one only for subcommands that are programs of their own, and cdefer has none.
    onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      importer.startsWith(dirname(ENTRY)) ? { path, namespace: "unused" } : undefined,
    );
    onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
    onEnd(() => cpSync(join(dirname(ENTRY), "LICENSE"), join(initialOptions.outdir, "LICENSE.commander")));
  },
};
