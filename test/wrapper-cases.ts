// What `cdefer cc` does alike with gcc and with clang.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BROKEN, PRINTS, PROGRAM, SUSPECT } from "./support/samples";
import { CLI, lacks, ROOT, STRICT, workspace } from "./support/tools";

const PLAIN = "int plain(void) { return 1; }\n";
const WITH_HEADER = `#include "a.h"\n${PROGRAM}`;

export function wrapperCases(compiler) {
  const it = test.skipIf(lacks(compiler));
  const CC = [process.execPath, CLI, "cc", compiler];

  it.each([
    [
      ["-c", "a b/x y.c", "plain.c"],
      ["plain.o", "x y.o"],
    ],
    [["-S", "a b/x y.c"], ["x y.s"]],
    [["a b/x y.c", "plain.c", "-lm"], ["a.out"]],
    [["-c", "-ojoined.o", "-Iinclude", "-D", "X=1", "a b/x y.c"], ["joined.o"]],
    [
      ["-x", "c", "-c", "odd.txt", "-x", "none", "plain.c"],
      ["odd.o", "plain.o"],
    ],
    [["@args"], ["from args"]],
    [["-fsyntax-only", "a b/x y.c"], []],
    [
      ["--coverage", "-c", "a b/x y.c"],
      ["x y.gcno", "x y.o"],
    ],
  ])("%j makes %j, and leaves nothing else", (args, made) => {
    const files = {
      "a b/x y.c": PROGRAM,
      "odd.txt": PROGRAM,
      "plain.c": PLAIN,
      args: "-o 'from args' @more",
      more: "a\\ b/x\\ y.c",
      "tmp/keep": "",
    };
    const space = workspace(files);
    const before = readdirSync(space.dir);
    expect(space.run([...CC, ...STRICT, ...args], { env: { TMPDIR: space.path("tmp") } })).toMatchObject({
      status: 0,
      stderr: "",
    });
    expect(readdirSync(space.dir).filter((name) => !before.includes(name))).toEqual(made);
    expect(readdirSync(space.path("tmp"))).toEqual(["keep"]);
    const program = made.find((name) => !/\.(gcno)$|^plain/.test(name));
    if (program?.includes(".") && program !== "a.out")
      expect(space.execute([compiler, "--coverage", program])).toBe(PRINTS);
    else if (program) expect(space.must([space.path(program)])).toBe(PRINTS);
  });

  it("several sources under -c each get their own object and depfile", () => {
    const helper = (name) => `#include "${name}.h"\nint ${name}(int *n) { defer ++*n; return *n; }\n`;
    const space = workspace({
      "plain.c": PLAIN,
      "one.c": helper("one"),
      "two.c": helper("two"),
      "one.h": "",
      "two.h": "",
      "main.c": `#include <stdio.h>
int plain(void), one(int *), two(int *);
int main(void) { int n = plain(); defer printf("%d\\n", n); printf("%d ", one(&n)); printf("%d ", two(&n)); return 0; }\n`,
    });
    const stems = ["plain", "one", "two", "main"];
    const args = [...STRICT, "-MMD", "-c", ...stems.map((stem) => `${stem}.c`)];
    expect(space.run([...CC, ...args])).toMatchObject({ status: 0, stderr: "" });
    expect(space.execute([compiler, ...stems.map((stem) => `${stem}.o`)])).toBe("1 2 3\n");
    expect(stems.map((stem) => space.read(`${stem}.d`).trim())).toEqual([
      "plain.o: plain.c",
      "one.o: one.c one.h",
      "two.o: two.c two.h",
      "main.o: main.c",
    ]);
  });

  it("an error in one of several sources fails the command, and is reported in its turn", () => {
    const space = workspace({ "a.c": PROGRAM, "b.c": "int b = undeclared;\n", "c.c": BROKEN, "d.c": PROGRAM });
    const { status, stderr } = space.run([...CC, "-c", "a.c", "b.c", "c.c", "d.c"]);
    expect(status).toBe(1);
    expect(stderr.match(/^\w\.c(?=:\d+:\d+: error)/gm)).toEqual(["b.c", "c.c"]);
    expect(readdirSync(space.dir).filter((name) => name.endsWith(".o"))).toEqual(["a.o", "d.o"]);
  });

  it.each(["defer--n;", "defer/**/n--;", "defer\\\n n--;"])("finds a source's only defer in %j", (statement) => {
    const space = workspace({ "in.c": `int main(void) { int n = 1; { ${statement} n *= 1; } return n; }\n` });
    expect(space.execute([...CC, "in.c"])).toBe("");
  });

  it("reads standard input, with defer or without", () => {
    const space = workspace();
    for (const [input, expected] of [
      [PROGRAM, PRINTS],
      [PROGRAM.replace("defer", ""), "cleanup\nbody\n"],
    ]) {
      space.must([...CC, "-xc", "-", "-o", "program"], { input });
      expect(space.must([space.path("program")])).toBe(expected);
    }
  });

  it("-E gives lowered C", () => {
    const space = workspace({ "in.c": PROGRAM });
    space.must([...CC, "-E", "in.c", "-o", "out.i"]);
    space.write("piped.c", space.must([...CC, "-E", "-P", "in.c"]));
    for (const file of ["out.i", "piped.c"]) expect(space.execute([compiler, file])).toBe(PRINTS);
  });

  it("lowers defers in headers, forced ones too, as the compiler's macros select them", () => {
    const space = workspace({
      "forced.h":
        '#include <stddefer.h>\n#include <stdio.h>\nstatic inline void inner(void) { defer puts("inner"); LEAVE; puts("no"); }\n',
      "in.c": "void other(void);\nint main(void) { inner(); other(); }\n",
      "other.c": "void other(void) { inner(); }\n",
    });
    expect(
      space.execute([...CC, ...STRICT, "-DLEAVE=if (__INT_MAX__) return", "-include", "forced.h", "in.c", "other.c"]),
    ).toBe("inner\ninner\n");
  });

  it.each([
    [["-MD", "-c"], "in.d"],
    [["-MMD", "-MP", "-c", "-o", "out/x.y.o"], "out/x.y.d"],
    [["-MMD", "-MF", "deps", "-MT", "a target", "-c"], "deps"],
    [["-MD", "-MFdeps", "-MQ$x", "-c", "-o", "out/a b.o"], "deps"],
    [["-Wp,-MD,deps", "-c", "-o", "out/x.o"], "deps"],
    [["-MMD", "-o", "out/program"], "out/program.d"],
    [["-MMD"], compiler === "gcc" ? "a-in.d" : "in.d"],
    [["-MM", "-MF", "deps"], "deps"],
  ])("%j gives the depfile that the compiler alone would", (flags, depfile) => {
    const space = workspace({ "src/in.c": WITH_HEADER, "src/a.h": "", "out/keep": "" });
    space.must([compiler, "-Ddefer=", ...flags, "src/in.c"]);
    const expected = space.read(depfile);
    rmSync(space.path(depfile));
    space.must([...CC, "-Werror", ...flags, "src/in.c"]);
    expect(space.read(depfile)).toBe(expected);
  });

  // gcc keeps macros in only for sources without push_macro, and clang only without -Wp,-D.
  const FORMS = [
    ["with macros", "", []],
    ["fully expanded", '#pragma push_macro("X")\n#pragma pop_macro("X")\n', ["-Wp,-DY"]],
  ];

  it.each(FORMS)("objects are the same each time, and hold no temporary name, %s", (_, prefix, flags) => {
    const space = workspace({ "src/in.c": prefix + PROGRAM.replace('"cleanup"', "__FILE__") });
    const [first, second] = [0, 1].map(
      () => (space.must([...CC, ...flags, "-g", "-c", "src/in.c"]), space.read("in.o", "latin1")),
    );
    expect(first).toBe(second);
    expect(first).not.toMatch(/cdefer-\w{6}|source\.c|in\.i/);
    expect(space.execute([compiler, "in.o"])).toBe("body\nsrc/in.c\n");
  });

  it.each(FORMS)("what macros and comments excuse stays excused, and real warnings appear, %s", (_, prefix, flags) => {
    const space = workspace({ "real.c": prefix + PROGRAM.replace("return 1;", "int unused;"), "empty.h": prefix });
    const excused = join(ROOT, "fixtures/run/warnings_hidden_by_macros.c");
    expect(
      space.run([...CC, ...STRICT, ...flags, "-pedantic", "-I.", "-include", "empty.h", "-c", excused]),
    ).toMatchObject({ status: 0, stderr: "" });
    expect(space.run([...CC, ...STRICT, ...flags, "-c", "real.c"]).stderr).toMatch(
      /^real.c:\d+:9: error: unused variable/m,
    );
  });

  it("warnings of the kinds that expansion could fake still appear when they are real", () => {
    const space = workspace({ "in.c": `#warning once\n${PROGRAM.replace("return 1;", "int n = 1; return n == n;")}` });
    const { stderr } = space.run([...CC, "-Wall", "-c", "in.c"]);
    expect(stderr).toContain("tautological-compare");
    expect(stderr.match(/warning: .*once/g)).toHaveLength(1);
  });

  it("errors exit 1 with no object, and the compiler's -Werror does not promote cdefer's warnings", () => {
    const space = workspace({
      "broken.c": BROKEN,
      "suspect.c": SUSPECT,
      "lost.c": `#include <stddefer.h>\n#include "lost.h"\n${PROGRAM}`,
    });
    expect(space.run([...CC, "-c", "broken.c"])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^broken.c:3:13: error/),
    });
    expect(space.has("broken.o")).toBe(false);
    expect(space.run([...CC, "-c", "lost.c"])).toMatchObject({ status: 1, stderr: expect.stringContaining("lost.h") });
    expect(space.run([...CC, "-Werror", "-c", "suspect.c"])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("[-Wimmediate]"),
    });
    expect(space.run([...CC, "-c", "suspect.c"], { env: { CDEFER_FLAGS: "-Werror" } }).status).toBe(1);
  });

  it("colours that are asked for pass through", () => {
    const space = workspace({ "in.c": `${SUSPECT}static int unused;\n` });
    const { stderr } = space.run([...CC, "-Wall", "-fdiagnostics-color=always", "-c", "in.c"]);
    expect(stderr.split("\n").filter((line) => line.includes("warning:") && line.includes("\x1b["))).toHaveLength(2);
  });
}
