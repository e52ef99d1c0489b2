// Generated macros must expand as gcc's preprocessor expands them. CDEFER_CASES sets how many.
import fc from "fast-check";
import { expect, test } from "vitest";
import { PresenceCondition } from "../../src/preprocess/conditions/configuration";
import { CallExpander } from "../../src/preprocess/expand/call-expander";
import { Preprocessor } from "../../src/preprocess/directives/preprocessor";
import { SourceFile } from "../../src/scan/source";
import { Flag, lexText, spell } from "../../src/scan/token";
import { countOfCases, SEED } from "../support/generated";
import { run } from "../support/tools";

const COUNT = countOfCases(1000) / 2;
const BATCH = 500;
const NO_HEADERS = { readHeader: () => undefined, identify: (path) => path };

/** Each case has the object-like macros A and B, and the function-like F(x), G(x, y) and V(x, ...). `@` keeps cases apart. */
function sequence(parameters, size) {
  const variadic = parameters.includes("__VA_ARGS__");
  const word = fc.constantFrom("A@", "B@", "F@", "G@", "V@", "p", "1", ...parameters, ...parameters);
  const { list } = fc.letrec((tie) => ({
    list: fc.array(tie("piece"), { maxLength: size }).map((pieces) => pieces.join(" ")),
    piece: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(word, word, word, fc.constantFrom("+", '"s\\n"', "()", "return", ";")),
      tie("list").map((a) => `F@(${a})`),
      fc.tuple(tie("list"), tie("list")).map(([a, b]) => `G@(${a},${b})`),
      fc.array(tie("list"), { minLength: 1, maxLength: 3 }).map((args) => `V@(${args.join(", ")})`),
      tie("list").map((a) => `(${a})`),
      ...(parameters.length > 0
        ? [
            fc.constantFrom(...parameters).map((name) => `#${name}`),
            fc.tuple(word, word).map(([a, b]) => `${a} ## ${b}`),
          ]
        : []),
      ...(variadic
        ? [fc.tuple(word, word).map(([a, b]) => `__VA_OPT__(${a} - ${b})`), fc.constant("(p , ## __VA_ARGS__)")]
        : []),
    ),
  }));
  return list;
}

const cases = fc.tuple(
  sequence([], 2),
  sequence([], 2),
  sequence(["x"], 3),
  sequence(["x", "y"], 3),
  sequence(["x", "__VA_ARGS__"], 3),
  sequence([], 3),
);

function print([a, b, f, g, v, call], index) {
  const definitions = `#define A@ ${a}\n#define B@ ${b}\n#define F@(x) ${f}\n#define G@(x, y) ${g}\n#define V@(x, ...) ${v}\n`;
  return { definitions: definitions.replaceAll("@", index), call: call.replaceAll("@", index) };
}

/** gcc's expansion of each case, or undefined where it reports an error. */
function expandWithGcc(batch) {
  const input = `#define quote_(x) #x\n#define string_(x) quote_(x)\n${batch.map(({ definitions, call }) => `${definitions}${call} NEXT\n`).join("")}`;
  const { stdout, stderr } = run(["gcc", "-E", "-P", "-w", "-std=gnu2x", "-fmax-errors=0", "-"], { input });
  const failed = new Set([...stderr.matchAll(/^<stdin>:(\d+):/gm)].map((match) => Math.floor((match[1] - 3) / 6)));
  const results = stdout.split("NEXT");
  expect(results).toHaveLength(batch.length + 1);
  return batch.map((_, index) => (failed.has(index) ? undefined : results[index]));
}

function expandOwn({ definitions, call }, mode) {
  const file = new SourceFile("case.c", Buffer.from(definitions + call));
  const preprocessor = new Preprocessor(file, {}, NO_HEADERS);
  const session = { ...preprocessor.session(file, "string_"), produced: 3_900_000 };
  return new CallExpander(session, preprocessor.table.latestVersion, PresenceCondition.NONE, mode).expand(
    file.tokensIn(definitions.length, file.text.length),
  ).tokens;
}

/** The tokens, or the code of the error. */
function attempt(sample, mode) {
  try {
    return expandOwn(sample, mode);
  } catch (thrown) {
    if (!thrown.problems) throw thrown;
    return thrown.problems[0].code;
  }
}

/** Adjacent strings are joined. Blanks in strings are left out, since C does not fix where an expansion has them. */
const normal = (text) =>
  lexText(text)
    .map((token) => token.text.replaceAll(" ", ""))
    .join(" ")
    .replace(/(?<!\\)" "/g, "");

test("full and lazy expansion agree with gcc -E", { timeout: Math.max(180_000, COUNT * 20) }, () => {
  let compared = 0;
  for (let round = 0; round * BATCH < COUNT; round++) {
    const sampled = fc.sample(cases, { seed: SEED * 1000 + round, numRuns: BATCH }).map(print);
    const batch = sampled.flatMap((each) => {
      // Some of these grow past the limit. Lazy expansion may also refuse what it cannot follow.
      const [full, lazy] = [attempt(each, "full"), attempt(each, "lazy")];
      if (full === "macro") expect(expandWithGcc([each]), each.definitions + each.call).toEqual([undefined]);
      return Array.isArray(full) && Array.isArray(lazy) ? [{ ...each, full, lazy }] : [];
    });
    const expected = expandWithGcc(batch);
    // What the lazy expansion leaves is for the compiler to finish. A name that it may not touch is refused elsewhere.
    const isPrintable = ({ lazy }) => !lazy.some(({ flags }) => flags & (Flag.Painted | Flag.Inexact));
    const finished = expandWithGcc(
      batch.map((each) => ({ ...each, call: isPrintable(each) ? spell(each.lazy) : each.call })),
    );
    batch.forEach(({ definitions, call, full }, index) => {
      if (expected[index] === undefined) return;
      expect(normal(spell(full)), definitions + call).toBe(normal(expected[index]));
      expect(normal(finished[index] ?? "an error"), `lazily: ${definitions}${call}`).toBe(normal(expected[index]));
      compared++;
    });
  }
  expect(compared).toBeGreaterThan(COUNT * 0.8);
});
