// The warnings that are about a whole file, each with true cases and their correct twins. Those about one function are
// in fixtures/warn.
import { describe, expect, test } from "vitest";
import { transpile, workspace } from "./support/tools";

const HEADERS = {
  "declares.h": "#define API(type) extern type\nAPI(int) check(void);\n",
  "inline.h": "void g(void);\nstatic inline void h(void) { defer g(); g(); }\n",
  "outer.h": '#include "inline.h"\n',
  "standard.h": "#include <stddefer.h>\n",
  "macro.h": "#define LATER(call) defer call\n",
  "comment.h": "/* defer g(); */\n",
  "off.h": "#if 0\nstatic void h(void) { defer g(); g(); }\n#endif\n",
  "member.h": "struct task { int defer; };\n",
};

/** A function with a defer, after the given lines. */
const after = (lines, body = "g();") => `${lines}\nvoid g(void);\nint f(int n) { defer g(); ${body} return n; }\n`;
const OWN = "void g(void);\nvoid f(void) { defer(g()); g(); }\n";
const DEFAULT = (name, body) => `#ifndef ${name}\n#define ${name}${body}\n#endif`;
const PASTE = "#define CODE(name) ERROR_##name\n#define FAIL(name) return CODE(name)";
const UNWIND = "#pragma cdefer unwind";
const JUMP = `${UNWIND}\n#include <setjmp.h>\njmp_buf target;`;
const PLAIN = "void g(void);\nvoid plain(void) { defer g(); g(); }";
const under = (condition, code) => `\n#if ${condition}\n${code}\n#endif\n`;

