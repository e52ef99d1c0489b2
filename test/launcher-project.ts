// A launcher for the tests of one file, and workspaces that use it.
import { spawn } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished, vi } from "vitest";
import { residentsIn } from "./support/residents.mjs";
import { BROKEN, PROGRAM, SUSPECT } from "./support/samples";
import { CLI, must, workspace } from "./support/tools";

export const until = (condition) => vi.waitFor(() => expect(condition()).toBe(true), { timeout: 60_000, interval: 10 });
export const PLAIN = "int plain(void) { return 1; }\n";

// The path of a socket has to be short.
const home = mkdtempSync("/tmp/defertest-");
export const stop = (env) => must([process.execPath, CLI, "--stop-resident"], { env });
const SHARED = { XDG_CACHE_HOME: home, XDG_RUNTIME_DIR: home };
export let launcher;

beforeAll(() => {
  launcher = must([process.execPath, CLI, "--print-launcher"], { env: SHARED }).trim();
});
afterAll(() => {
  stop(SHARED);
  rmSync(home, { recursive: true });
});

/** A workspace whose commands have the tests' common resident process, or with `own` one that is theirs alone. */
export function project(files, own) {
  const space = workspace({ ...files, "tmp/keep": "" });
  const runtime = own ? mkdtempSync("/tmp/defertest-") : home;
  const env = { XDG_CACHE_HOME: home, XDG_RUNTIME_DIR: runtime, TMPDIR: space.path("tmp"), ...own };
  if (own) onTestFinished(() => void (stop(env), rmSync(runtime, { recursive: true })));
  return {
    ...space,
    env,
    runtime,
    residents: () => residentsIn(runtime),
    launch: (args, options = {}) => space.run([launcher, ...args], { ...options, env: { ...env, ...options.env } }),
    start: ([command, ...args], added) =>
      spawn(command, args, {
        cwd: space.dir,
        env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...env, ...added },
      }),
    script(name, text) {
      space.write(name, `#!/bin/sh\n${text}\n`);
      chmodSync(space.path(name), 0o755);
    },
  };
}

export const FILES = {
  "in.c": PROGRAM,
  "plain.c": PLAIN,
  "broken.c": BROKEN,
  "suspect.c": `${SUSPECT}static int unused;\n`,
  "lost.c": `#include "lost.h"\n${PROGRAM}`,
  "asks.c": "#ifndef __STDC_DEFER_TS25755__\n#error\n#endif\nint asks;\n",
  "ext.c": "int f(int n) { defer [n] (void)n; return n; }\n",
};
