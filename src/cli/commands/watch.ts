// `--watch`: runs again whenever something that the last run read has changed.
import { type FSWatcher, watch } from "node:fs";
import { dirname, resolve } from "node:path";
import { statusOf, writeStream } from "../../host/files";
import type { Pass } from "./single";
import { printFailure, Status } from "../../host/terminal";

/** Editors save in several steps. */
const SETTLE_MS = 60;

export async function watchAndRun(paths: string[], pass: () => Promise<Pass>): Promise<never> {
  // Folders are watched, not files, because an editor may save by replacing the file.
  const watchers = new Map<string, FSWatcher>();
  let watched = new Set<string>();
  let isDirty = false;
  let wake = (): void => undefined;
  const onChange = (folder: string, name: string | null): void => {
    const path = resolve(folder, name ?? "");
    const isNew =
      watched.has(folder) && !name?.startsWith(".") && (/\.[ch]$/.test(path) || statusOf(path)?.isDirectory());
    if (!watched.has(path) && !isNew) return;
    isDirty = true;
    wake();
  };
  const follow = (read: string[]): void => {
    watched = new Set(read.map((path) => resolve(path)));
    const old = [...watchers.values()];
    watchers.clear();
    for (const folder of new Set([...watched].map((path) => (statusOf(path)?.isDirectory() ? path : dirname(path))))) {
      if (statusOf(folder))
        watchers.set(
          folder,
          watch(folder, (_, name) => onChange(folder, name)).on("error", () => onChange(folder, null)),
        );
    }
    for (const watcher of old) watcher.close();
  };

  follow(paths);
  for (;;) {
    isDirty = false;
    const { status, read } = await pass().catch((thrown: unknown) => ({
      status: printFailure(thrown),
      read: [...watched],
    }));
    follow(read);
    writeStream(2, `cdefer: ${status === Status.Success ? "up to date" : "errors"}; watching for changes\n`);
    if (!isDirty) await new Promise<void>((done) => (wake = done));
    await new Promise((done) => setTimeout(done, SETTLE_MS));
  }
}
