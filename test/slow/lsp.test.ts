// `cdefer lsp`, as an editor sees it.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { linesRange, startEditor } from "../support/editor.mjs";
import { lower, outputOf, ROOT, workspace } from "../support/tools";

async function start(files = {}, options = {}) {
  const space = workspace(files);
  const editor = await startEditor({ cwd: space.dir, ...options });
  onTestFinished(() => void editor.server.kill());
  return { space, editor, open: (name, text = space.read(name)) => editor.open(space.path(name), text) };
}

/** Each line that has hints, with them where an editor would put them. */
async function hinted(file, range) {
  const lines = file.document.getText().split(/\r?\n/);
  return (await file.hints(range)).map(({ position: { line, character }, label }) => {
    expect(character).toBe(lines[line].length);
    return `${lines[line].trim()} | ${label}`;
  });
}

const marked = (file, diagnostics) => diagnostics.map(({ code, range }) => [code, file.document.getText(range)]);
const editsOf = (file, { edit }) => edit.changes[file.uri];
const WORDS = readFileSync(join(ROOT, "examples/src/words.c"), "utf8");
const CHECK = readFileSync(join(ROOT, "examples/src/check.h"), "utf8");
const holding = (name) => `int ${name}(void) {\n  defer drop(${name});\n  return 0;\n}\n`;
const USES_MACRO = '#include "leave.h"\nint f(int n) {\n  defer drop(n);\n  LEAVE(n);\n  for (;;);\n}\n';

describe("diagnostics", () => {
  test("follow the typing, with notes and UTF-16 columns", async () => {
    const { open } = await start();
    const file = open("a b#é.c", "void f(int n) {\r\n  /* é😀 */ defer { return; }\r\n  g();\r\n}\r\n");
    const [error] = await file.diagnostics();
    expect([error.severity, error.source, error.range.start]).toEqual([1, "cdefer", file.positionOf("return")]);
    file.change({ text: 'void f(char *p) {\n  puts("😀"); defer free(p);\n  puts("😀😀"); free(p);\n}\n' });
    const [warning] = await file.diagnostics();
    expect(marked(file, [warning])).toEqual([["double-release", "free"]]);
    const [{ location }] = warning.relatedInformation;
    expect([warning.severity, location.uri, file.document.getText(location.range)]).toEqual([2, file.uri, "defer"]);
    file.close();
    expect(await file.diagnostics()).toEqual([]);
  });

  test("are for the last of quick edits, and a document need not be a file", async () => {
    const { editor } = await start();
    const file = editor.open("untitled:Untitled-1", holding("f"));
    for (let count = 0; count < 20; count++) file.replace("defer", "\ndefer");
    file.replace("return 0;", "");
    expect(marked(file, await file.diagnostics())).toEqual([["immediate", "defer"]]);
  });

  test("stand on the real line after a #line", async () => {
    const { open } = await start();
    const file = open("a.c", '#line 500 "parser.y"\nvoid f(void) {\n  defer g();\n}\n');
    expect((await file.diagnostics()).map(({ range }) => range.start)).toEqual([file.positionOf("defer")]);
    expect((await file.hover("defer")).contents.value).toContain("end of function (line 4)");
  });

  test("of a header stand on its #include, and follow its unsaved text", async () => {
    const { open, space, editor } = await start(
      { "leave.h": "#define LEAVE(n) use(n)\n" },
      { capabilities: { workspace: { inlayHint: { refreshSupport: true } } } },
    );
    const [source, header] = [open("a.c", USES_MACRO), open("leave.h")];
    expect([await source.diagnostics(), await hinted(source)]).toEqual([[], []]);
    header.replace("use(n)", "if (n) return 1");
    await editor.next("workspace/inlayHint/refresh");
    expect(await hinted(source)).toEqual(["LEAVE(n); | runs drop(n);"]);
    header.replace("#define", "#if A\n#define");
    const [error] = await source.diagnostics(1);
    expect(source.document.getText(error.range)).toBe('#include "leave.h"');
    expect(error.relatedInformation[0].location.uri).toBe(pathToFileURL(space.path("leave.h")).href);
    header.close();
    expect(await hinted(source)).toEqual([]);
  });

  test("follow a header that appears or changes on disk", async () => {
    const { open, space } = await start();
    const file = open("a.c", USES_MACRO);
    expect((await file.diagnostics()).map(({ code }) => code)).toEqual(["missing-header"]);
    space.write("leave.h", "#define LEAVE(n) use(n)\n");
    await file.diagnostics(0);
    space.write("leave.h", "#define LEAVE(n) if (n) return 1\n");
    expect(await hinted(file)).toEqual(["LEAVE(n); | runs drop(n);"]);
  });
});

