// Compares one function of a preprocessed source with that of its output.
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { type FunctionText, type InputWord, type Outside, spellingOf } from "../graph/input";
import { findDifference, readVersions } from "../proof/walk";
import { Unproved } from "../unproved";
import { describe, type Mention, type VerifyFinding } from "./findings";
import type { PreprocessedUnit } from "./unit";

/** They change what the compiler says, and nothing that the program does. */
const IDLE_PRAGMA = /^#pragma ?((GCC|clang) diagnostic|warning|message|(push|pop)_macro)\b/;
/** They give the statement after them a meaning that its words do not show. */
const PARALLEL_PRAGMA = /^#pragma (omp|acc)\b/;
/** After one of these, `^` starts one of clang's blocks, which is a function of its own. */
const BEFORE_OPERAND = new Set(["=", "(", ",", "?", ":", "return"]);

export interface FunctionPair {
  /** In the source. */
  name: Mention;
  output: PreprocessedUnit;
  /** The output's, which is the source's but for a tag that it may add. */
  head: InputWord[];
  bodies: [before: InputWord[], after: InputWord[]];
  /** Those that only the output has, and that its body names. */
  typedefs: InputWord[][];
}

function textOf(head: InputWord[], body: InputWord[], typedefs: InputWord[][], outside: Outside): FunctionText {
  const pragmas = body.filter(({ kind, text }) => kind === Kind.Directive && !IDLE_PRAGMA.test(text));
  const parallel = pragmas.find(({ text }) => PARALLEL_PRAGMA.test(text));
  if (parallel) throw new Unproved("unsupported", parallel.start, `it has '${parallel.text}'`);
  const block = body.find(({ text }, at) => text === "^" && BEFORE_OPERAND.has(body[at - 1].text));
  if (block) throw new Unproved("unsupported", block.start, "it has a block literal");
  return {
    head: head.filter(({ kind }) => kind !== Kind.Directive),
    body: body.filter(({ kind }) => kind !== Kind.Directive),
    typedefs,
    outside,
    pragmasBefore: ({ start }) =>
      pragmas.reduce((all, each) => (each.start < start ? `${all}${spellingOf(each)}\n` : all), ""),
    endsObjectsEarly: false,
  };
}

/** `finding` is undefined if it is proved, and `hasDefer` if it could not be read. */
export function compareFunction(
  { name, output, head, bodies, typedefs }: FunctionPair,
  outside: Outside,
): { hasDefer: boolean | undefined; finding: VerifyFinding | undefined } {
  const subject = `'${name.word.text}'`;
  const error = (what: string): VerifyFinding => ({
    ...name,
    kind: "difference",
    message: `${subject} ${what}`,
    notes: [],
  });
  const pragmasOf = ({ pragmasBefore, body }: FunctionText): string => pragmasBefore(body[body.length - 1]);
  let hasDefer: boolean | undefined;
  try {
    // In the source the head's words are taken to stand where the name does.
    const placed = head.map((word): ExpandedToken => ({ ...word, start: name.word.start }));
    const before = textOf(placed, bodies[0], [], outside);
    let after = before;
    const versions = readVersions(
      () => before,
      () => (after = textOf(head, bodies[1], typedefs, outside)),
      ({ reason, message }) => new Unproved(reason, name.word.start, `in the output, ${message}`),
    );
    hasDefer = versions.before.hasDefer;
    if (versions.after.hasDefer) return { hasDefer, finding: error("has a defer in the output") };
    if (pragmasOf(before) !== pragmasOf(after)) return { hasDefer, finding: error("has other pragmas in the output") };
    const difference = findDifference(versions);
    const finding = difference && describe(difference, subject, name.unit, output, [bodies[0][0], bodies[1][0]]);
    return { hasDefer, finding };
  } catch (thrown) {
    if (!(thrown instanceof Unproved)) throw thrown;
    const word = bodies[0].find(({ start }) => start === thrown.offset) ?? name.word;
    const message = `${subject} is not proved: ${thrown.message}`;
    return { hasDefer, finding: { kind: "unproved", unit: name.unit, word, message, notes: [] } };
  }
}
