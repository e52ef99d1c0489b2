// Files as people save them. Sources are written here as strings of bytes.
import { describe, expect, test } from "vitest";
import { BROKEN, PRINTS, PROGRAM } from "../support/samples";
import { lower, transpile, workspace } from "../support/tools";

const bytes = (text) => Buffer.from(text, "latin1");
const utf8 = (text) => Buffer.from(text).toString("latin1");
const lowerBytes = (text, options) => Buffer.from(lower(bytes(text), options)).toString("latin1");
const printed = (code, flags = []) => workspace({ "out.c": bytes(code) }).execute(["gcc", "-w", ...flags, "out.c"]);

const BOM = "\xef\xbb\xbf";
/** 表 and 本 in Shift-JIS. Their second bytes are `\` and `{`. */
const [HYOU, HON] = ["\x95\\", "\x96{"];

describe.each([
  ["UTF-8", utf8("/* é表😀 */ "), 10],
  ["Latin-1", "/* \xe9\xfc\xdf */ ", 10],
  ["Shift-JIS", `/* ${HYOU}${HON}\x82\xa0 */ `, 10],
  ["tabs and form feeds", "\t\f\t", 3],
])("%s", (_, text, width) => {
  test("keeps its bytes", () => {
    const code = lowerBytes(PROGRAM.replace("defer ", `${text}defer {${text}int n; `).replace('");', '"); }'));
    expect(code).toContain(`{${text}int n; puts("cleanup"); }`);
    expect(printed(code)).toBe(PRINTS);
  });

  test("keeps them in the long stretches of a large file", () => {
    const stretch = `${text}int padding;\n`.repeat(30_000);
    const space = workspace({ "in.c": bytes(stretch + PROGRAM + stretch) });
    space.mustCdefer(["in.c", "-o", "out.c"]);
    const [before, code, after] = space.read("out.c", "latin1").split(stretch);
    expect([before, printed(code), after]).toEqual(['#line 1 "in.c"\n', PRINTS, ""]);
  });

  test("has columns in characters", () => {
    const [{ line, column, sourceLine }] = transpile(bytes(BROKEN.replace("return 1", `${text}return 1`))).diagnostics;
    expect([line, column, [...sourceLine].slice(column - 1, column + 5).join("")]).toEqual([3, 13 + width, "return"]);
  });
});

test("a byte-order mark stays first, and is no column", () => {
  const code = lowerBytes(BOM + PROGRAM);
  expect([code.lastIndexOf(BOM), printed(code)]).toEqual([0, PRINTS]);
  expect(transpile(bytes(`${BOM}defer f();`)).diagnostics[0].column).toBe(1);
});

test.each(["\r\n", "\r"])("added lines end in %j as the file's do", (newline) => {
  for (const lineDirectives of [true, false]) {
    const source = `#include <stddefer.h>\n#define R \\\n return\n${PROGRAM.replace("return 0", "R 0")}`;
    expect(lowerBytes(source.replaceAll("\n", newline), { lineDirectives })).toBe(
      lowerBytes(source, { lineDirectives }).replaceAll("\n", newline),
    );
  }
  expect(transpile(BROKEN.replaceAll("\n", newline)).diagnostics[0]).toMatchObject({
    line: 3,
    column: 13,
    sourceLine: "    defer { return 1; }",
  });
});

test("with mixed line ends, each function keeps its own", () => {
  const other = "static void f(void) {\r\n    defer f();\r\n    return;\r\n}\r\n";
  const code = lowerBytes(PROGRAM + other, { lineDirectives: false });
  expect(code).toBe(lowerBytes(PROGRAM, { lineDirectives: false }) + "static void f(void) {\r\n    f();\r\n}\r\n");
});

test.each([
  ["no final newline", PROGRAM.trimEnd(), []],
  ["spliced words", PROGRAM.replace("defer", "de\\\nfer").replace("return 0", "ret\\\r\nurn 0"), []],
  ["a spliced comment", PROGRAM.replace("    if (", "    // no \\\n return 2;\n    /* *\\\n/ if ("), []],
  ["digraphs", PROGRAM.replace("#", "%:").replace("{", "<%").replace("}", "%>"), []],
  ["trigraphs", PROGRAM.replace("#", "??=").replace("{", "??<").replace("}", "??>"), ["-std=c99"]],
  ["a raw string", PROGRAM.replace("    if (", '    (void)R"x(}" return;\n#endif)x";\n    if ('), []],
  [
    "non-ASCII identifiers",
    utf8(
      PROGRAM.replace("    defer", "    int größe = 0, \\u00e9defer = 1;\n    defer").replace(
        "return 0",
        "return größe",
      ),
    ),
    [],
  ],
  [
    "a Shift-JIS string that ends in a backslash byte",
    PROGRAM.replace("    if (", `    (void)"${HYOU}"; if (`),
    ["-finput-charset=CP932"],
  ],
  ["a Latin-1 letter before an escaped quote", PROGRAM.replace("    if (", '    (void)"\xe9\\"}"; if ('), []],
])("%s", (_, source, flags) => {
  expect(printed(lowerBytes(source), flags)).toBe(PRINTS);
});

