// Puts a difference into words: the exit, what should run, and what runs.
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { spell } from "../../scan/token";
import type { Instruction } from "../graph/instructions";
import type { Trail } from "../proof/state";
import type { Difference } from "../proof/walk";
import type { PreprocessedUnit } from "./unit";

export interface Mention {
  unit: PreprocessedUnit;
  word: ExpandedToken;
}

export interface VerifyFinding extends Mention {
  kind: "difference" | "unproved";
  message: string;
  notes: (Mention & { message: string })[];
}

const LONGEST_QUOTE = 72;

export function quote(words: ExpandedToken[]): string {
  const text = spell(words.slice(0, LONGEST_QUOTE));
  return `'${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE - 3)}...` : text}'`;
}

/** The source's jump after which nothing but cleanups has run. */
function exitOf(trail: Trail | undefined): ExpandedToken[] | undefined {
  for (let each = trail; each; each = each.previous) {
    const { instruction, version } = each;
    if (version === "after" || instruction.isDeferred) continue;
    if (instruction.kind === "edge") return instruction.jump;
    if (version === "both") break;
  }
  return undefined;
}

function deed(instruction: Instruction, unit: PreprocessedUnit, fallback: ExpandedToken): Mention & { text: string } {
  if (!("operation" in instruction)) {
    const isExit = instruction.kind === "exit";
    return { unit, word: isExit ? instruction.at : fallback, text: isExit ? "nothing more" : "a loop without end" };
  }
  const { kind, operation, target } = instruction;
  const words = quote(operation.words);
  const stored = target?.role === "named" ? `${words}, for '${target.name}'` : words;
  return { unit, word: operation.words[0], text: kind === "run" ? stored : `the test of ${words}` };
}

export function describe(
  { expected, actual, cause, trail }: Difference,
  subject: string,
  source: PreprocessedUnit,
  output: PreprocessedUnit,
  starts: [ExpandedToken, ExpandedToken],
): VerifyFinding {
  const [wanted, found] = [deed(expected, source, starts[0]), deed(actual, output, starts[1])];
  const exit = exitOf(trail);
  const notes: VerifyFinding["notes"] = [];
  if (exit) {
    const message =
      exit.length > 1 || /^(return|break|continue)$/.test(exit[0].text) ? quote(exit) : "the end of this block";
    notes.push({ unit: source, word: exit[0], message: `the exit is ${message}` });
  }
  const isResult = expected.kind === "exit" && actual.kind === "exit";
  if (!isResult)
    notes.push(
      { ...wanted, message: `what should run: ${wanted.text}` },
      { ...found, message: `what runs: ${found.text}` },
    );
  let what = isResult ? "returns another value, or converts it to another type," : "does something else";
  if (cause) {
    const { name, at, role } = cause.variable;
    const object = role === "literal" ? name : `'${name.replace(/^<|>$/g, "")}'`;
    const isLifetime = cause.kind === "lifetime";
    const message = isLifetime
      ? `${object} has ended by then, and that code can reach it`
      : `there ${object} is another variable, or has another value or type`;
    notes.push({ unit: source, word: at, message });
    if (isLifetime) what = "ends an object too early";
  }
  const message = `${subject} ${what} in the output`;
  return { kind: "difference", unit: source, word: exit?.[0] ?? wanted.word, message, notes };
}
