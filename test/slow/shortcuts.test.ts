// The pre-filter of statements, and the headers that a run keeps, change no output and no diagnostic.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { DiskHost } from "../../src/host/headers";
import { runPipeline } from "../../src/pipeline/pipeline";
import { generate } from "../property/declarations-generator";
import { printProgram } from "../property/declarations-program";
import { withMacros } from "../property/programs-macros";
import { numbered } from "../property/programs-runner";
import { copyTree } from "../real/libgit2.mjs";
import { fixturesIn } from "../support/fixtures.mjs";
import { Dice, randomStreams } from "../support/generated";
import { workspace } from "../support/tools";

const filter = vi.hoisted(() => ({ isOn: true, overruled: 0 }));

vi.mock("../../src/analyze/names/pre-filter", async (original) => {
  const { mayDeclare, ...rest } = await original();
  const always = (stream, span) => {
    if (span.first > span.last || stream.tokens[span.first].text === "{") return false;
    if (!mayDeclare(stream, span)) filter.overruled++;
    return true;
  };
  return { ...rest, mayDeclare: (stream, span) => (filter.isOn ? mayDeclare : always)(stream, span) };
});

function compare(paths, options = {}) {
  const resultOf = (fileName, host) => {
    const { output, diagnostics } = runPipeline(readFileSync(fileName), { ...options, fileName }, host);
    return { code: output?.bytes.toString("latin1"), diagnostics };
  };
  const shared = new DiskHost();
  filter.overruled = 0;
  for (const path of paths) {
    filter.isOn = true;
    const usual = resultOf(path, shared);
    filter.isOn = false;
    expect(usual, path).toEqual(resultOf(path, new DiskHost()));
  }
  expect(filter.overruled).toBeGreaterThan(100);
}

test("on the fixtures", () => compare(fixturesIn("run").map(({ path }) => path)));

test("on generated programs", () => {
  const space = workspace();
  const [own, numbers] = randomStreams(2);
  const dice = new Dice(own);
  const kind = withMacros({ macros: true, pastes: true, typedefs: true });
  const programs = [
    ...Array.from({ length: 150 }, (_, id) => numbered(kind(dice), id).files),
    printProgram(Array.from({ length: 200 }, () => generate(numbers, ["A"]))),
  ];
  const paths = programs.flatMap((files, at) =>
    Object.entries(files).map(([name, text]) => (space.write(`${at}/${name}`, text), space.path(`${at}/${name}`))),
  );
  compare(paths.filter((path) => path.endsWith(".c")));
});

test("on a part of libgit2", () => {
  const { dir, src, files } = copyTree(workspace().dir, { probed: true });
  const sources = files.filter(({ name }, at) => name.endsWith(".c") && at % 10 === 0);
  compare(
    sources.map(({ name }) => join(src, name)),
    { includeDirs: [src, join(dir, "include")] },
  );
});
