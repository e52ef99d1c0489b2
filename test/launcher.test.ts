// `cdefer --print-launcher`: the client, and the resident process behind it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { residentsIn } from "./support/residents.mjs";
import { BROKEN, PRINTS, PROGRAM, SUSPECT } from "./support/samples";
import { CLANG, CLI, lacks, must, ROOT, workspace } from "./support/tools";

const until = (condition) => vi.waitFor(() => expect(condition()).toBe(true), { timeout: 60_000, interval: 10 });
const PLAIN = "int plain(void) { return 1; }\n";

// The path of a socket has to be short.
const home = mkdtempSync("/tmp/defertest-");
const stop = (env) => must([process.execPath, CLI, "--stop-resident"], { env });
const SHARED = { XDG_CACHE_HOME: home, XDG_RUNTIME_DIR: home };
let launcher;

beforeAll(() => {
  launcher = must([process.execPath, CLI, "--print-launcher"], { env: SHARED }).trim();
});
afterAll(() => {
  stop(SHARED);
  rmSync(home, { recursive: true });
});

/** A workspace whose commands have the tests' common resident process, or with `own` one that is theirs alone. */
function project(files, own) {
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

describe.skipIf(lacks("/proc/self/stat", "make", CLANG))("the launcher", () => {
  const FILES = {
    "in.c": PROGRAM,
    "plain.c": PLAIN,
    "broken.c": BROKEN,
    "suspect.c": `${SUSPECT}static int unused;\n`,
    "lost.c": `#include "lost.h"\n${PROGRAM}`,
    "asks.c": "#ifndef __STDC_DEFER_TS25755__\n#error\n#endif\nint asks;\n",
    "ext.c": "int f(int n) { defer [n] (void)n; return n; }\n",
  };

  test.each([
    [["gcc", "-g", "-MMD", "-c", "in.c", "plain.c", "broken.c", "asks.c"], 1],
    [[CLANG, "-g", "-Wall", "-c", "suspect.c"], 0],
    [["-Werror", "gcc", "-c", "suspect.c"], 1],
    [["gcc", "-c", "ext.c"], 0, { env: { CDEFER_FLAGS: "--extensions" } }],
    [["--unwind", "gcc", "-g", "-c", "in.c"], 0],
    [["--unwind", CLANG, "-g", "-c", "in.c"], 0],
    [["gcc", "-c", "lost.c"], 1],
    [["gcc", "-E", "-P", "in.c"], 0],
    [["gcc", "-E", "in.c", "-o", "out.i"], 0],
    [["gcc", "-xc", "-", "-c", "-o", "piped.o"], 0, { input: PROGRAM }],
    [["gcc", "-xc", "-", "-c", "-o", "piped.o"], 0, { input: PLAIN }],
    [["gcc", "-xc", "-", "-E", "-o", "out.i"], 0, { input: PROGRAM }],
    [["no-such-gcc", "-c", "in.c"], 2],
    [["no-such-gcc", "a.o"], 2],
    [["--no-such-option", "gcc"], 2],
  ])("%j gives the files, messages and status of 'cdefer cc'", (args, status, options) => {
    const space = project(FILES);
    const outcome = ({ status, stdout, stderr }) => {
      const made = readdirSync(space.dir).filter((name) => !(name in FILES) && name !== "tmp");
      const files = made.map((name) => [name, space.read(name, "latin1"), rmSync(space.path(name))]);
      return { status, stdout, stderr, files, left: readdirSync(space.path("tmp")) };
    };
    const expected = outcome(space.cdefer(["cc", ...args], options));
    expect([outcome(space.launch(args, options)), expected.status]).toEqual([expected, status]);
    expect(space.residents()).not.toEqual([]);
  });

  test("a tool before the compiler can be a script without a #! line, and warnings still come once", () => {
    const space = project({ ...FILES, ccache: 'exec "$@"\n' });
    chmodSync(space.path("ccache"), 0o755);
    const { status, stderr } = space.launch(["./ccache", "gcc", "-c", "suspect.c"]);
    expect([status, stderr.match(/warning:/g)?.length]).toEqual([0, 1]);
  });

  test("a client that the resident process cannot see in /proc sends the preprocessor's output itself", () => {
    const space = project(FILES);
    const paths = [`-DNODE_PATH="${process.execPath}"`, `-DDIST_PATH="${dirname(CLI)}"`];
    space.must(["gcc", ...paths, "-Dgetpid=getppid", join(dirname(CLI), "client.c"), "-o", "client"]);
    space.launch(["gcc", "--version"]);
    // Without its resident process it would start Node, which this option stops.
    const env = { ...space.env, NODE_OPTIONS: "--no-such-option" };
    space.must([space.path("client"), "gcc", "in.c", "-o", "program"], { env });
    expect(space.must([space.path("program")])).toBe(PRINTS);
  });

  // Headers without defer are read apart from the source, and the second time from memory.
  test.each([
    [
      "declares what a defer needs",
      "typedef struct { const int n; } T;\n#define LEAVE return\n",
      "T f(T t) { defer g(); LEAVE t; }",
    ],
    ["gets its defer from a macro", "void h(void) { LATER g(); g(); }\n", "void f(void) { defer g(); g(); }"],
    ["stands in a function", "if (n) return 1;\n", 'int f(int n) { defer g();\n#include "a.h"\nreturn 0; }'],
    ["stands in a declaration", "T\n", 'typedef const int\n#include "a.h"\n; T f(void) { defer g(); return 0; }'],
    ["has a line marker in a comment", '/*\n# 1 "b.h" 1\n{ */\ntypedef int T;\n', "T f(void) { defer g(); return 0; }"],
    ["has the macro behind an error", "#define LEAVE return\n", "void f(void) { defer LEAVE; }"],
  ])("a header that %s makes no difference", (_, header, code) => {
    const included = code.includes("#include") ? "" : '#include "a.h"\n';
    const space = project({ "a.h": header, "in.c": `void g(void);\n#define LATER defer\n${included}${code}\n` });
    const args = ["gcc", "-S", "in.c", "-o-"];
    const [expected, ...results] = [space.cdefer(["cc", ...args]), space.launch(args), space.launch(args)].map(
      ({ status, stdout, stderr }) => ({ status, stdout, stderr }),
    );
    expect([results, expected.status]).toEqual([[expected, expected], code.includes("defer LEAVE") ? 1 : 0]);
  });

  test.each(["gcc", CLANG])("with %s, --unwind also serves a source that only panics", (compiler) => {
    const space = project({
      "in.c": `#include <stdio.h>\nvoid fail(void);
static void f(void) { defer puts("cleanup"); puts("body"); fail(); }
int main(void) { defer_recover (p) (void)p; f(); return 0; }\n`,
      "fail.c": 'void fail(void) { defer_panic(1, "failed"); }\n',
    });
    expect(space.launch(["--unwind", compiler, "in.c", "fail.c"])).toMatchObject({ status: 0, stderr: "" });
    expect(space.must([space.path("a.out")])).toBe(PRINTS);
  });

  test("the compiler is the build's child, with its folder, environment and descriptors", () => {
    const space = project({ "in.c": PROGRAM });
    space.script("gcc", 'case " $* " in *" -E "*) ;; *) echo "$PPID $PWD $MARK" >&7;; esac; exec gcc "$@"');
    const { output, pid } = space.launch(["./gcc", "-c", "in.c"], {
      env: { MARK: "é" },
      stdio: ["ignore", "pipe", "pipe", "ignore", "ignore", "ignore", "ignore", "pipe"],
    });
    expect(output[7]).toBe(`${pid} ${space.dir} é\n`);
    // With nothing to clean up afterwards, it takes the client's place.
    expect(space.launch(["sh", "-c", "echo $PPID"]).stdout).toBe(`${process.pid}\n`);
  });

  test.each(["on", "off"])("make's jobserver reaches the compiler, with the resident process %s", (choice) => {
    const space = project({ "in.c": PROGRAM, Makefile: `all:\n\t+@$(CC) -flto=jobserver in.c\n` });
    const env = { ...space.env, CDEFER_RESIDENT: choice };
    expect(space.run(["make", "-j2", `CC=${launcher} gcc`], { env })).toMatchObject({ status: 0, stderr: "" });
  });

  test.skipIf(lacks("script"))("a terminal gets colours from cdefer and from the compiler", () => {
    const space = project(FILES);
    const env = { ...space.env, TERM: "xterm", NO_COLOR: "" };
    const shown = space.must(["script", "-qec", `${launcher} gcc -Wall -c suspect.c`, "/dev/null"], { env });
    expect(shown.split("\n").filter((line) => line.includes("warning:") && line.includes("\x1b["))).toHaveLength(2);
  });

  test("a header that changes, appears or is chosen anew is seen, whatever its size and date", async () => {
    const header = (word) => `#include <stdio.h>\nstatic void f(void) { ${word} puts("cleanup"); puts("body"); }\n`;
    const plain = header("     ");
    const CASES = {
      edited: [(space) => space.write("edited/last/f.h", header("defer"))],
      hidden: [(space) => space.write("hidden/first/f.h", header("defer"))],
      "in a new folder": [(space) => space.write("in a new folder/new/f.h", header("defer"))],
      "by a macro": [() => undefined, ['-DOTHER="other/f.h"']],
      "by the environment": [() => undefined, [], "other"],
    };
    const space = project({});
    const build = (name, flags = [], CPATH = "") => {
      const args = ["gcc", "-Inew", "-Ifirst", "-idirafter", "last", ...flags, "in.c", "-o", "../program"];
      expect(space.launch(args, { cwd: space.path(name), env: { CPATH } })).toMatchObject({ status: 0, stderr: "" });
      return space.must([space.path("program")]);
    };
    const source = "#ifdef OTHER\n#include OTHER\n#else\n#include <f.h>\n#endif\nint main(void) { f(); }\n";
    for (const name of Object.keys(CASES)) {
      const files = { "in.c": source, "first/keep": "", "last/f.h": plain, "other/f.h": header("defer") };
      for (const [path, text] of Object.entries(files)) space.write(`${name}/${path}`, text);
      utimesSync(space.path(`${name}/last/f.h`), 1000, 1000);
    }
    // Nothing is remembered of a file that has just changed.
    await new Promise((resolve) => setTimeout(resolve, 2600));
    for (const [name, [change, ...options]] of Object.entries(CASES)) {
      expect(build(name), name).toBe("cleanup\nbody\n");
      change(space);
      utimesSync(space.path(`${name}/last/f.h`), 1000, 1000);
      expect(build(name, ...options), name).toBe(PRINTS);
    }
  });

  test("a source without defer is read by the compiler once, whatever the comments of its headers say", () => {
    const space = project({ "in.c": '#include <stdio.h>\n#include "a.h"\n', "a.h": "/* defer this */ int n;\n" });
    // gcc adds a line to this file for each program that it runs.
    expect(space.launch(["gcc", "-time=log", "-c", "in.c"]).status).toBe(0);
    expect(space.read("log").match(/cc1 .* in\.c /g)).toHaveLength(1);
  });

  const COUNT = 16;
  const names = Array.from({ length: COUNT }, (_, index) => `f${index}`);

  /** A program that prints the sum of `STEP` over its functions, half of which add it in a defer. */
  function manyFiles(folder, step) {
    const body = (name, index) =>
      `#include "step.h"\nvoid ${name}(int *n) { ${index % 2 ? "defer" : ""} *n += STEP; ++*n; }\n`;
    return {
      ...Object.fromEntries(names.map((name, index) => [`${folder}/${name}.c`, body(name, index)])),
      [`${folder}/step.h`]: `#define STEP ${step}\n`,
      [`${folder}/main.c`]: `int printf(const char *, ...);\n${names.map((name) => `void ${name}(int *);`).join("")}
int main(void) { int n = 0; defer printf("%d", n); ${names.map((name) => `${name}(&n);`).join("")} }\n`,
      [`${folder}/Makefile`]: `CFLAGS = -MMD\nmain: main.o ${names.map((name) => `${name}.o`).join(" ")}\n-include *.d\n`,
    };
  }

  async function make(space, folder, whileRunning) {
    const child = space.start(["make", "-sj16", "-C", folder, `CC=${launcher} gcc`]);
    let said = "";
    child.stderr.on("data", (chunk) => (said += chunk));
    // `close` also waits for whoever holds the build's pipes, which the resident process must not.
    const closed = once(child, "close");
    await whileRunning?.();
    expect([await closed, said]).toEqual([[0, null], ""]);
    return Number(space.must([space.path(`${folder}/main`)])) / COUNT - 1;
  }

  test("two builds with -j16 at once each get their own headers, also after an edit", async () => {
    const space = project({ ...manyFiles("a", 1), ...manyFiles("b", 2) }, {});
    expect(await Promise.all([make(space, "a"), make(space, "b")])).toEqual([1, 2]);
    const before = space.residents();
    space.write("a/step.h", "#define STEP 3\n");
    expect(await make(space, "a")).toBe(3);
    expect(space.residents()).toEqual(expect.arrayContaining(before));
  });

  test("a build goes on when the resident process is killed in the middle", async () => {
    const space = project(manyFiles("a", 1), {});
    const kill = async () => {
      await until(() => readdirSync(space.path("a")).some((name) => name.endsWith(".d")));
      const pids = space.residents();
      expect(pids).not.toEqual([]);
      for (const pid of pids) process.kill(pid, "SIGKILL");
    };
    expect(await make(space, "a", kill)).toBe(1);
  });

  test("a command whose resident process dies still reads its input, and says each thing once", () => {
    const space = project({}, {});
    space.launch(["true"]);
    space.script("gcc", `kill -9 ${space.residents().join(" ")} 2>/dev/null; exec gcc "$@"`);
    const { status, stderr } = space.launch(["./gcc", "-xc", "-", "-c", "-o", "out.o"], { input: SUSPECT });
    expect([status, stderr.match(/warning:/g), space.has("out.o")]).toEqual([0, ["warning:"], true]);
    expect([space.launch(["true"]).status, space.residents().length]).toEqual([0, 1]);
  });

  test.each([
    ["preprocesses", "*-E*", "SIGINT"],
    ["compiles", "*.i*", "SIGTERM"],
  ])("an interrupt while the compiler %s reaches it, leaves nothing, and spoils nothing", async (_, when, signal) => {
    const space = project({ "in.c": PROGRAM });
    const wait = "trap 'touch signalled; exit 1' INT TERM; touch waiting; while :; do sleep 0.02; done";
    space.script("gcc", `case "$*" in ${when}) ${wait};; esac; exec gcc "$@"`);
    const child = space.start([launcher, "./gcc", "in.c"]);
    await until(() => space.has("waiting"));
    const residents = space.residents();
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    expect([space.has("signalled"), readdirSync(space.path("tmp"))]).toEqual([true, ["keep"]]);
    expect([space.launch(["gcc", "in.c"]).status, space.residents()]).toEqual([0, residents]);
    expect(space.must([space.path("a.out")])).toBe(PRINTS);
  });

  test("a compiler that dies of a signal takes the launcher with it", () => {
    const space = project({ "in.c": PROGRAM });
    space.script("gcc", 'case "$*" in *.i*) kill -9 $$;; esac; exec gcc "$@"');
    expect([space.launch(["./gcc", "in.c"]).signal, readdirSync(space.path("tmp"))]).toEqual(["SIGKILL", ["keep"]]);
  });

  test("the resident process can be turned off and stopped, and exits when idle", async () => {
    const space = project({ "in.c": PROGRAM }, {});
    const compile = (env) => expect(space.launch(["gcc", "-c", "in.c"], { env }).status).toBe(0);
    compile({ CDEFER_RESIDENT: "off" });
    expect(readdirSync(space.runtime)).toEqual([]);
    compile({});
    expect(space.residents()).toHaveLength(1);
    stop(space.env);
    await until(() => space.residents().length === 0);
    compile({ CDEFER_RESIDENT_IDLE: "0.2" });
    await until(() => space.residents().length === 0);
    expect(readdirSync(join(space.runtime, `cdefer-${process.geteuid()}`))).toEqual(["lock"]);
  });

  test("its folder is private, and one that others can enter is not used", () => {
    const space = project({ "in.c": PROGRAM }, {});
    const folder = join(space.runtime, `cdefer-${process.geteuid()}`);
    mkdirSync(folder);
    chmodSync(folder, 0o750);
    expect([space.launch(["gcc", "-c", "in.c"]).status, readdirSync(folder)]).toEqual([0, []]);
    rmSync(folder, { recursive: true });
    expect([space.launch(["gcc", "-c", "in.c"]).status, statSync(folder).mode & 0o777]).toEqual([0, 0o700]);
  });

  test("after an update of cdefer, the same launcher runs the new code", () => {
    const space = project({}, {});
    for (const name of ["dist", "include", "package.json"])
      cpSync(join(ROOT, name), space.path(`copy/${name}`), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), space.path("copy/node_modules"));
    const own = space.must([process.execPath, "copy/dist/cli.js", "--print-launcher"], { env: space.env }).trim();
    const help = () => space.must([own, "--help"], { env: space.env });
    expect(help()).toMatch(/^Usage: cdefer cc/);
    rmSync(space.path("copy/dist/main.cache"));
    space.write("copy/dist/main.js", space.read("copy/dist/main.js").replace("Usage: cdefer cc", "Newer: cdefer cc"));
    expect(help()).toMatch(/^Newer: cdefer cc/);
  });

  test("a resident process that has grown too large makes way for a new one", async () => {
    const space = project({ "in.c": PROGRAM }, { CDEFER_RESIDENT_MEGABYTES: "1" });
    expect(space.launch(["gcc", "-c", "in.c"]).status).toBe(0);
    await until(() => space.residents().length === 0);
    expect(space.launch(["gcc", "-c", "in.c"]).status).toBe(0);
  });

  test("without a compiler for the client, it is a script that does the same", () => {
    const space = project({ "in.c": PROGRAM, "bin/keep": "" });
    const env = { XDG_CACHE_HOME: space.path("cache"), PATH: space.path("bin") };
    const plain = space.must([process.execPath, CLI, "--print-launcher"], { env }).trim();
    expect([dirname(plain), space.execute([plain, "gcc", "in.c"])]).toEqual([dirname(CLI), PRINTS]);
  });

  test("a client that no longer works is built again", () => {
    const space = project({});
    const print = () =>
      space.must([process.execPath, CLI, "--print-launcher"], { env: { XDG_CACHE_HOME: space.dir } }).trim();
    writeFileSync(print(), "\x7fELF damaged");
    expect(space.must([print(), "echo", "works"], { env: space.env })).toBe("works\n");
  });
});