describe("flags", () => {
  const HEADERS = { "jumps/leave.h": "#define LEAVE(n) if (n) return 1\n", "stays/leave.h": "#define LEAVE(n)\n" };

  test("come from the database in a parent's build folder, as it is now", async () => {
    const { open, space } = await start(HEADERS, { cwd: "/" });
    const write = (folder) =>
      space.write(
        "build/compile_commands.json",
        JSON.stringify([
          { directory: space.path("build"), file: "../src/a.c", command: `cc -I../${folder} -c ../src/a.c` },
        ]),
      );
    space.write("src/a.c", "");
    write("jumps");
    const file = open("src/a.c", USES_MACRO);
    expect([await file.diagnostics(), await hinted(file)]).toEqual([[], ["LEAVE(n); | runs drop(n);"]]);
    space.write("build/compile_commands.json", "[{");
    expect((await file.diagnostics(2))[0].message).toMatch(/read without its flags: .*is not JSON/);
    write("stays");
    expect([await file.diagnostics(0), await hinted(file)]).toEqual([[], []]);
  });

  test("come from compile_flags.txt", async () => {
    const { open } = await start({ ...HEADERS, "compile_flags.txt": "-xc\r\n-I\r\njumps\r\n\r\n" }, { cwd: "/" });
    expect(await hinted(open("src/deep/a.c", USES_MACRO))).toEqual(["LEAVE(n); | runs drop(n);"]);
  });

  test("a header has the macros of the source that includes it", async () => {
    const { open } = await start({
      "a.c": '#define LEAVE(n) if (n) return 1\n#include "a.h"\n',
      "a.h": USES_MACRO.replace(/.*\n/, "static inline "),
    });
    expect(await hinted(open("a.h"))).toEqual(["LEAVE(n); | runs drop(n);"]);
    const other = open("b.h", USES_MACRO.replace(/.*\n/, "static inline "));
    expect(await hinted(other)).toEqual([]);
    open("main.c", '#define LEAVE(n) if (n) return 1\n#include "b.h"\n');
    expect(await hinted(other)).toEqual(["LEAVE(n); | runs drop(n);"]);
  });

  test("settings choose warnings and extensions, and a wrong one is reported", async () => {
    const { open, editor } = await start({}, { initializationOptions: { warnings: ["all"] } });
    const set = (cdefer) =>
      editor.connection.sendNotification("workspace/didChangeConfiguration", { settings: { cdefer } });
    editor.connection.sendNotification("workspace/didChangeConfiguration", { settings: { clangd: {} } });
    const file = open("a.c", "void f(void) { defer g(); exit(1); }\nint h(void) { defer_return (r) g(); return 1; }\n");
    expect(marked(file, await file.diagnostics())).toEqual([
      ["skipped-by-exit", "exit"],
      ["extension-disabled", "defer_return"],
    ]);
    set({ extensions: true });
    await file.diagnostics(0);
    set({ warnings: ["nonsense"] });
    expect((await editor.next("window/showMessage")).message).toContain("unknown warning option '-Wnonsense'");
    expect(await hinted(file)).toContain("int h(void) { defer_return (r) g(); return 1; } | runs g();");
  });
});

