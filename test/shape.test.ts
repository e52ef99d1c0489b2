// The shapes of statements, over every short run of pieces.
import { expect, test } from "vitest";
import { MASKS } from "../grammar/statement-masks";
import { parseMask, shapeOf } from "../src/parse/shape";

function runsOf(length) {
  if (length === 0) return [[]];
  return runsOf(length - 1).flatMap((run) => Object.keys(MASKS).map((kind) => [...run, { kind }]));
}

function piecesIn({ kind, body, arms, otherwise }) {
  if (kind === "leaf") return 1;
  if (kind !== "if") return piecesIn(body) + (kind === "do" ? 3 : 1);
  return arms.reduce((sum, arm) => sum + 2 + piecesIn(arm), otherwise ? piecesIn(otherwise) : -1);
}

const RUNS = [1, 2, 3, 4].flatMap(runsOf);
const maskOf = (run) => run.map(({ kind }) => MASKS[kind]).join("");

test("a run that is not given to the parser comes out as if it had been", () => {
  expect(RUNS.map(shapeOf)).toEqual(RUNS.map(maskOf).map(parseMask));
});

test("a shape accounts for every piece, so that no jump is lost", () => {
  const parsed = RUNS.filter((run) => shapeOf(run) !== "malformed");
  expect(parsed.length).toBeGreaterThan(1000);
  expect(parsed.filter((run) => piecesIn(shapeOf(run)) !== run.length).map(maskOf)).toEqual([]);
});
