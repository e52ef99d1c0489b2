// The checker on pairs of a source and an output, and the command on two files. test/slow/verify.test.ts has the rest.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { describe, expect, test } from "vitest";
import { ProofCache } from "../src/verify/compiled/proofs";
import { lower, ROOT, workspace } from "./support/tools";
import { verdictsOn } from "./support/verify";

const PRELUDE = `typedef long wide; struct pair { int a; char text[4]; }; struct job { int ready; };
int g, step(void), keep(void *); void done(void), say(int), drop(int *); struct job *begin(int *);\n`;

const verdictOn = (source, output, type = "int") =>
  Object.values(verdictsOn(...[source, output].map((body) => `${PRELUDE}${type} f(int n) { ${body} }`))).join();

/** A name, a source, a right output, and then pairs of a part of that output and what makes it wrong. */
const CASES = [
  [
    "a ladder",
    "defer say(1); if (n) return -1; defer say(2); if (step()) return -2; return step();",
    "int r; if (n) { r = -1; goto l1; } if (step()) { r = -2; goto l2; } r = step(); l2: say(2); l1: say(1); return r;",
    ["goto l2;", ""],
    ["goto l2;", "goto l1;"],
    ["goto l1;", "goto l2;"],
    ["r = -1; goto l1;", "return -1;"],
    ["say(2);", "say(2); say(2);"],
    ["l2: say(2); l1: say(1);", "l2: say(1); l1: say(2);"],
    ["int r;", "char r;"],
    ["int r;", "static int r;"],
    ["r = -2;", ""],
    ["if (n)", "if (!n)"],
    ["return r;", "return 0;"],
    ["return r;", "for (;;);"],
    ["l1: say(1);", "l1: defer say(1);"],
  ],
  [
    "the result comes first",
    "defer n++; return n;",
    "int r = n; n++; return r;",
    ["int r = n; n++;", "n++; int r = n;"],
    ["return r", "return n"],
  ],
  ["a global result comes first", "defer done(); return g;", "int r = g; done(); return r;", ["return r", "return g"]],
  [
    "an address before an arrow",
    "begin(&n)->ready = 1; defer done(); return n;",
    "int r; begin(&n)->ready = 1; r = n; done(); return r;",
    ["r = n; done();", "done(); r = n;"],
  ],
  [
    "an array member in a compared call",
    "struct pair p = {0}; if (keep(p.text) < 0) g++; defer done(); return p.a;",
    "int r; struct pair p = {0}; if (keep(p.text) < 0) g++; r = p.a; done(); return r;",
    ["r = p.a; done();", "done(); r = p.a;"],
  ],
  [
    "floating-point arithmetic",
    "double d = n; defer done(); return d / 3 + d;",
    "int r; double d = n; r = d / 3 + d; done(); return r;",
    ["r = d / 3 + d; done();", "done(); r = d / 3 + d;"],
  ],
  [
    "a pending exit",
    "while (step()) { defer done(); if (n) break; if (g) continue; if (step()) return 1; } return 0;",
    `int r, x; while (step()) { x = 0; if (n) { x = 1; goto l; } if (g) goto l; if (step()) { r = 1; x = 2; }
     l: done(); if (x == 1) break; if (x == 2) return r; } return 0;`,
    ["x = 0;", ""],
    ["x = 1;", "x = 2;"],
    ["x == 2", "x == 3"],
    ["x == 1) break", "x == 1) continue"],
  ],
  [
    "a block left in place, before a name that hides its own",
    "int v = step(); { defer say(v); int v = 2; say(v); } return 0;",
    "int v = step(); { if (0) { l: say(v); goto end; } int v = 2; say(v); goto l; end:; } return 0;",
    ["l: say(v); goto end; } int v = 2; say(v); goto l;", "} int v = 2; say(v); say(v);"],
    ["goto end;", ""],
  ],
  [
    "names of the file's scope",
    "{ defer say(g + sizeof(wide)); step(); } return 0;",
    "{ step(); say(g + sizeof(wide)); } return 0;",
    ["step();", "step(); int g;"],
    ["step();", "step(); enum { g };"],
    ["step();", "step(); typedef char wide;"],
    ["step();", "step(); void (*say)(int) = 0;"],
  ],
  [
    "local tags",
    "struct s { int a; }; defer say(sizeof(struct s)); { struct s { char c; }; return n; }",
    "int r; struct s { int a; }; { struct s { char c; }; r = n; } say(sizeof(struct s)); return r;",
    ["} say(sizeof(struct s));", "say(sizeof(struct s)); }"],
  ],
  [
    "a result whose typedef is hidden",
    "defer done(); { typedef char wide; return step(); }",
    "int r; { typedef char wide; r = step(); } done(); return r;",
    ["r = step();", "wide w = step(); r = w;"],
  ],
  [
    "a declaration that moves",
    "defer done(); long g = n; char line[sizeof g]; return keep(line);",
    "int r; long g = n; char line[sizeof g]; r = keep(line); done(); return r;",
    ["long g = n; char line[sizeof g];", "char line[sizeof g]; long g = n;"],
  ],
  [
    "an object that a cleanup can reach",
    "defer done(); int v = 1; keep(&v); return 0;",
    "int v = 1; keep(&v); done(); return 0;",
    ["int v = 1; keep(&v);", "{ int v = 1; keep(&v); }"],
  ],
  [
    "a compound literal that a cleanup can reach",
    "defer done(); return keep(&(int){1});",
    "int r; r = keep(&(int){1}); done(); return r;",
    ["r = keep(&(int){1});", "{ r = keep(&(int){1}); }"],
  ],
  ...[
    "__attribute__((cleanup(drop))) int v",
    "int v __attribute__((cleanup(drop)))",
    "[[gnu::cleanup(drop)]] int v",
  ].map((declaration) => [
    declaration,
    `defer done(); ${declaration} = 1; return 0;`,
    `{ ${declaration} = 1; } done(); return 0;`,
    ["} done();", "done(); }"],
    [declaration, "int v"],
  ]),
  [
    "a variable-length array",
    "defer n++; int a[n]; return keep(a);",
    "int r; int a[n]; r = keep(a); n++; return r;",
    ["a[n]", "a[n + 1]"],
    ["int a[n]; r = keep(a); n++;", "n++; int a[n]; r = keep(a);"],
  ],
  [
    "a static and a label in a deferred block",
    "defer { static int c = 1; again: if (c++ < n) goto again; } if (n) return 1; return 0;",
    "int r = 0; if (n) { r = 1; goto l; } l: { static int c = 1; again: if (c++ < n) goto again; } return r;",
    ["r = 1; goto l;", "static int c = 1; twin: if (c++ < n) goto twin; return 1;"],
    ["c = 1", "c = 2"],
    ["static ", ""],
  ],
  [
    "a static that is jumped over",
    "defer done(); goto l; static int c = 1; l: return c;",
    "int r; goto l; static int c = 1; l: r = c; done(); return r;",
    ["c = 1", "c = 2"],
  ],
  [
    "a statement expression",
    "return 1 + ({ defer n++; if (g) return 5; n; });",
    "int r; return 1 + ({ if (g) { r = 5; n++; return r; } __auto_type v = n; n++; v; });",
    ["__auto_type v = n; n++; v;", "n++; n;"],
    ["__auto_type", "char"],
    ["r = 5; n++;", "r = 5;"],
  ],
  [
    "a switch",
    "switch (n) { case 1: { defer done(); if (g) break; } case 2: step(); } return 0;",
    "switch (n) { case 1: { if (g) { done(); break; } done(); } case 2: step(); } return 0;",
    ["case 2", "case 3"],
    ["case 2", "default"],
    ["} case 2", "break; } case 2"],
  ],
  [
    "a computed goto",
    "void *p = n ? &&a : &&b; defer done(); goto *p; a: return 1; b: return 2;",
    "int r; void *p = n ? &&a : &&b; goto *p; a: r = 1; goto l; b: r = 2; l: done(); return r;",
    ["goto l;", ""],
    ["a: r = 1; goto l; b:", "b: r = 1; goto l; a:"],
  ],
  [
    "assembly",
    'defer say(n); __asm__("" : "=r"(n)); __asm__ goto("" :::: out); g++; out: return 0;',
    '__asm__("" : "=r"(n)); __asm__ goto("" :::: out); g++; out: say(n); return 0;',
    ["out: say(n);", "say(n); out:"],
    ['__asm__("" : "=r"(n));', ""],
  ],
  [
    "a volatile variable",
    "volatile int v = 0; defer v = 1; step(); return 0;",
    "volatile int v = 0; step(); v = 1; return 0;",
    ["step(); v = 1;", "v = 1; step();"],
    ["volatile ", ""],
  ],
  [
    "using and use",
    "using (int a = step(); say(a)) { use int b = step() defer say(b); g++; } return 0;",
    "{ int a = step(); { int b = step(); g++; say(b); } say(a); } return 0;",
    ["say(b); } say(a);", "say(a); say(b); }"],
  ],
  [
    "a capture",
    "defer [n] say(n); n = step(); return 0;",
    "int c = n; n = step(); { int n = c; say(n); } return 0;",
    ["int n = c; ", ""],
    ["int c", "char c"],
  ],
  [
    "defer_return",
    "while (step()) { defer_return (v) v += g; if (n) return 1; } return 0;",
    "while (step()) { if (n) { int v = 1; v += g; return v; } } return 0;",
    ["return v;", "return 1;"],
    ["v += g; ", ""],
  ],
  [
    "a pragma",
    "\n#pragma STDC FP_CONTRACT OFF\ndefer done(); step(); return 0;",
    "\n#pragma STDC FP_CONTRACT OFF\nstep(); done(); return 0;",
    ["OFF", "ON"],
    ["\n#pragma STDC FP_CONTRACT OFF\nstep();", "step();\n#pragma STDC FP_CONTRACT OFF\n"],
  ],
];

