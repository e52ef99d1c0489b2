// Proposes new texts for a function. Nothing here has to be right: src/verify decides what is taken.
import type { FunctionModel } from "../../analyze/flow/model";
import type { Region } from "../../scan/source";
import { Kept } from "../kept";
import type { BracePolicy } from "../style";
import { FunctionCode } from "./code";
import { DeferWriter, type Wording } from "./defers";
import { commentsAmong, Editor } from "./editor";
import { ExitWriter } from "./exits";
import { hoistDeclarations } from "./hoisting";
import { withoutGuard } from "./idle";
import { addInitializers } from "./initializers";
import { findLadder, type Cleanup, type GotoLadder, whyNoLadder } from "./ladder";
import { withLastReleases } from "./last-releases";
import { SourceLayout } from "./layout";
import { findLeaks, type Leak } from "./leaks";
import { describe, placeDefers, successesOf } from "./placement";
import { foldResults, variableOf } from "./result";
import { review } from "./review";
import { sitesIn } from "./sites";

export interface Style extends BracePolicy {
  /** `defer`, or `_Defer` where the program has its own use for the word. */
  keyword: string;
  extensions: boolean;
}

export interface Proposal {
  /** For the range that was given. */
  text: string;
  /** A better reason than the checker's `unproved`. */
  excuse?: Kept;
  /** Why it reads worse than the text that it replaces. */
  flaw?: Kept;
}

export interface Survey {
  /** For each block with a ladder, the texts to try, the best first, and the reason for there being no more. */
  attempts: Iterable<Proposal | Kept>;
  leaks: Leak[];
}

/** How far an attempt goes beyond moving the cleanups. */
interface Ambition {
  folds: boolean;
  /** Constants move to the exits, and guards that are certain go. */
  propagates: boolean;
  sinks: boolean;
  hoists: boolean;
}

const AMBITIONS: Ambition[] = [
  { folds: true, propagates: true, sinks: true, hoists: false },
  { folds: true, propagates: true, sinks: true, hoists: true },
  { folds: true, propagates: false, sinks: true, hoists: false },
  { folds: true, propagates: true, sinks: false, hoists: false },
  { folds: false, propagates: false, sinks: true, hoists: false },
  { folds: false, propagates: false, sinks: true, hoists: true },
  { folds: false, propagates: false, sinks: false, hoists: false },
];

function freshName(code: FunctionCode): string {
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
function failureTests(code: FunctionCode, { final }: GotoLadder, result: string): string[] {
  const failsWithZero = final && /^return (NULL|nullptr|0|false) ;$/.test(code.keyOf(final));
  return failsWithZero ? [`!${result}`] : [`${result} < 0`, `${result} != 0`];
}

/** A comment of the old text that the new one lacks. */
function lostComment({ file }: FunctionCode, { start, end }: Region, text: string): Region | undefined {
  const squeezed = (words: string): string => words.replace(/\s+/g, " ").trim();
  const changed = squeezed(text);
  return commentsAmong(file, start, end).find(
    (each) => !changed.includes(squeezed(file.text.slice(each.start, each.end))),
  );
}

function rewrite(
  code: FunctionCode,
  ladder: GotoLadder,
  range: Region,
  layout: SourceLayout,
  wording: Wording,
  { folds, propagates, sinks, hoists }: Ambition,
): Proposal | undefined {
  const editor = new Editor(code.file, range);
  const successes = wording.failure === undefined ? [] : successesOf(code, ladder);
  const all = placeDefers(code, ladder, layout, { sinks, successes });
  const placements = all.filter(({ place }) => place < ladder.body.length);
  for (const each of propagates ? placements : []) each.release = withoutGuard(code, ladder, each.cleanup, each.place);
  if (ladder.labels.length === 0 && placements.length === 0) return undefined;

  const readersOf = (name: string | undefined): Cleanup[] =>
    ladder.cleanups.filter((each) => name !== undefined && code.namesIn(each).has(name));
  const readers = readersOf(wording.replaced);
  const keepsEnding =
    placements.length < all.length ||
    ladder.sharesEnding ||
    ladder.departures.some(({ isHidden, label }) => isHidden && label);
  const names = [...new Set(ladder.ending.flatMap((each) => [...code.namesIn(each)]))].filter(
    (name) =>
      code.model.symbols.lookupLocal(name, ladder.ending[0].first).length > 0 &&
      (name === wording.replaced || readersOf(name).length === 0),
  );
  const foldable = folds && ladder.labels.length > 0 ? names : [];
  const folding = foldResults(code, ladder, layout, foldable, { ignored: readers, keepsEnding, propagates });
  if (hoists) hoistDeclarations(code, ladder, layout, editor, Math.min(...placements.map(({ place }) => place)));
  const plain = placements.filter(({ cleanup, isForFailure }) => !isForFailure && !readers.includes(cleanup));
  addInitializers(code, ladder, editor, plain);
  new DeferWriter(code, ladder, layout, editor, wording).write(placements);
  new ExitWriter(code, ladder, layout, editor, folding).write(
    new Map(placements.map(({ cleanup, place }) => [cleanup, place])),
  );
  return editor.isEmpty
    ? undefined
    : { text: editor.finish(), flaw: review(code, ladder, layout, placements, folding) };
}

function* attemptsAt(code: FunctionCode, ladder: GotoLadder, range: Region, style: Style): Iterable<Proposal | Kept> {
  const { keyword, extensions } = style;
  const layout = new SourceLayout(code, ladder, style);
  const name = variableOf(code, ladder.final);
  const setter = ladder.cleanups.find((each) => name !== undefined && code.changes(each, name));
  if (setter && !extensions) {
    const message = `${describe(code, setter)} sets the result; --extensions can use defer_return`;
    return yield new Kept("sets-result", code.offset(setter), message);
  }
  const result = extensions ? freshName(code) : "";
  const wording: Wording = { keyword, result, replaced: setter && name, failure: undefined };
  const tried = new Set<string>();
  const failures: (string | undefined)[] = [undefined];
  let excuse: Kept | undefined;
  for (const failure of failures) {
    for (const ambition of AMBITIONS) {
      try {
        const proposal = rewrite(code, ladder, range, layout, { ...wording, failure }, ambition);
        if (!proposal || tried.size === tried.add(proposal.text).size) continue;
        const lost = lostComment(code, range, proposal.text);
        yield lost ? new Kept("comment", lost.start, "this comment would be lost") : { ...proposal, excuse };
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
  const code = new FunctionCode(model);
  const found = sitesIn(code).flatMap((site): GotoLadder | Kept | [] => {
    try {
      return findLadder(code, site) ?? [];
    } catch (thrown) {
      if (thrown instanceof Kept) return thrown;
      throw thrown;
    }
  });
  function* attempts(): Iterable<Proposal | Kept> {
    const hasLabels = found.some((each) => each instanceof Kept || each.labels.length > 0);
    const reason = hasLabels ? undefined : whyNoLadder(code);
    if (reason) yield reason;
    for (const each of found)
      yield* each instanceof Kept ? [each] : attemptsAt(code, withLastReleases(code, each), range, style);
  }
  return { attempts: attempts(), leaks: found.flatMap((each) => (each instanceof Kept ? [] : findLeaks(code, each))) };
}