describe("hints", () => {
  test("give each exit's cleanups in order, also inside a macro, and only for the lines asked for", async () => {
    const { open } = await start({ "check.h": CHECK });
    const file = open("words.c", WORDS);
    const all = "give_back(letters); give_back(word); fclose(file);";
    expect(await hinted(file)).toEqual([
      'CHECK(fputs(text, file) >= 0, "write the text"); | runs fclose(file);',
      'CHECK(word, "allocate a buffer"); | runs fclose(file);',
      'CHECK(letters, "copy a word"); | runs give_back(word); fclose(file);',
      "if (length == 0) continue; | runs give_back(letters);",
      'if (strcmp(letters, "STOP") == 0) break; | runs give_back(letters);',
      `CHECK(length < size, "fit a word"); | runs ${all}`,
      "} | runs give_back(letters);",
      "return count; | runs give_back(word); fclose(file);",
    ]);
    const { line } = file.positionOf("continue");
    expect(await file.hints(linesRange(line, line))).toHaveLength(1);
  });

  test("are shortened, tell the exits of one line apart, and name conditions", async () => {
    const { open } = await start();
    const many = [1, 2, 3, 4, 5, 6].map((n) => `defer release_resource(${n});`).join(" ");
    const file = open(
      "a.c",
      `void f(void) { ${many}\n defer { puts("😀${"x".repeat(60)}"); }\n return; // 😀\n}
void g(int n) { defer a(); while (n) { defer b();\n if (n > 1) break; else return;\n } abort(); for (;;); }
int h(void) {\n#ifdef LOCKS\n defer unlock();\n#endif\n return h(\n 1);\n}\n`,
    );
    expect(await hinted(file)).toEqual([
      `return; // 😀 | runs { puts("😀${"x".repeat(30)}… release_resource(6); and 5 more`,
      "if (n > 1) break; else return; | break runs b();",
      "if (n > 1) break; else return; | return runs b(); a();",
      "1); | runs unlock(); (if defined(LOCKS))",
    ]);
  });

  test("outlast a broken function, whatever is half typed", async () => {
    const { open } = await start();
    const file = open("a.c", "");
    for (const broken of [
      "int g(void) {\n  defer drop(\n  return 0;\n}\n",
      "int g(void) {\n  defer {\n  return 0;\n}\n",
      "int g(void) {\n  if (a) {\nout:\n  return 0;\n}\n",
      "int g(void) {\n  defer a();\n  }\n  return 0;\n}\n",
      'int g(void) {\n  defer puts("a\n}\n',
      "int g(void) {\n  defer\n",
      "int g(void) {\n  defer { return 1; }\n}\n",
      "int g(int a,\n",
      "struct s {\n  int a;\n",
      "int table[] = { 1,\n",
      "#if A\n",
      "#include <std\n",
      "#endif\n",
    ]) {
      file.change({ text: `${holding("f")}${broken}static\n${holding("h")}${broken}${holding("i")}` });
      const labels = (await file.hints()).map(({ label }) => label).filter((label) => label.includes("drop"));
      expect(labels, broken).toEqual(["runs drop(f);", "runs drop(h);", "runs drop(i);"]);
    }
  });
});

test("hover lists a defer's exits and an exit's cleanups, with the user's text as code", async () => {
  const capabilities = { textDocument: { hover: { contentFormat: ["markdown"] } } };
  const { open } = await start({}, { capabilities });
  const long = `puts("\`[a](b) ${"x".repeat(90)}");`;
  const file = open(
    "a.c",
    `#define FAIL_IF(c) if (c) return -1\nint f(int n) {\n  FAIL_IF(!n);\n  defer a();\n  FAIL_IF(n);\n  defer ${long}\n  return 0;\n}\n`,
  );
  const text = async (needle) => (await file.hover(needle))?.contents.value;
  expect(await text("defer a")).toBe(
    "`a();` (line 4) is run by:\n\n- `return -1;` (line 5, in FAIL\\_IF)\n- `return 0;` (line 7)",
  );
  expect(await text("return 0")).toBe(
    `\`return 0;\` (line 7) runs:\n\n1. \`\` ${long} \`\` (line 6)\n2. \`a();\` (line 4)`,
  );
  expect(await text("FAIL_IF(!n)")).toContain("runs no cleanup");
  expect(await text("int f")).toBeUndefined();
});

