// `warm.js PATH [FOLDER]` writes the code cache to PATH. V8 caches only the functions that
// have run, so this first runs the commands on the samples beside it, and on the C in a folder.
import { copyFileSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import v8 from "node:v8";
import { compile } from "./load";

// V8 rejects a cache that was made under other flags than those that a process starts with.
Object.assign(v8, { setFlagsFromString: () => undefined });

async function warm(path: string, folder: string): Promise<void> {
  const { commands: main, script } = compile(undefined);
  const work = mkdtempSync(`${path}-warm-`);
  const [sample, preprocessed] = [join(__dirname, "samples/with_defer.c"), join(work, "in.i")];
  try {
    copyFileSync(sample, preprocessed);
    mkdirSync(join(work, "tree"));
    for (const each of [sample, join(__dirname, "samples/words.c")])
      await main.cdefer([each, "-o", join(work, "out.c")]);
    await main.cdefer([folder, "-w", "--out-dir", join(work, "tree")]);
    // There may be no compiler. The first of these starts none, and Node stands in for one in the second.
    await main.cdefer(["cc", "gcc", "-E", preprocessed, "-o", join(work, "out.i")]);
    await main.cdefer(["cc", process.execPath, "-e", "0"]);
    writeFileSync(join(work, "cache"), script.createCachedData(), { mode: 0o644 });
    renameSync(join(work, "cache"), path);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

void warm(process.argv[2], process.argv[3] ?? join(__dirname, "samples"));
