// The macro table against a preprocessor of a few lines, which knows the configuration. Several sources are read with
// one host, so that they share their runs of headers and the values of their conditions.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Preprocessor } from "../../src/preprocess/directives/preprocessor";
import { SourceFile } from "../../src/scan/source";
import { countOfCases, SEED } from "../support/generated";

const COUNT = Math.ceil(countOfCases(1000) / 10);
const NAMES = ["M", "N", "O", "P"];
const HEADERS = ["a.h", "b.h", "c.h"];
const CONFIGURATIONS = [[], ["X"], ["Y"], ["X", "Y"]];

/** Until a file has made some hundred changes, the table takes each definition by itself. */
const FILLER = Array.from({ length: 300 }, (_, index) => `#define FILLER_${index}`);

const name = fc.constantFrom(...NAMES);
const define = fc.tuple(name, fc.integer({ min: 1, max: 4 })).map(([macro, value]) => `#define ${macro} ${value}`);
const definitions = fc.array(define, { minLength: 1, maxLength: 5 });
const condition = fc.oneof(
  fc.constantFrom("X", "Y", ...NAMES).map((each) => `#ifdef ${each}`),
  name.map((each) => `#ifndef ${each}`),
  name.map((each) => `#if IS_SET(${each})`),
);

function lines(headers, depth = 0) {
  const inner = () => lines(headers, depth + 1);
  const group = () =>
    fc.tuple(condition, inner(), inner()).map(([head, a, b]) => [head, ...a, "#else", ...b, "#endif"]);
  const item = fc.oneof(
    definitions,
    name.map((each) => [`#undef ${each}`]),
    ...(headers.length > 0 ? [fc.constantFrom(...headers).map((header) => [`#include "${header}"`])] : []),
    ...(depth < 2 ? [group()] : []),
  );
  return fc.array(item, { maxLength: 4 }).map((items) => items.flat());
}

const header = (index) =>
  fc.tuple(fc.boolean(), lines(HEADERS.slice(index + 1))).map(([isLong, own]) => [...(isLong ? FILLER : []), ...own]);
const source = fc
  .tuple(fc.option(define), lines(HEADERS))
  .map(([first, rest]) => [...(first ? [first] : []), '#include "a.h"', ...rest]);

/** The last source defines a name that only a conditional stretch of its header has. */
const OWN_BEFORE_SHARED = [
  [["#ifdef X", "#define M 1", "#define N 1", "#define O 1", "#endif"], [], []],
  [[], [], [], ["#define M 2"]].map((own) => [...own, '#include "a.h"']),
];

function preprocess(files, path, macros) {
  const taken = [];
  for (const line of files[path]) {
    const [word, subject, value = ""] = line.split(" ");
    if (word.startsWith("#if")) taken.push(macros.has(subject.replace(/IS_SET\((.)\)/, "$1")) !== (word === "#ifndef"));
    else if (word === "#else") taken.push(!taken.pop());
    else if (word === "#endif") taken.pop();
    else if (taken.includes(false)) continue;
    else if (word === "#define") macros.set(subject, value);
    else if (word === "#undef") macros.delete(subject);
    else preprocess(files, subject.slice(1, -1), macros);
  }
  return macros;
}

function valueIn(table, configuration, macro, version) {
  let state = table.at(macro, version);
  while (state.kind === "choice") {
    const { names, text, version: asked } = state.test;
    const subject = names.at(-1);
    const isSet = configuration.includes(subject) || valueIn(table, configuration, subject, asked) !== undefined;
    state = isSet !== text.startsWith("!") ? state.then : state.otherwise;
  }
  return state.kind === "defined" ? state.macro.definition.body[0].text : undefined;
}

test("each name has the definition that the configuration gives it", { timeout: 180_000 + COUNT * 50 }, () => {
  const sources = fc.array(source, { minLength: 4, maxLength: 4 });
  const property = fc.property(fc.tuple(...HEADERS.map((_, index) => header(index))), sources, (headers, mains) => {
    const files = Object.fromEntries([...HEADERS.map((path, at) => [path, headers[at]]), ...mains.entries()]);
    const read = (path) => new SourceFile(String(path), Buffer.from(`${files[path].join("\n")}\n`));
    const found = new Map(HEADERS.map((path) => [path, read(path)]));
    const host = {
      readHeader: (path) => found.get(path),
      findHeader: (_, path) => found.get(path),
      identify: (path) => path,
      defaultDirs: () => ({ user: [], system: [], standard: [] }),
    };
    const macros = [{ define: "IS_SET(x)=(x + 0)" }, ...NAMES.map((each) => ({ undefine: each }))];
    // All are walked before any is asked, since a change is made when it is first asked for.
    const tables = mains.map((_, path) => new Preprocessor(read(path), { macros }, host).table);
    for (const [path, table] of [...tables.entries()].reverse()) {
      for (const configuration of CONFIGURATIONS) {
        const expected = preprocess(files, path, new Map(configuration.map((each) => [each, "1"])));
        expect(NAMES.map((each) => valueIn(table, configuration, each))).toEqual(
          NAMES.map((each) => expected.get(each)),
        );
      }
    }
  });
  fc.assert(property, {
    seed: SEED,
    numRuns: COUNT,
    examples: [OWN_BEFORE_SHARED],
  });
});