describe("code actions", () => {
  const ladder = (name) => `int ${name}(int n) {
    int rc = -1;
    char *p = malloc(8); /* é😀 */
    if (!p) return -1;
    if (n) goto out;
    rc = puts("é😀");
out:
    free(p);
    return rc;
}
`;
  const INCLUDES = "#include <stdio.h>\n#include <stdlib.h>\n";

  test("convert one function's gotos, to a program that does the same", async () => {
    const { open } = await start();
    const main = 'int main(void) { printf("%d %d\\n", second(1), second(0) > 0); }\n';
    const source = INCLUDES + ladder("first") + ladder("second") + main;
    const file = open("a.c", source);
    expect(await file.actions("printf", ["refactor"])).toEqual([]);
    const [action, ...others] = await file.actions("second", ["refactor"]);
    expect([action.kind, action.title, others]).toEqual([
      "refactor.rewrite",
      "Convert this function's gotos to defer",
      [],
    ]);
    file.apply(editsOf(file, action));
    const text = file.document.getText();
    expect([text.includes(ladder("first")), text.match(/goto|defer free/g)]).toEqual([true, ["goto", "defer free"]]);
    expect(outputOf(text)).toBe(outputOf(source));
  });

  test("carry the text's version, and say why a function cannot be converted", async () => {
    const capabilities = {
      workspace: { workspaceEdit: { documentChanges: true } },
      textDocument: { codeAction: { disabledSupport: true } },
    };
    const { open } = await start({}, { capabilities });
    const file = open("a.c", INCLUDES + ladder("f"));
    file.replace("-1", "-2");
    expect((await file.actions("goto"))[0].edit.documentChanges[0].textDocument).toEqual({ uri: file.uri, version: 2 });
    file.replace("rc = puts", "if (n > 1) return 3;\n    rc = puts");
    const [{ edit, disabled }] = await file.actions("goto");
    expect([edit, disabled.reason]).toEqual([undefined, expect.stringMatching(/^line 8: /)]);
  });

  test("mend a warning that has a fix", async () => {
    const { open } = await start({}, { args: ["-Wall"] });
    const file = open(
      "a.c",
      "void f(void *m) {\n  pthread_mutex_lock(m);\n  /* 😀 */ defer pthread_mutex_lock(m);\n  g();\n}\n",
    );
    file.apply(editsOf(file, (await file.actions("defer", ["quickfix"]))[0]));
    expect(file.document.getText()).toContain("  /* 😀 */ defer pthread_mutex_unlock(m);\n");
    expect(await file.diagnostics()).toEqual([]);
  });

  test("silence a warning, but no error", async () => {
    const { open } = await start();
    const file = open("a.c", "");
    for (const rest of ["", " // é", " /* goes\n on */", " // cdefer-ignore: skipped"]) {
      file.change({ text: `void f(void) {\n  defer puts("😀");${rest}\n}\n` });
      const action = (await file.actions("defer", ["quickfix"])).at(-1);
      expect([action.title, action.diagnostics[0].code]).toEqual(["Silence -Wimmediate on this line", "immediate"]);
      file.apply(editsOf(file, action));
      expect(await file.diagnostics(), file.document.getText()).toEqual([]);
    }
    file.change({ text: "void f(void) {\n  defer { return; }\n  g();\n}\n" });
    expect(await file.actions("return")).toEqual([]);
  });

  test("show the C that the unsaved text becomes, in a file that goes away with the server", async () => {
    const { open, editor } = await start({}, { capabilities: { window: { showDocument: { support: true } } } });
    const file = open("a.c", holding("f"));
    const [{ command }] = await file.actions("defer");
    const execute = () => editor.connection.sendRequest("workspace/executeCommand", command);
    const expected = lower(holding("f"), { lineDirectives: false });
    expect(await execute()).toBe(expected);
    const path = fileURLToPath((await editor.next("window/showDocument")).uri);
    expect(readFileSync(path, "utf8")).toBe(expected);
    file.replace("drop(f)", "return 1");
    await expect(execute()).rejects.toThrow("line 2 has an error");
    expect([await editor.stop(), existsSync(path)]).toEqual([0, false]);
  });
});

test("every request is answered for a file that is typed piece by piece", async () => {
  const { open, editor } = await start({ "check.h": CHECK });
  const file = open("words.c", "");
  for (let length = 1; length < WORDS.length; length += 7) {
    file.change({ text: `${WORDS.slice(0, length)}/*cursor*/\n${holding("last")}` });
    const [hints] = await Promise.all([file.hints(), file.hover("/*cursor"), file.actions("/*cursor")]);
    expect(hints.at(-1)?.label, file.document.getText()).toBe("runs drop(last);");
  }
  expect(JSON.stringify(editor.received)).not.toContain("internal error");
});

test("the server ends with its input, and a folder called lsp is still an input", async () => {
  const { editor, space } = await start({ "lsp/a.c": holding("f") });
  editor.server.stdin.end();
  expect((await editor.ended)[0]).toBe(1);
  space.mustCdefer(["lsp", "--out-dir", "gen"]);
  expect(space.read("gen/a.c")).toContain("cdefer_result");
});