describe.each(CASES)("%s", (_, source, output, ...faults) => {
  test("is proved", () => expect(verdictOn(source, output)).toBe("proved"));

  test.each(faults)("differs with %j as %j", (right, wrong) => {
    expect(output).toContain(right);
    expect(verdictOn(source, output.replace(right, wrong))).toBe("difference");
  });
});

test("two types that are not understood are not taken for one", () => {
  const source = "defer done(); return step();";
  const output = (type) => `${type} r = step(); done(); return r;`;
  expect(verdictOn(source, output("__typeof__(g + 1L)"), "__typeof__(g + 1L)")).toBe("proved");
  expect(verdictOn(source, output("__typeof__((char)g)"), "__typeof__(g + 1L)")).toBe("difference");
});

test.each([
  ["a typedef", "typedef int T;", "typedef int T[1];", "T v = {0}; keep(v); defer done(); return (long)v;"],
  [
    "a member",
    "struct s { int m; };",
    "struct s { int m[1]; };",
    "struct s v = {0}; keep(v.m); defer done(); return (long)v.m;",
  ],
  ["a constant", "enum { K };", "int K;", "defer done(); return K;"],
])("a proof is not used again where %s is another", (_, plain, other, body) => {
  const proofs = new ProofCache();
  const wrong = body.replace("defer done();", "done();");
  const verdictAfter = (context) =>
    verdictsOn(...[body, wrong].map((each) => `${context} ${PRELUDE} int f(void) { ${each} }`), proofs).f;
  expect([plain, other, plain].map(verdictAfter)).toEqual(["proved", "difference", "proved"]);
});

