// `cdefer adopt`: the fixtures of fixtures/adopt, the command, the library, and the checker against faulty rewrites.
import { chmodSync, chownSync, linkSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { adoptFile } from "../src/adopt/file";
import { DiskHost } from "../src/host/headers";
import { CLANG, lacks, lower, ROOT, STRICT, workspace } from "./support/tools";

const { adopt } = createRequire(import.meta.url)(join(ROOT, "dist/index.js"));
const pathOf = (name) => join(ROOT, "fixtures/adopt", name);
const read = (name) => readFileSync(pathOf(name), "utf8");
const adoptFixture = (name, options) => adopt(read(name), { fileName: pathOf(name), all: true, ...options });
const marksIn = (name, pattern) =>
  read(name)
    .split("\n")
    .flatMap((line, index) => (pattern.test(line) ? `${index + 1} ${pattern.exec(line)[1]}` : []));

const LADDER = `void lock(void), unlock(void);
int step(void);

int f(void)
{
\tint rc = 0;

\tlock();
\tif (step() < 0) {
\t\trc = -1;
\t\tgoto out;
\t}
\tstep();
out:
\tunlock(); /* last */
\treturn rc;
}
`;
const ADOPTED = `#include <stddefer.h>

void lock(void), unlock(void);
int step(void);

int f(void)
{
\tlock();
\tdefer unlock(); /* last */
\tif (step() < 0)
\t\treturn -1;
\tstep();
\treturn 0;
}
`;

describe("fixtures", () => {
  test.skipIf(lacks(CLANG)).each([
    ["shapes", false],
    ["extensions", true],
  ])("%s.c converts to its golden file, and prints the same", async (name, extensions) => {
    const { code, functions } = adoptFixture(`${name}.c`, { extensions });
    expect(functions.filter(({ status }) => status !== "converted")).toEqual([]);
    await expect(code).toMatchFileSnapshot(pathOf(`${name}.golden.c`));
    expect(adopt(code, { fileName: pathOf(`${name}.c`), extensions })).toMatchObject({ code, functions: [] });

    const lowered = lower(code, { fileName: pathOf(`${name}.c`) });
    const space = workspace({ "trace.h": read("trace.h"), "after.c": code, "lowered.c": lowered });
    for (const flags of extensions ? [[]] : [[], ["-DEXTRA"]]) {
      const traceOf = (...argv) => space.execute([...argv, "-O1", "-Wshadow", ...STRICT, ...flags]);
      const expected = traceOf("gcc", pathOf(`${name}.c`));
      expect(traceOf("gcc", "lowered.c")).toBe(expected);
      if (!extensions) expect(traceOf(CLANG, "-fdefer-ts", "after.c")).toBe(expected);
    }
  });

  test("the shapes that need defer_return stay without --extensions", () => {
    const codes = adoptFixture("extensions.c").functions.map(({ reason }) => reason.code);
    expect(codes).toEqual(["sets-result", "failure-only", "failure-only"]);
  });

  test.each([false, true])("kept.c stays, for the reasons in its comments (extensions: %s)", (extensions) => {
    const marks = (pattern) => marksIn("kept.c", pattern);
    const { code, functions } = adoptFixture("kept.c", { extensions });
    expect(code).toBe(read("kept.c"));
    expect(functions.map(({ reason }) => `${reason.line} ${reason.code}`)).toEqual(marks(/\/\* kept: ([a-z-]+)/));
    const leaks = functions.flatMap(({ possibleLeaks }) => possibleLeaks.map(({ line }) => `${line} leak`));
    expect(leaks).toEqual(marks(/\/\* (leak) /));
  });

  test("passed.c converts only with --all, for the reasons in its comments, and loses none of those", () => {
    const { code, functions } = adoptFixture("passed.c", { all: false });
    expect(code).toBe(read("passed.c"));
    const reasons = functions.map(({ reason, convertsWithAll }) => convertsWithAll && `${reason.line} ${reason.code}`);
    expect(reasons).toEqual(marksIn("passed.c", /\/\* kept: ([a-z-]+)/));
    const all = adoptFixture("passed.c");
    expect(all.functions.filter(({ status }) => status !== "converted")).toEqual([]);
    const commentsOf = (text) => text.match(/\/\*.*?\*\//g).sort();
    expect(commentsOf(all.code)).toEqual(commentsOf(code));
  });

  test("the guide explains every reason, and its example is right", () => {
    const guide = readFileSync(join(ROOT, "docs/adopt.md"), "utf8");
    const codes = [...readFileSync(join(ROOT, "src/adopt/report.ts"), "utf8").matchAll(/^ {2}\| "([a-z-]+)"/gm)];
    expect(codes.length).toBeGreaterThan(15);
    for (const [, code] of codes) {
      expect(guide).toContain(`| \`${code}\` |`);
      if (code !== "read-only") expect(read("kept.c") + read("passed.c")).toContain(`kept: ${code}`);
    }
    const rows = /```diff\n([^]*?)```/.exec(guide)[1].split("\n");
    const [before, after] = ["+", "-"].map((other) =>
      rows
        .filter((row) => row[0] !== other)
        .map((row) => row.slice(1))
        .join("\n"),
    );
    expect(adopt(before).code).toBe(after);
  });
});

describe("the checker", () => {
  const BEFORE = `#include <stdlib.h>
int step(void), shared; char *take(void); void release(char *);
int f(void) {
  int rc = 0; short small = 0; char *a = NULL, *b = NULL;
  if (step()) goto out;
  a = take();
  if (step()) { rc = -1; goto out; }
  b = malloc(1);
  if (step()) { small = shared; rc = small; goto out; }
#ifdef EXTRA
  if (step()) goto out;
#endif
  rc = step();
out: free(b); release(a); return rc;
}`;
  const RIGHT = `int f(void) {
  int rc = 0; short small = 0; char *a = NULL, *b = NULL;
  _Defer release(a);
  if (step()) return rc;
  a = take();
  if (step()) return -1;
  b = malloc(1);
  _Defer free(b);
  if (step()) { small = shared; return small; }
#ifdef EXTRA
  if (step()) return rc;
#endif
  return step();
}`;
  const statusOf = (text) => {
    const survey = (model) => ({ attempts: model.labels.length > 0 ? [{ text }] : [], leaks: [] });
    return adoptFile(Buffer.from(BEFORE), { readings: [{}], host: new DiskHost(), survey, all: true }).functions[0]
      .status;
  };

  test("takes a right rewrite", () => expect(statusOf(RIGHT)).toBe("converted"));

  test.each([
    ["a lost cleanup", "_Defer free(b);", ""],
    ["a doubled cleanup", "_Defer free(b);", "_Defer free(b); _Defer free(b);"],
    ["another order", /_Defer release\(a\);([^]*)_Defer free\(b\);/, "_Defer free(b); _Defer release(a);$1"],
    ["an unguarded release that moved down", /(_Defer release\(a\);)([^]*a = take\(\);)/, "$2$1"],
    ["a free that moved too far down", /(_Defer free\(b\);)([^]*small; })/, "$2$1"],
    ["another variable", "release(a)", "release(b)"],
    ["a cleanup that runs at once", "_Defer free(b);", "{ _Defer free(b); }"],
    ["a cleanup in one configuration", "_Defer free(b);", "\n#ifdef EXTRA\n_Defer free(b);\n#endif\n"],
    ["another condition", "#ifdef EXTRA", "#ifdef OTHER"],
    ["another result", "return -1", "return -2"],
    ["a stale result", "return -1", "return rc"],
    ["another result in one configuration", "return rc;\n#endif", "return 1;\n#endif"],
    ["a lost conversion", "small = shared; return small;", "return shared;"],
    ["another type", "int rc = 0", "char rc = 0"],
    ["a lost initializer", "*a = NULL", "*a"],
    ["a shadowed result", "if (step()) return rc;", "if (step()) { int rc; return rc; }"],
    ["a lost call", "return step();", "return rc;"],
  ])("catches %s", (_, right, wrong) => {
    expect(RIGHT.replace(right, wrong)).not.toBe(RIGHT);
    expect(statusOf(RIGHT.replace(right, wrong))).toBe("kept");
  });
});

describe("the command", () => {
  test.skipIf(lacks("git"))("changes nothing, and prints a diff that git applies", () => {
    const files = {
      "src/a b.c": LADDER,
      'src/"é".c': LADDER.replaceAll("\n", "\r\n"),
      "src/two.c": `${LADDER}${"\n".repeat(20)}${LADDER.replace("int f", "int g").trimEnd()}`,
      "src/plain.c": "int x;\n",
    };
    const [space, written] = [workspace(files), workspace(files)];
    const { status, stdout, stderr } = space.cdefer(["adopt", space.path("src")]);
    expect([status, space.read("src/a b.c")]).toEqual([0, LADDER]);
    expect(stderr).toBe(
      "cdefer: would convert 4 functions in 3 files, removing every goto from 4; kept 0; 0 possible leaks\n",
    );
    space.must(["git", "apply"], { input: stdout });
    expect(written.mustCdefer(["adopt", "src", "--write"])).toBe("");
    expect(written.read("src/a b.c")).toBe(ADOPTED);
    for (const name of Object.keys(files)) expect(space.read(name)).toBe(written.read(name));
  });

  test("--write keeps encodings, line ends, modes and links", () => {
    const forms = {
      "crlf.c": (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
      "cr.c": (text) => Buffer.from(text.replaceAll("\n", "\r")),
      "latin1.c": (text) => Buffer.from(text.replace("last", "\xe9t\xe9\xa0"), "latin1"),
      "bom.c": (text) => Buffer.from(`\ufeff${text.replace("last", "à")}`),
      "wide.c": (text) => Buffer.from(`\ufeff${text.replace("last", "終")}`, "utf16le"),
    };
    const space = workspace(Object.fromEntries(Object.entries(forms).map(([name, form]) => [name, form(LADDER)])));
    chmodSync(space.path("crlf.c"), 0o750);
    symlinkSync("crlf.c", space.path("a-link.c"));
    space.mustCdefer(["adopt", ".", "--write"]);
    for (const [name, form] of Object.entries(forms))
      expect(space.read(name, "latin1")).toBe(form(ADOPTED).toString("latin1"));
    expect(statSync(space.path("crlf.c")).mode & 0o777).toBe(0o750);
    expect(readdirSync(space.dir)).toHaveLength(6);
  });

  test("--write keeps hard links and the owner, and leaves a read-only file", () => {
    const space = workspace({ "linked.c": LADDER, "owned.c": LADDER, "locked.c": LADDER });
    linkSync(space.path("linked.c"), space.path("twin.txt"));
    if (process.getuid() === 0) chownSync(space.path("owned.c"), 4321, 4321);
    chmodSync(space.path("locked.c"), 0o444);
    const { uid, gid } = statSync(space.path("owned.c"));
    const { status, stdout, stderr } = space.cdefer(["adopt", ".", "--write", "--format", "json"]);
    expect(["twin.txt", "owned.c", "locked.c"].map((name) => space.read(name))).toEqual([ADOPTED, ADOPTED, LADDER]);
    expect(statSync(space.path("owned.c"))).toMatchObject({ uid, gid });
    expect([status, readdirSync(space.dir).length]).toEqual([0, 4]);
    expect(stderr).toContain("'locked.c' is read-only");
    expect(JSON.parse(stdout).functions.map(({ reason }) => reason?.code)).toEqual([undefined, "read-only", undefined]);
  });

  test.skipIf(lacks("git", "patch")).each([[["git", "apply"]], [["patch", "-p1"]]])(
    "%j takes a diff of links",
    (tool) => {
      const space = workspace({ "src/real.c": LADDER, "lib/other.c": LADDER });
      symlinkSync("real.c", space.path("src/alias.c"));
      symlinkSync("lib", space.path("current"));
      space.must(tool, { input: space.mustCdefer(["adopt", "src/alias.c", "current"]) });
      expect([space.read("src/real.c"), space.read("lib/other.c")]).toEqual([ADOPTED, ADOPTED]);
    },
  );

  test("the summary says how many more --all would convert", () => {
    const space = workspace({ "a.c": LADDER.replace("\treturn rc;", "\tstep();\n\treturn rc;") });
    expect(space.cdefer(["adopt", "a.c"])).toMatchObject({
      stdout: "",
      stderr: expect.stringContaining("kept 1, of which --all would convert 1"),
    });
    expect(space.mustCdefer(["adopt", "a.c", "--all"])).toContain("+\tdefer step();");
  });

  test("the summary names each flag that could help once, with the number of functions", () => {
    const each = (line) => ["f", "g"].map((name) => LADDER.replace("int f", `int ${name}`).replace("\tstep();", line));
    const twoShapes = "#ifdef QUICK\n#define WHEN(x) while (x)\n#else\n#define WHEN(x) if (x)\n#endif\n";
    const space = workspace({
      "a.c": `#include "lib.h"\n${each("\tlib_step();").join("")}`,
      "b.c": twoShapes + each("\tWHEN(step()) { step(); }")[0],
      "c.c": each("\treturn 0;").join("") + LADDER.replace("int f", "int h").replace("unlock();", "rc = step();"),
      "inc/lib.h": "void lib_step(void);\n",
    });
    const notes = (...flags) => space.cdefer(["adopt", "a.c", "b.c", "c.c", ...flags]).stderr.match(/(?<=note: ).*/g);
    expect(notes()).toEqual([
      "--extensions could convert up to 3 more functions",
      "-I with the folder of 'lib.h' could convert up to 2 more functions",
      "-UQUICK, if no build defines that, could convert up to 1 more function",
    ]);
    expect(notes("--extensions", "-Iinc", "-UQUICK")).toBeNull();
  });

  test("a hook that no build defines keeps no function", () => {
    const port = `#ifdef HOOK\n#define STEP() HOOK()\n#else\n#define STEP() step()\n#endif\n#ifdef USER\n#include "user.h"\n#endif\n`;
    const space = workspace({
      "port.h": port,
      "a.c": `#include "port.h"\n${LADDER.replace("\tstep();", "\tSTEP();")}`,
    });
    expect(space.mustCdefer(["adopt", "a.c"])).toContain("+\tdefer unlock();");
  });

  test("says why not, as text and as JSON, and takes one function", () => {
    const leaky = LADDER.replace("int f", "int g").replace("\tstep();", "\tif (step())\n\t\treturn 1;");
    const space = workspace({ "a.c": LADDER + leaky });
    const message = "this exit skips 'unlock()', which the exits around it run";
    const { stderr } = space.cdefer(["adopt", "a.c"]);
    expect(stderr).toMatch(/^a\.c:31:3: kept 'g': this exit skips .* \[skipped-cleanup\]\n/);
    expect(stderr).toContain(`a.c:31:3: possible leak in 'g': ${message}\n`);
    expect(JSON.parse(space.mustCdefer(["adopt", "a.c", "--format", "json"]))).toEqual({
      functions: [
        { file: "a.c", name: "f", line: 4, gotos: 1, status: "converted", defers: 1, gotosLeft: 0, possibleLeaks: [] },
        {
          ...{ file: "a.c", name: "g", line: 21, gotos: 1, status: "kept" },
          reason: { code: "skipped-cleanup", line: 31, column: 3, message: expect.any(String) },
          possibleLeaks: [{ line: 31, column: 3, message }],
        },
      ],
      summary: { changedFiles: 1, converted: 1, lostAllGotos: 1, kept: 1, convertsWithAll: 0, possibleLeaks: 1 },
    });
    expect(space.cdefer(["adopt", "a.c", "--function", "g"])).toMatchObject({ status: 0, stdout: "" });
    expect(space.cdefer(["adopt", "a.c", "--function", "h"])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("no function 'h'"),
    });
  });

  test("-p finds the macros, and a change has to suit every build of a file", () => {
    const source = `#include "check.h"\n${LADDER.replace("\tstep();", "\tCHECK(step());")}`;
    const space = workspace({
      "a.c": source,
      "quiet/check.h": "#define CHECK(x) (void)(x)\n",
      "strict/check.h": "#define CHECK(x) if (x) return 2\n",
    });
    const outcome = (...folders) => {
      const commands = folders.map((each) => ({
        directory: space.dir,
        file: "a.c",
        arguments: ["cc", `-I${each}`, "a.c"],
      }));
      space.write("compile_commands.json", JSON.stringify(commands));
      const [{ status, reason }] = JSON.parse(
        space.mustCdefer(["adopt", "a.c", "-p", ".", "--format", "json"]),
      ).functions;
      return reason?.code ?? status;
    };
    expect([outcome("none"), outcome("quiet"), outcome("quiet", "strict")]).toEqual([
      "unknown-name",
      "converted",
      "macro-return",
    ]);
  });

  test("a header is read with the macros of the file that includes it", () => {
    const header = `#ifndef F_H\n#define F_H\n${LADDER.replace("\tstep();", "\tCHECK(step());")}#endif\n`;
    const statusWith = (definition) => {
      const space = workspace({ "f.h": header, "a.c": `#define CHECK(x) ${definition}\n#include "f.h"\n` });
      const [{ file, status, reason }] = JSON.parse(space.mustCdefer(["adopt", ".", "--format", "json"])).functions;
      return `${file} ${reason?.code ?? status}`;
    };
    expect(["(void)(x)", "if (x) return 2"].map(statusWith)).toEqual(["f.h converted", "f.h macro-return"]);
  });

  test("a file that cannot be read is reported, and the others are done", () => {
    const space = workspace({ "bad.c": `#if 1\n${LADDER}`, "good.c": LADDER });
    const { status, stderr } = space.cdefer(["adopt", "bad.c", "good.c", "--write"]);
    expect([status, space.read("good.c")]).toEqual([1, ADOPTED]);
    expect(stderr).toMatch(/^bad\.c:1:\d+: error/);
    for (const args of [["none.c"], ["-"], ["good.c", "--preprocess"]])
      expect(space.cdefer(["adopt", ...args]).status).toBe(2);
  });
});

describe("the layout", () => {
  const withCall = (call) => adopt(LADDER.replace("\tstep();", call).replace("step(void)", "step()")).code;

  test.each([
    ["spaces", "\trc = step(1,\n\t          2);", "\treturn step(1,\n\t            2);"],
    ["tabs of eight", "\trc = step(1,\n\t\t  2);", "\treturn step(1,\n\t\t    2);"],
    [
      "nested calls",
      "\trc = step(step(1,\n\t\t       2),\n\t\t  3);",
      "\treturn step(step(1,\n\t\t\t 2),\n\t\t    3);",
    ],
    ["operands", "\trc = step() +\n\t     step();", "\treturn step() +\n\t       step();"],
    ["a hanging indent", "\trc = step(1,\n\t\t2);", "\treturn step(1,\n\t\t2);"],
    ["an open parenthesis", "\trc = step(\n\t     1);", "\treturn step(\n\t     1);"],
  ])("continuation lines keep in line: %s", (_, before, after) => expect(withCall(before)).toContain(after));

  test("no blank line is left before an #endif", () => {
    const source = LADDER.replace("\tint rc", "#ifdef A\n\treturn 1;\n#else\n\tint rc")
      .replace("\tstep();\n", "\trc = step();\n\n")
      .replace("return rc;", "return rc;\n#endif");
    expect(adopt(source).code).toContain("\treturn step();\n#endif");
  });

  test("braces are as in the rest of the file", () => {
    const other = (body) => `int g(int x)\n{\n\tif (x)${body}\n\treturn 0;\n}\n`;
    expect(adopt(LADDER + other(" {\n\t\treturn 1;\n\t}")).code).toContain("< 0) {\n\t\treturn -1;\n\t}");
    expect(adopt(LADDER + other("\n\t\treturn 1;")).code).toContain("< 0)\n\t\treturn -1;\n\tstep");
    const three = LADDER.replace(" {", "\n\t{").replace("\tunlock();", "\tunlock();\n\tunlock();\n\tunlock();");
    const gnu = LADDER.replace(/ \{\n([^]*)\t\}/, (_, body) => `\n\t\t{\n${body.replace(/^\t/gm, "\t\t")}\t\t}`);
    expect(adopt(gnu).code).toBe(ADOPTED);
    expect(adopt(three).code).toContain("\tdefer\n\t{\n\t\tunlock();");
  });
});

describe("the library", () => {
  test("gives text for text and bytes for bytes, and throws only for its arguments", () => {
    expect(adopt(LADDER).code).toBe(ADOPTED);
    expect(Buffer.from(adopt(new Uint8Array(Buffer.from(LADDER))).code).toString()).toBe(ADOPTED);
    expect(adopt(LADDER, { function: "g" })).toEqual({ code: LADDER, functions: [], diagnostics: [] });
    expect(adopt(LADDER.replace("step() < 0)", "step() < 0")).functions).toMatchObject([{ status: "kept" }]);
    expect(() => adopt(1)).toThrow(TypeError);
    expect(() => adopt("", { std: "c0" })).toThrow(TypeError);
  });

  test("says why a ladder stays in a function that converts in part", () => {
    const loop = "\twhile (step()) {\n\t\tlock();\n\t\twhile (step())\n\t\t\tgoto next;\n\tnext:\n\t\tunlock();\n\t}";
    expect(adopt(LADDER.replace("\tstep();", loop)).functions).toMatchObject([
      { status: "converted", gotos: 2, gotosLeft: 1, reason: { code: "nested-loop", line: 16, column: 4 } },
    ]);
  });

  test("finds a label after a macro that has no semicolon", () => {
    expect(adopt(`#define STEP step();\n${LADDER.replace("\tstep();", "\tSTEP")}`).code).toContain("defer unlock();");
  });

  test("writes _Defer where the program has its own defer", () => {
    const { code } = adopt(`struct job { int defer; };\n${LADDER}`);
    expect(code).toContain("_Defer unlock();");
    expect(code).not.toContain("#include");
  });

  test("includes the header once, where every configuration sees it", () => {
    const includes = "#include <stdio.h>\n#ifdef A\n#include <stdlib.h>\n#endif\n";
    expect(adopt(includes + LADDER).code).toMatch(/^#include <stdio.h>\n#include <stddefer.h>\n#ifdef A/);
    expect(adopt(`#include <stddefer.h>\n\n${LADDER}`).code).toBe(ADOPTED);
  });

  test("keeps everything where a panic would run the new defers", () => {
    expect(adopt(LADDER, { unwind: true }).functions).toMatchObject([{ reason: { code: "unsupported" } }]);
  });
});