test("a Shift-JIS comment that may swallow the next line is refused until the encoding is stated", () => {
  const source = PROGRAM.replace("    defer", `    // ${HYOU}\n    defer`).replace(
    "    if (",
    "    defer (void)0;\n    if (",
  );
  expect(transpile(bytes(source)).diagnostics).toMatchObject([{ code: "encoding", line: 3, column: 8 }]);
  expect(printed(lowerBytes(source, { encoding: "shift-jis" }), ["-finput-charset=CP932"])).toBe(PRINTS);
  expect(printed(lowerBytes(source, { encoding: "bytes" }))).toBe("body\n");
});

describe.each([
  ["with a byte-order mark", "\ufeff", (text) => Buffer.from(text, "utf16le")],
  ["without one", "", (text) => Buffer.from(text, "utf16le")],
  ["big-endian", "\ufeff", (text) => Buffer.from(text, "utf16le").swap16()],
  [
    "big-endian, with no mark and no ASCII in sight",
    `/* ${"表".repeat(400)} */`,
    (text) => Buffer.from(text, "utf16le").swap16(),
  ],
])("UTF-16, %s,", (_, start, encode) => {
  const source = start + PROGRAM.replace("cleanup", "größe 😀").replaceAll("\n", "\r\n");

  test("is written back in the same encoding", () => {
    expect(Buffer.from(lower(encode(source)))).toEqual(encode(lower(source)));
    expect(transpile(encode(start + BROKEN.replace("return 1", "/* 😀 */ return 1"))).diagnostics).toMatchObject([
      { line: 3, column: 21 },
    ]);
  });

  test("is read as a header", () => {
    const space = workspace({ "wide.h": encode(`${start}#define LEAVE return\r\n`) });
    const code = lower(`#include "wide.h"\n${PROGRAM.replace("return 0", "LEAVE 0")}`, { includeDirs: [space.dir] });
    expect(printed(code.replace('#include "wide.h"', ""))).toBe(PRINTS);
  });
});

test("UTF-16 goes through a tree and --check, and not to a compiler that cannot read it", () => {
  const space = workspace({ "src/wide.c": Buffer.from(`\ufeff${PROGRAM}`, "utf16le") });
  space.mustCdefer(["src", "--out-dir", "gen"]);
  space.write(
    "gen/wide.c",
    Buffer.from(space.read("gen/wide.c", "utf16le").replace('"cleanup"', '"other"'), "utf16le"),
  );
  expect(space.cdefer(["src", "--out-dir", "gen", "--check"]).stdout).toMatch(/^\+.* puts\("cleanup"\);$/m);
  expect(space.cdefer(["--preprocess", "src/wide.c"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("wide.c:1:1: error: this file is UTF-16"),
  });
});

test.each([
  ["UTF-32", Buffer.from(Uint32Array.from(`\ufeff${PROGRAM}`, (character) => character.charCodeAt(0)).buffer)],
  ["UTF-16, but has an incomplete character", Buffer.from(`\ufeff/* \ud83d */${PROGRAM}`, "utf16le")],
  ["UTF-16, but has an incomplete character", Buffer.from(`\ufeff${PROGRAM}`, "utf16le").subarray(0, -1)],
])("a source or header that is %s is refused by name", (name, content) => {
  const space = workspace({ "wide.c": content });
  for (const source of [content, `#include "wide.c"\n${PROGRAM}`]) {
    expect(transpile(source, { includeDirs: [space.dir] })).toMatchObject({
      code: undefined,
      diagnostics: [{ code: "encoding", message: expect.stringContaining(`this file is ${name}`) }],
    });
  }
});

test.each(["with space.c", 'with"quote.c', "with\\backslash.c", "??=größe\n.c"])(
  "the file name %j reaches __FILE__",
  (name) => {
    const space = workspace({ [name]: PROGRAM.replace('"cleanup"', "__FILE__") });
    space.mustCdefer([name, "-o", "out.c"]);
    expect(space.execute(["gcc", "-std=c99", "-Wall", "-Werror", "out.c"])).toBe(`body\n${name}\n`);
  },
);
