// The launcher's client, and the life of the resident process behind it.
import { once } from "node:events";
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { getPriority } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { FILES, launcher, project, stop, until } from "../launcher-project";
import { PRINTS, PROGRAM, SUSPECT } from "../support/samples";
import { CLANG, CLI, lacks, ROOT } from "../support/tools";

/** A client that gets no answer starts Node, which this option stops. */
const WITHOUT_NODE = { env: { NODE_OPTIONS: "--no-such-option" } };

const folderOf = ({ runtime }) => join(runtime, `cdefer-${process.geteuid()}`);

describe.skipIf(lacks("/proc/self/stat", "make", CLANG))("the launcher", () => {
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
    const env = { ...space.env, ...WITHOUT_NODE.env };
    space.must([space.path("client"), "gcc", "in.c", "-o", "program"], { env });
    expect(space.must([space.path("program")])).toBe(PRINTS);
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
    expect(readdirSync(folderOf(space))).toEqual(["lock"]);
  });

  test("its folder is private, and one that others can enter is not used", () => {
    const space = project({ "in.c": PROGRAM }, {});
    const folder = folderOf(space);
    mkdirSync(folder);
    chmodSync(folder, 0o750);
    expect([space.launch(["gcc", "-c", "in.c"]).status, readdirSync(folder)]).toEqual([0, []]);
    rmSync(folder, { recursive: true });
    expect([space.launch(["gcc", "-c", "in.c"]).status, statSync(folder).mode & 0o777]).toEqual([0, 0o700]);
  });

  test("after an update of cdefer, the same launcher runs the new code, and says when there is none", () => {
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
    rmSync(space.path("copy"), { recursive: true });
    const { status, stderr } = space.run([own, "true"], { env: space.env });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^cdefer: error: cdefer is no longer in .*\n$/)]);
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

  test("a resident process that hangs is killed by the first command that waits for it, and replaced", async () => {
    const space = project({ "in.c": PROGRAM }, {});
    space.launch(["true"]);
    const [hung] = space.residents();
    process.kill(hung, "SIGSTOP");
    expect(space.launch(["gcc", "in.c"])).toMatchObject({ status: 0, stderr: "" });
    expect(space.must([space.path("a.out")])).toBe(PRINTS);
    await until(() => !space.residents().includes(hung));
    expect([space.launch(["gcc", "in.c"], WITHOUT_NODE).status, space.residents().length]).toEqual([0, 1]);
  });

  test.each([
    ["hangs", () => undefined],
    ["hangs and has lost its socket", (space) => rmSync(folderOf(space), { recursive: true })],
  ])("--stop-resident ends one that %s", (_, damage) => {
    const space = project({}, {});
    space.launch(["true"]);
    process.kill(space.residents()[0], "SIGSTOP");
    damage(space);
    stop(space.env);
    expect(space.residents()).toEqual([]);
  });

  test.each([
    ["its socket", (folder) => readdirSync(folder).flatMap((name) => (name === "lock" ? [] : join(folder, name)))],
    ["its folder", (folder) => [folder]],
  ])("one that has lost %s ends, and leaves the next one's socket alone", async (_, pathsIn) => {
    const space = project({}, {});
    space.launch(["true"]);
    const [old] = space.residents();
    for (const path of pathsIn(folderOf(space))) rmSync(path, { recursive: true });
    expect(space.launch(["true"], WITHOUT_NODE).status).toBe(0);
    await until(() => !space.residents().includes(old));
    const next = space.residents();
    expect([space.launch(["true"], WITHOUT_NODE).status, space.residents(), next.length]).toEqual([0, next, 1]);
  });

  test.skipIf(lacks("nice", "prlimit"))("a build does not get the priority or the limits of an earlier one", () => {
    const space = project({}, {});
    const ownOf = (pid) => [
      getPriority(pid),
      /Max cpu time +(\w+)/.exec(readFileSync(`/proc/${pid}/limits`, "utf8"))[1],
    ];
    for (const before of [["nice", "-n", "3"], ["prlimit", "--cpu=5000"], []])
      space.must([...before, launcher, "true"], { env: space.env });
    expect(space.residents().map(ownOf)).toContainEqual(ownOf(process.pid));
  });

  test("a TMPDIR that is missing is passed over", () => {
    const space = project({ "in.c": PROGRAM });
    const env = { TMPDIR: space.path("missing"), TMP: space.path("tmp") };
    expect(space.launch(["gcc", "in.c"], { env })).toMatchObject({ status: 0, stderr: "" });
    expect(space.must([space.path("a.out")])).toBe(PRINTS);
  });

  // Only the compiler's own reading shows the defer in these, so the pre-filter has to give way.
  test.each([
    ["a paste", "gcc", [], "#define JOIN(a, b) a##b\n#define LATER JOIN(def, er)\n"],
    ["a paste", CLANG, [], "#define JOIN(a, b) a##b\n#define LATER JOIN(_, Defer)\n"],
    ["a paste of letters", "gcc", [], "#define J(a, b, c, x, y) a##b##c##x##y\n#define LATER J(d, e, f, e, r)\n"],
    ["a paste with -D", "gcc", ["-DTAIL=fer"], "#define J(a) de##a\n#define K(a) J(a)\n#define LATER K(TAIL)\n"],
    ["a splice with a blank", "gcc", ["-w"], "#define LATER de\\\t\nfer\n"],
    ["a trigraph", "gcc", ["-trigraphs"], '??=include "real/later.h"\n'],
    ["a linked system header", "gcc", ["-isystem", "$/a/long/way/to/include"], "#include <linked.h>\n"],
    ["Microsoft's search", CLANG, ["-fms-compatibility", "-w"], '#include "real/outer.h"\n'],
    ["a launcher's variable", "env CPATH=real gcc", [], "#include <later.h>\n"],
    ["a script's folder", "./script", [], "#include <later.h>\n"],
  ])("a defer behind %s is lowered with %s", (_, compiler, flags, start) => {
    const space = project({
      "in.c": `${start}int puts(const char *);\nint main(void) { LATER puts("cleanup"); puts("body"); }\n`,
      "real/later.h": "#define LATER defer\n",
      "real/api.h": '#include "later.h"\n',
      "real/outer.h": '#include "sub/inner.h"\n',
      "real/sub/inner.h": '#include "later.h"\n',
      "a/long/way/to/include/keep": "",
    });
    symlinkSync(space.path("real/api.h"), space.path("a/long/way/to/include/linked.h"));
    space.script("script", 'exec gcc -Ireal "$@"');
    const args = [...compiler.split(" "), ...flags.map((flag) => flag.replace("$", space.dir)), "in.c"];
    expect(space.launch(args)).toMatchObject({ status: 0, stderr: "" });
    expect(space.must([space.path("a.out")])).toBe(PRINTS);
  });

  // `cdefer cc` has no pre-filter. A golden file is a program without defer.
  test("the pre-filter changes no result of the fixtures", () => {
    const space = project({});
    const folder = join(ROOT, "fixtures/run");
    const names = readdirSync(folder).filter((name) => name.endsWith(".c") && !name.includes("extension"));
    const args = ["gcc", "-w", "-S", ...names.filter((_, index) => index % 7 === 0).map((name) => join(folder, name))];
    const results = () =>
      readdirSync(space.dir).flatMap((name) =>
        name.endsWith(".s") ? [[name, space.read(name), rmSync(space.path(name))]] : [],
      );
    space.cdefer(["cc", ...args]);
    const expected = results();
    for (const source of args.slice(3)) space.launch([...args.slice(0, 3), source]);
    expect(results()).toEqual(expected);
    expect(expected.length).toBeGreaterThan(15);
  });
});
