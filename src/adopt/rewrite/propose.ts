// Proposes new texts for a function. Nothing here has to be right: src/adopt/check decides what is taken.
import type { FunctionModel } from "../../analyze/flow/model";
import type { Block, Loop } from "../../parse/tree";
import type { Region } from "../../scan/source";
import { Kept } from "../kept";
import { Code } from "./code";
import { DeferWriter, type Wording } from "./defers";
import { Editor } from "./editor";
import { ExitWriter } from "./exits";
import { hoistDeclarations } from "./hoisting";
import { addInitializers } from "./initializers";
import { findLadder, type Ladder, whyNoLadder } from "./ladder";
import { Layout } from "./layout";
import { findLeaks, type Leak } from "./leaks";
import { describe, placeDefers, successesOf } from "./placement";
import { foldStores, NO_FOLDING, resultVariable } from "./result";

export interface Style {
  /** `defer`, or `_Defer` where the program has its own use for the word. */
  keyword: string;
  extensions: boolean;
}

export interface Proposal {
  /** For the range that was given. */
  text: string;
  /** A better reason than the checker's `unproved`. */
  excuse?: Kept;
}

export interface Survey {
  /** For each block with a ladder, the texts to try, the best first, and the reason for there being no more. */
  attempts: Iterable<Proposal | Kept>;
  leaks: Leak[];
}

/** How far an attempt goes beyond moving the cleanups. */
interface Ambition {
  folds: boolean;
  sinks: boolean;
  hoists: boolean;
}

const AMBITIONS: Ambition[] = [
  { folds: true, sinks: true, hoists: false },
  { folds: true, sinks: true, hoists: true },
  { folds: false, sinks: true, hoists: false },
  { folds: false, sinks: true, hoists: true },
  { folds: false, sinks: false, hoists: false },
];

function freshName(code: Code): string {
  const { stream, definition } = code.model;
  const taken = code.namesIn({ first: definition.head.first + 1, last: definition.body.last });
  const isFree = (name: string): boolean =>
    !taken.has(name) &&
    !stream.session.table.definitions(name) &&
    code.model.symbols.lookup(name, definition.body.last).length === 0;
  let name = ["result", "outcome"].find(isFree);
  for (let number = 2; !name; number++) name = [`result${number}`].find(isFree);
  return name;
}

/** The tests that could tell the result of a failure from that of success. */
function failureTests(code: Code, { final }: Ladder, result: string): string[] {
  const failsWithZero = final && /^return (NULL|nullptr|0|false) ;$/.test(code.keyOf(final));
  return failsWithZero ? [`!${result}`] : [`${result} < 0`, `${result} != 0`];
}

function rewrite(
  code: Code,
  ladder: Ladder,
  range: Region,
  wording: Wording,
  { folds, sinks, hoists }: Ambition,
): string | undefined {
  const layout = new Layout(code, ladder.block);
  const editor = new Editor(code.file, range);
  const successes = wording.failure === undefined ? [] : successesOf(code, ladder);
  const all = placeDefers(code, ladder, { sinks, successes });
  const placements = all.filter(({ place }) => place < ladder.body.length);
  if (ladder.labels.length === 0 && placements.length === 0) return undefined;

  const name = resultVariable(code, ladder);
  const readers = ladder.cleanups.filter((each) => name !== undefined && code.namesIn(each).has(name));
  const staysNamed =
    placements.length < all.length || ladder.departures.some(({ isHidden, label }) => isHidden && label);
  const mayFold =
    folds && name !== undefined && ladder.labels.length > 0 && (readers.length === 0 || wording.replaced !== undefined);
  const folding = mayFold ? foldStores(code, ladder, layout, name, readers, staysNamed) : NO_FOLDING;
  if (hoists) hoistDeclarations(code, ladder, layout, editor, Math.min(...placements.map(({ place }) => place)));
  const plain = placements.filter(
    ({ cleanup, isForFailure }) => !isForFailure && !(wording.replaced && readers.includes(cleanup)),
  );
  addInitializers(code, ladder, editor, plain);
  new DeferWriter(code, ladder, layout, editor, wording).write(placements);
  new ExitWriter(code, ladder, layout, editor, folding).write(
    new Map(placements.map(({ cleanup, place }) => [cleanup, place])),
  );
  return editor.isEmpty ? undefined : editor.finish();
}

function* attemptsAt(
  code: Code,
  ladder: Ladder,
  range: Region,
  { keyword, extensions }: Style,
): Iterable<Proposal | Kept> {
  const name = resultVariable(code, ladder);
  const setter = ladder.cleanups.find((each) => name !== undefined && code.changes(each, name));
  if (setter && !extensions) {
    const message = `${describe(code, setter)} sets the result; --extensions can use defer_return`;
    return yield new Kept("sets-result", code.offset(setter), message);
  }
  const result = extensions ? freshName(code) : "";
  const wording: Wording = { keyword, result, replaced: setter && name, failure: undefined };
  const tried = new Set<string | undefined>([undefined]);
  const failures: (string | undefined)[] = [undefined];
  let excuse: Kept | undefined;
  for (const failure of failures) {
    for (const ambition of AMBITIONS) {
      try {
        const text = rewrite(code, ladder, range, { ...wording, failure }, ambition);
        if (tried.size < tried.add(text).size) yield { text: text as string, excuse };
      } catch (thrown) {
        if (!(thrown instanceof Kept)) throw thrown;
        if (thrown.reason === "failure-only" && extensions && failure === undefined && ladder.final) {
          const message =
            "only failures run the cleanup, and it is not certain that the result tells them from this exit";
          excuse = new Kept(thrown.reason, thrown.offset, message);
          failures.push(...failureTests(code, ladder, result));
        } else if (ambition === AMBITIONS[0]) yield thrown;
        break;
      }
    }
  }
}

export function surveyFunction(model: FunctionModel, range: Region, style: Style): Survey {
  const code = new Code(model);
  const loops = [...code.positions.keys()].filter((each): each is Loop => ["for", "while", "do"].includes(each.kind));
  const isTyped = ({ form, first, last }: Block): boolean =>
    form === "braced" && [first, last].every((at) => !code.tokens[at].call);
  const blocks = [
    { body: model.definition.body, loop: undefined },
    ...loops.map((loop) => ({ body: loop.body, loop })),
  ];
  const found = blocks.flatMap(({ body, loop }): Ladder | Kept | [] => {
    try {
      return (isTyped(body) && findLadder(code, body, loop)) || [];
    } catch (thrown) {
      if (thrown instanceof Kept) return thrown;
      throw thrown;
    }
  });
  function* attempts(): Iterable<Proposal | Kept> {
    const hasLabels = found.some((each) => each instanceof Kept || each.labels.length > 0);
    const reason = hasLabels ? undefined : whyNoLadder(code);
    if (reason) yield reason;
    for (const each of found) yield* each instanceof Kept ? [each] : attemptsAt(code, each, range, style);
  }
  return { attempts: attempts(), leaks: found.flatMap((each) => (each instanceof Kept ? [] : findLeaks(code, each))) };
}
