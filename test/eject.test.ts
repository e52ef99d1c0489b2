// `cdefer eject`: the result is plain C with ordinary names, and does what the original does under clang's own defer.
import { chmodSync, linkSync, statSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CLANG, lacks, STRICT, workspace } from "./support/tools";

const COPY = `#include <stdio.h>
#include <stddefer.h>

int copy(FILE *(*open)(void))
{
    FILE *in = open();
    if (!in)
        return -1;
    defer fclose(in);
    if (getc(in) < 0)
        return -2;
    return ungetc(getc(in),
                  in);
}
`;
const PLAIN = `#include <stdio.h>

int copy(FILE *(*open)(void))
{
    int result;
    FILE *in = open();
    if (!in)
        return -1;
    if (getc(in) < 0) {
        result = -2;
        goto out_fclose_in;
    }
    result = ungetc(getc(in),
                    in);
out_fclose_in:
    fclose(in);
    return result;
}
`;

/** Ejects a folder. Its `a.c` has to print the same before and after, under each list of flags, and be proved. */
function ejected(files, { options = [], builds = [[]] } = {}) {
  const space = workspace(files);
  const expected = builds.map((flags) =>
    space.execute([CLANG, "-fdefer-ts", "-fno-elide-constructors", ...flags, "a.c"]),
  );
  const { status, stderr } = space.cdefer(["eject", ".", "--write", ...options]);
  expect(status, stderr).toBe(0);
  expect(builds.map((flags) => space.execute(["gcc", ...STRICT, "-Wshadow", ...flags, "a.c"]))).toEqual(expected);
  for (const name of Object.keys(files)) expect(space.read(name)).not.toMatch(/defer|#line/i);
  space.mustCdefer(["verify", workspace(files).path("a.c"), "a.c", "--cc", "gcc", "-Werror"]);
  return space;
}

test.skipIf(lacks("git"))("prints a diff that git applies, and --write does the same to every link", () => {
  const files = { "a.c": COPY, "crlf.c": COPY.replaceAll("\n", "\r\n"), "plain.c": "int x;\n" };
  const [space, written] = [workspace(files), workspace(files)];
  const { stdout, stderr } = space.cdefer(["eject", "."]);
  expect([stderr, space.read("a.c")]).toEqual(["cdefer: would take defer out of 2 files\n", COPY]);
  space.must(["git", "apply"], { input: stdout });
  linkSync(written.path("a.c"), written.path("twin.txt"));
  expect(written.mustCdefer(["eject", ".", "--write"])).toBe("");
  expect([written.read("twin.txt"), written.read("crlf.c")]).toEqual([PLAIN, PLAIN.replaceAll("\n", "\r\n")]);
  for (const name of Object.keys(files)) expect(space.read(name)).toBe(written.read(name));
  expect(space.mustCdefer(["eject", "."])).toBe("");
});

test("labels are named as the file names its own", () => {
  const labelWith = (own) => {
    const space = workspace({ "a.c": `${COPY}void f(void) { again: goto ${own}; goto again; ${own}:; }\n` });
    return /^\+(\w+):/m.exec(space.mustCdefer(["eject", "a.c"]))[1];
  };
  expect(["cleanup", "err_unlock", "next"].map(labelWith)).toEqual(["cleanup", "err_fclose_in", "out_fclose_in"]);
});

describe.skipIf(lacks(CLANG))("the result runs as the original", () => {
  test("where the ordinary names are taken: by a local, a global, a macro, a paste and a label", () => {
    const source = `#include <stdio.h>
#include <stddefer.h>
#define retval 40
#define JOIN(a, b) a##b
#define BUMP() (ret++)
static int ret, rc = 7;
static int f(int result) {
    defer puts("a");
    for (int exit_path = 0; exit_path < 3; exit_path++) {
        defer BUMP();
        if (result == 1) break;
        if (result == 2) return JOIN(r, c) + retval;
    }
    if (result == 3) goto out;
    if (result == 4) return ret;
    puts("b");
out:
    return -1;
}
int main(void) { for (int i = 0; i < 5; i++) printf("%d\\n", f(i)); }
`;
    expect(ejected({ "a.c": source }).read("a.c")).toContain("int rc_2");
  });

  test("with its macros written out, and without their definitions", () => {
    const header = `/* Scopes. */
#ifndef SCOPE_H
#define SCOPE_H
#if __has_include(<stddefer.h>)
#include <stddefer.h>
#endif

/* Says a word at the end. */
#define SAY_LATER(word) \\
    defer puts(word)

#ifndef BYE
#define BYE SAY_LATER("bye")
#endif

#define CHECK(x) do { if (!(x)) { puts(#x); return -1; } } while (0)
#define SHOW(x) CHECK(x)
#endif
`;
    const source = `#include <stdio.h>
#include "scope.h"
static int f(int n) {
    BYE;
    SAY_LATER("first");
    SHOW(n > EOF);
    return n;
}
int main(void) { printf("%d", f(-2)); printf("%d", f(2)); }
`;
    const space = ejected({ "a.c": source, "scope.h": header }, { options: ["-w"] });
    expect(space.read("scope.h")).toBe(header.replace(/#if __has[^]*?(?=\n#define CHECK)/, ""));
  });

  test("also in a branch that this build rules out", () => {
    const source = `#include <stdio.h>
#include <stddefer.h>
#include "config.h"
#if FAST
static int g(void) { return 0; }
#else
static int g(void) { defer puts("slow"); return puts("g") < 0; }
#endif
int main(void) {
    defer puts("end");
#if !FAST
    if (!g()) return 0;
#endif
    return g();
}
`;
    const config = "#ifdef SLOW\n#define FAST 0\n#else\n#define FAST 1\n#endif\n";
    ejected({ "a.c": source, "config.h": config }, { options: ["-USLOW"], builds: [[], ["-DSLOW"]] });
  });
});

test("a warning marks each place that is left to edit by hand", () => {
  const asks = "#ifndef __STDC_DEFER_TS25755__\n#error no defer\n#endif\n";
  const space = workspace({ "a.c": asks + COPY, "b.c": `#if 0\nvoid f(void) { _Defer f(); }\n#endif\n${COPY}` });
  const { status, stderr } = space.cdefer(["eject", ".", "--write"]);
  expect([status, stderr.match(/^\S+(?= warning: )/gm)]).toEqual([0, ["a.c:2:1:", "b.c:2:16:"]]);
  space.must(["gcc", "-fsyntax-only", "a.c", "b.c"]);
});

test("a source's own macro goes, though another source has one of that name", () => {
  const source = (body) => `#define LATER(x) ${body}\nvoid g(void);\nvoid f(void) { LATER(g()); g(); }\n`;
  const space = workspace({ "a.c": source("_Defer x"), "b.c": source("x") });
  space.mustCdefer(["eject", ".", "--write"]);
  expect(space.read("a.c")).not.toMatch(/LATER|_Defer/);
  expect(space.read("b.c")).toBe(source("x"));
});

test("a macro stays while a file that is not ejected uses it", () => {
  const user = '#include "h.h"\nvoid g(void);\nvoid f(void) { LATER(g()); g(); }\n';
  const space = workspace({ "h.h": "#define LATER(x) _Defer x\n", "a.c": user, "b.c": user });
  expect(space.cdefer(["eject", "a.c", "h.h", "--write"]).stderr).toContain("'LATER' is still in use");
  expect([space.read("a.c").includes("LATER"), space.read("h.h").includes("LATER")]).toEqual([false, true]);
  space.mustCdefer(["eject", ".", "--write"]);
  expect(space.read("h.h")).toBe("");
});

test.each([
  ["an error", "void f(void) { _Defer return; }\n", 1, /b\.c:1:\d+: error/],
  ["unwinding", `#pragma cdefer unwind\n${COPY}`, 1, /b\.c:\d+:\d+: error: unwinding cannot be ejected/],
  ["an error in one configuration", "#ifdef A\nvoid f(void) { _Defer return; }\n#endif\n", 1, /b\.c:2:\d+: error/],
  ["a read-only file", COPY, 2, /'b\.c' is read-only/],
])("no file changes if one has %s", (_, source, expected, message) => {
  const space = workspace({ "a.c": COPY, "b.c": source });
  if (expected === 2) chmodSync(space.path("b.c"), 0o444);
  const { ino } = statSync(space.path("a.c"));
  const { status, stderr } = space.cdefer(["eject", ".", "--write", "-w"]);
  expect([status, space.read("a.c"), space.read("b.c"), statSync(space.path("a.c")).ino]).toEqual([
    expected,
    COPY,
    source,
    ino,
  ]);
  expect(stderr).toMatch(message);
});
