// `warm.js PREFIX [FOLDER]` writes the code caches, to paths that start with PREFIX. V8 caches only the functions that
// have run, so this first runs the commands on the samples beside it, and on the C in a folder.
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import v8 from "node:v8";
import type { Script } from "node:vm";
import { type Caches, compile } from "./load";

// V8 rejects a cache that was made under other flags than those that a process starts with.
Object.assign(v8, { setFlagsFromString: () => undefined });

async function warm(prefix: string, folder: string): Promise<void> {
  const light = compile("light", undefined);
  const { commands: main, script } = compile("main", undefined);
  const work = mkdtempSync(`${prefix}warm-`);
  const [sample, preprocessed] = [join(__dirname, "samples/with_defer.c"), join(work, "in.i")];
  const save = (name: keyof Caches, from: Script): void => {
    writeFileSync(join(work, "cache"), from.createCachedData(), { mode: 0o644 });
    renameSync(join(work, "cache"), `${prefix}${name}.cache`);
  };
  try {
    copyFileSync(sample, preprocessed);
    mkdirSync(join(work, "tree"));
    writeFileSync(join(work, "plain.c"), readFileSync(sample, "utf8").replaceAll("defer", ""));
    await light.commands.transpileLightly(join(work, "plain.c"), join(work, "out.c"));
    save("light", light.script);
    for (const each of [sample, join(__dirname, "samples/words.c")])
      await main.cdefer([each, "-o", join(work, "out.c")]);
    save("small", script);
    await main.cdefer([folder, "-w", "--out-dir", join(work, "tree")]);
    // There may be no compiler. The first of these starts none, and Node stands in for one in the second.
    await main.cdefer(["cc", "gcc", "-E", preprocessed, "-o", join(work, "out.i")]);
    await main.cdefer(["cc", process.execPath, "-e", "0"]);
    save("main", script);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

void warm(process.argv[2], process.argv[3] ?? join(__dirname, "samples"));
