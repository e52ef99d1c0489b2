// `verify` proves what cdefer makes of generated functions, and passes no damaged output that runs wrongly.
import fc from "fast-check";
import { expect, test } from "vitest";
import { countOfFunctions, Dice, randomStreams, SEED } from "../support/generated";
import { lower, workspace } from "../support/tools";
import { preprocess, verdictsOn } from "../support/verify";
import { functions } from "./generator";
import { printProgram } from "./printer";

const BATCH = 40;
const ROUNDS = Math.ceil(countOfFunctions(40) / BATCH);
const OPTIONS = { timeout: Math.max(180_000, ROUNDS * 30_000) };

function generate(round, features) {
  const source = printProgram(fc.sample(functions(features), { seed: SEED + round, numRuns: BATCH }), features);
  const flags = [[], ["-DA"], ["-DB"], ["-DA", "-DB"]][round % 4];
  const output = lower(source, { lineDirectives: round % 3 === 0, warnings: ["none"] });
  return [source, output].map((text) => preprocess(text, ["-P", ...flags]));
}

test("every generated function is proved, but for those with defer_function", OPTIONS, () => {
  let proved = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const [source, output] = generate(round, { macros: true, extensions: round % 2 === 0 });
    const textOf = (name) => source.split(`static int ${name}(`)[1]?.split("static int")[0] ?? "";
    for (const [name, verdict] of Object.entries(verdictsOn(source, output))) {
      const expected = textOf(name).includes("defer_function") ? /unproved/ : /^proved/;
      expect(verdict, `seed ${SEED}, round ${round}: ${name}(${textOf(name)}`).toMatch(expected);
      proved += Number(verdict === "proved");
    }
  }
  expect(proved).toBeGreaterThan((ROUNDS * BATCH) / 3);
});

const CLEANUP = /say\(\d+, v\);/g;
const GOTO = /goto cdefer_\w+;/g;

/** Each takes a function's text and `change`, which rewrites one random match of a pattern and can pick another. */
const DAMAGE = [
  (text, change) => change(text, GOTO, () => ";"),
  (text, change) => change(text, GOTO, (_, other) => other),
  (text, change) => change(text, CLEANUP, () => ";"),
  (text, change) => change(text, CLEANUP, (own) => `{ ${own} ${own} }`),
  (text, change) => change(text, CLEANUP, (own) => `{ int v = 7; ${own} }`),
  (text, change) => change(text, /int(?= cdefer_result)/g, () => "_Bool"),
  (text, change) => change(text, /(?<=cdefer_(?!result)\w+ ==? )\d+/g, (own) => own ^ 1),
  function swapTwo(text, change) {
    let pair = [];
    change(text, CLEANUP, (...both) => (pair = both));
    return text.replace(CLEANUP, (each) => (pair.includes(each) ? pair[1 - pair.indexOf(each)] : each));
  },
  function movePastDeclaration(text, change) {
    let moved = "";
    const rest = change(text, CLEANUP, (own) => ((moved = own), ";"));
    return change(rest, /int v = \d+;/g, (own) => `${own} ${moved}`);
  },
];

/** A damaged function can crash, or never end. */
const ISOLATION = `int fork(void), wait(int *); void _exit(int); unsigned ualarm(unsigned, unsigned);
static void isolated(int (*function)(int)) {
  fflush(stdout);
  if (fork()) return (void)(wait(0), puts(""));
  ualarm(300000, 0);
  setvbuf(stdout, (char[1 << 16]){0}, 0, 1 << 16);
  printf(" =%d", function(1));
  fflush(stdout);
  _exit(0);
}`;

/** What each function prints, by its name. */
function tracesOf(space, text) {
  const main = `${ISOLATION}\nint main(void)`;
  const program = text
    .replace("int main(void)", main)
    .replace(/printf\(" =%d\\n", all\[f\]\(1\)\)/, "isolated(all[f])");
  space.write("run.c", program.replace("void say(int id, int value) {", "$& static int n; if (++n > 5000) _exit(0);"));
  const traces = {};
  for (const line of space.execute(["gcc", "-w", "run.c"]).split("\n")) traces[line.split(" ")[0]] += line;
  return traces;
}

test("no damaged output that runs wrongly passes", OPTIONS, () => {
  const space = workspace();
  const dice = new Dice(randomStreams(1)[0]);
  const change = (text, pattern, rewrite) => {
    const matches = [...text.matchAll(pattern)];
    if (matches.length === 0) return text;
    const { 0: own, index } = dice.pick(matches);
    return text.slice(0, index) + rewrite(own, dice.pick(matches)[0]) + text.slice(index + own.length);
  };
  const counts = { proved: 0, unproved: 0, difference: 0 };
  for (let round = 0; round < ROUNDS; round++) {
    const [source, output] = generate(round, { macros: round % 2 === 1 });
    const parts = output.split(/(?=static int f\d+\(|int main\()/);
    const damaged = parts.map((part) => (part.startsWith("static int f") ? dice.pick(DAMAGE)(part, change) : part));
    // What no longer compiles is taken back.
    const { stderr } = space.run(["gcc", "-w", "-fsyntax-only", "-xc", "-"], { input: damaged.join("") });
    for (const [, index] of stderr.matchAll(/In function .f(\d+)/g)) damaged[+index + 1] = parts[+index + 1];

    const [right, traces] = [parts, damaged].map((each) => tracesOf(space, each.join("")));
    const verdicts = verdictsOn(source, damaged.join(""));
    for (const name of Object.keys(right).filter((each) => right[each] !== traces[each])) {
      const verdict = verdicts[name] ?? verdicts[""] ?? "proved";
      expect(verdict, `seed ${SEED}, round ${round}: ${damaged[+name.slice(1) + 1]}`).not.toBe("proved");
      counts[verdict]++;
    }
  }
  console.log(`${counts.difference} wrong functions are errors, and ${counts.unproved} unproved`);
  expect(counts.difference).toBeGreaterThan(Math.max(9 * counts.unproved, (ROUNDS * BATCH) / 10));
});
