// `npm run test:libgit2`: libgit2, with a counted entry and a deferred counted exit in every function of `src`.
import { expect, test } from "vitest";
import { workspace } from "../support/tools";
import { build, configure, copyTree, includeFlags, newWarnings, runSuites } from "./libgit2.mjs";
import { readSource } from "./packages.mjs";

const FILLER = /\bif \(0\)|\bcdefer_never\b/;

const isAtTop = ({ name }) => !name.includes("/");

function prepare() {
  const space = workspace();
  const tree = copyTree(space.path("probed"), { probed: true });
  expect(tree.files.filter(isAtTop).reduce((sum, { probes }) => sum + probes, 0)).toBe(3203);
  return { space, tree, input: [tree.src, "--root", tree.src, ...includeFlags(tree)] };
}

test("source mode's output builds with no new warning, passes the offline suites, and runs every defer", async () => {
  const { space, input } = prepare();
  const lowered = copyTree(space.path("lowered"), { probed: true });
  space.mustCdefer([...input, "-w", "--out-dir", lowered.src]);

  const built = build(configure(lowered));
  expect.soft(newWarnings(built)).toEqual([]);
  const { failures, passed, entries, exits } = await runSuites(built);
  console.log(`${passed} tests, ${entries} entries, ${exits} exits`);
  expect(failures).toEqual([]);
  expect(passed).toBeGreaterThan(1000);
  expect(entries).toBeGreaterThan(10_000_000);
  expect(exits).toBe(entries);
});

test("the tidy output has little filler", () => {
  const { space, tree, input } = prepare();
  space.mustCdefer([...input, "-w", "--no-line-directives", "--out-dir", "tidy"]);
  const filler = tree.files.filter(isAtTop).flatMap(({ name }) => {
    const original = new Set(readSource(tree.src, name).split("\n"));
    const lines = readSource(space.path("tidy"), name).split("\n");
    return lines.filter((line) => FILLER.test(line) && !original.has(line)).map((line) => `${name}: ${line.trim()}`);
  });
  console.log(`${filler.length} lines of filler`);
  expect(filler.length, filler.join("\n")).toBeLessThanOrEqual(16);
});

test("nothing is refused, and few headers are reported as missing", () => {
  const { space, input } = prepare();
  const { status, stderr } = space.cdefer([...input, "--out-dir", "lowered"]);
  const linesWith = (text) => stderr.split("\n").filter((line) => line.includes(text));
  expect.soft({ status, errors: linesWith(": error: ") }).toEqual({ status: 0, errors: [] });
  const missing = linesWith("[-Wmissing-header]");
  console.log(`${missing.length} missing-header warnings`);
  expect(missing.length, missing.join("\n")).toBeLessThanOrEqual(10);
});