test("everything else has to be the same tokens", () => {
  const unit = (body, rest) => `${PRELUDE}void f(void) { ${body} }\n${rest}`;
  const rest = "int table[] = {1, 2}; int h(void) { return 1; }";
  const verdictsWith = (text) => verdictsOn(unit("defer done();", rest), unit("done();", text));
  expect(verdictsWith(rest)).toEqual({ f: "proved" });
  for (const text of [rest.replace("2", "3"), rest.replace("return 1", "return 2"), `${rest} int more;`, ""])
    expect(verdictsWith(text)).toEqual({ f: "proved", "": "difference" });
});

test.each([
  ["defer_function", "defer_function done(); return 0;"],
  ["a nested function", "int inner(void) { return 1; } defer done(); return inner();"],
  ["a block literal", "defer done(); return keep(^{ defer done(); });"],
  ["OpenMP", "defer done();\n#pragma omp parallel\nstep(); return 0;"],
])("%s is unproved", (_, source) => expect(verdictOn(source, "done(); return 0;")).toBe("unproved"));

test("the check of compiled code rests on nothing that makes the output", () => {
  const files = new Set(["src/verify/compiled/translation.ts"]);
  for (const file of files)
    for (const { fileName } of ts.preProcessFile(readFileSync(join(ROOT, file), "utf8")).importedFiles)
      if (fileName.startsWith(".")) files.add(`${join(dirname(file), fileName)}.ts`);
  expect(files).toContain("src/verify/proof/walk.ts");
  expect([...files].filter((file) => /^src\/(lower|print|pipeline|analyze\/(?!effects))/.test(file))).toEqual([]);
});

describe("the command", () => {
  const SOURCE = `void done(void);
int f(int n) {
    defer done();
    NEED(n);
    return __LINE__;
}
`;
  const verify = (...args) =>
    workspace({ "in.c": SOURCE, "out.c": lower(SOURCE, { fileName: "in.c" }) }).cdefer([
      "verify",
      "in.c",
      "out.c",
      ...args,
    ]);

  test("is silent on a right output", () => expect(verify()).toMatchObject({ status: 0, stdout: "", stderr: "" }));

  test("names the line of a jump that only the build's -D makes", () => {
    const { status, stderr } = verify("-DNEED(x)=if (!(x)) return -1");
    expect(status).toBe(1);
    expect(stderr.split("\n").filter((line) => line.startsWith("in.c"))).toEqual([
      "in.c:4:5: error: 'f' does something else in the output",
      "in.c:4:5: note: the exit is 'return -1'",
      "in.c:3:11: note: what should run: 'done()'",
      "in.c:6:1: note: what runs: nothing more",
    ]);
  });
});