const CASES = {
  "missing-header": [
    [
      after('#include "absent.h"', "CHECK(n);"),
      after("#include <absent.h>", "n = lower_case(n) + 1;"),
      after('#include "absent.h"\n#define TRY(x) hidden(x)', "TRY(n);"),
      after('#include "absent.h"\n#define TRY(x) g()', "TRY(n);\n#undef TRY\n#define TRY(x) hidden(x)\nTRY(n);"),
      after('#include "absent.h"\n#define TRY(x) g()', "TRY(n);\n#undef TRY\n#define TRY hidden\nTRY(n);"),
    ],
    [
      after('#include "absent.h"'),
      after('#include "absent.h"\n#include "declares.h"', "check();"),
      after('#include "absent.h"\n#include <fcntl.h>', "n = O_RDONLY;"),
      after('#if 0\n#include "absent.h"\n#endif', "CHECK(n);"),
      `#include "absent.h"\nvoid g(void);\nvoid f(int n) { CHECK(n); defer g(); g(); }\n`,
    ],
  ],
  "default-macro": [
    [
      after(DEFAULT("FAIL", "() return -1"), "if (n) FAIL();"),
      after(DEFAULT("LEAVE", " return 0"), "if (n) LEAVE;"),
      after(`${DEFAULT("FAIL", "() return -1")}\n#define TRY(x) if (x) FAIL()`, "TRY(n);"),
    ],
    [
      after("#define FAIL() return -1", "if (n) FAIL();"),
      after(DEFAULT("FAIL", "() return -1")),
      after(DEFAULT("LIMIT", " 4"), "if (n) return LIMIT;"),
      after(`${DEFAULT("CODE", " 4")}\n#define FAIL() return CODE`, "if (n) FAIL();"),
      after(`#undef FAIL\n${DEFAULT("FAIL", "() return -1")}`, "if (n) FAIL();"),
    ],
  ],
  "pasted-name": [
    ["ENOMEM", "EOF", "__LIMIT"].map((name) => after(PASTE, `if (n) FAIL(${name});`)),
    [
      after(PASTE, "if (n) FAIL(memory);"),
      after(PASTE, "if (n) FAIL(12);"),
      after(PASTE, "n = CODE(ENOMEM);"),
      after(`#undef ENOMEM\n${PASTE}`, "if (n) FAIL(ENOMEM);"),
      after(`#define ENOMEM 12\n${PASTE}`, "if (n) FAIL(ENOMEM);"),
    ],
  ],
  configuration: [
    [
      after("", under("A", "defer { return 1; }")),
      after("", under("A", "goto inside;") + "{ defer g(); inside: g(); }"),
      under("A", "void g(void);\nvoid f(void) { defer { return; } g(); }"),
    ],
    [
      after("", under("A", "defer g();")),
      after("", under("A", "return 1;")),
      after("", under("0", "defer { return 1; }")),
      after("#define A 0", under("A", "defer { return 1; }")),
      after("", under("A", "if (n) {\n#else\nwhile (n--) {") + "defer g(); g(); }"),
    ],
  ],
  "foreign-longjmp": [
    [
      after(JUMP, "if (n) longjmp(target, 1);"),
      after(`${JUMP}\n#define THROW() longjmp(target, 1)`, "if (n) THROW();"),
      after(`${JUMP}\nstatic void fail(void) { longjmp(target, 1); }`, "if (n) fail();"),
    ],
    [
      after(JUMP, "if (n) { defer_unwind(0); longjmp(target, 1); }"),
      after(JUMP, "if (!setjmp(target)) longjmp(target, 1);"),
      after(`${JUMP}\nstatic void fail(void) { defer_unwind(0); longjmp(target, 1); }`, "if (n) fail();"),
      after(`${JUMP}\nvoid unused(void) { longjmp(target, 1); }`),
      after(JUMP, 'if (n) defer_panic(1, "failed");'),
    ],
  ],
  "mixed-unwind": [
    [`${PLAIN}\n${UNWIND}\n`, after(`${PLAIN}\n${UNWIND}`), `${after("")}${UNWIND}\n${PLAIN}\n`],
    [
      after(PLAIN),
      after(`${UNWIND}\n${PLAIN}`),
      after(`void early(void) {}\n${UNWIND}`),
      after(`${PLAIN}\n#pragma cdefer extensions`),
      after(`${under("0", PLAIN)}${UNWIND}`),
    ],
  ],
  "own-defer-macro": [
    [
      `#define defer(x) cleanup(x)\n${OWN}`,
      "#define defer __attribute__((cleanup(release)))\nvoid f(void) { defer char *p = 0; }\n",
      `${under("__GNUC__", "#define defer(x) cleanup(x)")}${OWN}${OWN.replace("f(", "h(")}`,
    ],
    [
      `#define defer(x) _Defer x\n${OWN}`,
      `#include <stddefer.h>\n${OWN}`,
      `${under("!defined __STDC_DEFER_TS25755__", "#define defer(x) cleanup(x)")}${OWN}`,
      "#define defer(x) cleanup(x)\nint defer;\n",
      `#define defer(x) cleanup(x)\n#undef defer\nvoid defer();\n${OWN}`,
      `#define defer(x) cleanup(x)${under("0", OWN)}`,
    ],
  ],
};

describe.each(Object.entries(CASES))("%s", (name, [mistakes, twins]) => {
  const codesOf = (source, warnings = ["all"]) =>
    transpile(source, { fileName: workspace(HEADERS).path("a.c"), warnings }).diagnostics.map(({ code }) => code);

  test.each(mistakes)("is given once for %j", (source) => {
    expect(codesOf(source)).toEqual([name]);
    expect(codesOf(source, [])).toEqual(name === "own-defer-macro" ? [] : [name]);
  });
  test.each(twins)("is not given for %j", (source) => expect(codesOf(source)).toEqual([]));
});

test.each([
  ...["inline.h", "outer.h", "standard.h"].map((header) => [header, true]),
  ...["declares.h", "macro.h", "comment.h", "off.h", "member.h"].map((header) => [header, false]),
])("included-defer, for %s: %s", (header, warns) => {
  const { stderr } = workspace({ ...HEADERS, "a.c": after(`#include "${header}"`) }).cdefer(["a.c", "-Wall"]);
  expect(stderr.match(/\[-W[\w-]+\]/g) ?? []).toEqual(warns ? ["[-Wincluded-defer]"] : []);
});

test("the definition that the docs give for a project's own macro runs its statements", () => {
  const source = `#include <stdio.h>
#define defer(...) _Defer { __VA_ARGS__; }
int main(void) { defer(puts("c")); defer({ puts("b"); }); return puts("a") < 0; }\n`;
  expect(workspace({ "out.c": transpile(source).code }).execute(["gcc", "out.c"])).toBe("a\nb\nc\n");
});
