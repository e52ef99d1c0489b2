// The structure of the source. Imports run one way, between files and between folders, and imports of types count too.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT } from "./support/tools";

const sources = ["src", "grammar"]
  .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)))
  .filter((file) => file.endsWith(".ts"))
  .map((file) => [file, readFileSync(join(ROOT, file), "utf8")]);

const specifiers = sources.flatMap(([file, text]) =>
  ts.preProcessFile(text, true, true).importedFiles.map(({ fileName }) => [file, fileName]),
);

const imports = specifiers
  .filter(([, name]) => name.startsWith("."))
  .map(([file, name]) => [file, `${join(dirname(file), name)}.ts`]);

function circlesIn(edges) {
  const circles = [];
  const done = new Set();
  const visit = (node, path) => {
    if (path.includes(node)) circles.push([...path.slice(path.indexOf(node)), node].join(" -> "));
    else if (!done.has(node)) {
      for (const to of new Set(edges.filter(([from]) => from === node).map(([, to]) => to))) visit(to, [...path, node]);
      done.add(node);
    }
  };
  for (const [from] of edges) visit(from, []);
  return circles;
}

/** A file directly in `src` is a stage of its own. */
const stageOf = (file) => (file.startsWith("grammar") ? "grammar" : file.split(/[\\/]/)[1]);

test("no files import each other", () => {
  expect(imports.length).toBeGreaterThan(300);
  expect(circlesIn(imports)).toEqual([]);
});

test("no folders import each other", () => {
  expect(circlesIn(imports.map((edge) => edge.map(stageOf)).filter(([from, to]) => from !== to))).toEqual([]);
});

test("lowering reports nothing", () => {
  const reports = ([from, to]) => stageOf(from) === "lower" && /diagnostics|reporter/.test(to);
  expect(imports.filter(reports)).toEqual([]);
});

test("the grammar needs nothing of the source", () => {
  expect(imports.filter(([from, to]) => stageOf(from) === "grammar" && stageOf(to) !== "grammar")).toEqual([]);
});

test("only the host and the commands above it touch files, processes and threads", () => {
  const edges = new Set(["host", "project", "api", "index.ts", "cli", "driver", "tool", "lsp", "resident", "bin"]);
  const isInCore = ([file]) => !edges.has(stageOf(file));
  expect(imports.filter(isInCore).filter(([, to]) => edges.has(stageOf(to)))).toEqual([]);
  const modules = specifiers.filter(isInCore).flatMap(([, name]) => (name.startsWith("node:") ? name : []));
  expect([...new Set(modules)].sort()).toEqual(["node:buffer", "node:path"]);
});

test("one type name means one thing", () => {
  const isType = (node) =>
    [ts.isInterfaceDeclaration, ts.isTypeAliasDeclaration, ts.isClassDeclaration, ts.isEnumDeclaration].some((test) =>
      test(node),
    );
  const names = sources.flatMap(([file, text]) =>
    ts
      .createSourceFile(file, text, ts.ScriptTarget.Latest)
      .statements.filter(isType)
      .map(({ name }) => name.text),
  );
  expect(names.length).toBeGreaterThan(300);
  expect(names.filter((name, at) => names.indexOf(name) < at)).toEqual([]);
});

test("only src/lsp knows the editors' protocol, and it is loaded for its command alone", () => {
  const users = specifiers.filter(([, name]) => name.startsWith("vscode-")).map(([file]) => stageOf(file));
  expect([...new Set(users)]).toEqual(["lsp"]);
  const outside = sources.filter(([file]) => !["lsp", "ide"].includes(stageOf(file)));
  expect(outside.filter(([, text]) => /from "[./]+\/(lsp|ide)\//.test(text)).map(([file]) => file)).toEqual([]);
});
