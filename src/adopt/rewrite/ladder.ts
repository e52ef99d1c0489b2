// Finds the cleanups at the end of a block, and for each exit from the block, which of them it runs.
import { NO_RETURN } from "../../../grammar/keywords";
import { resultTypeOf } from "../../analyze/types/head";
import type { Exit } from "../../analyze/flow/model";
import { isName } from "../../parse/declaration-fragments";
import type { ChoiceStatement, Jump, Label, Span, Statement } from "../../parse/tree";
import { Kept } from "../kept";
import { type FunctionCode, contains, soundsLikeRelease } from "./code";
import { endingOf, type LadderSite, type Return, returnsOf } from "./sites";

/** Statements that are deferred as one. */
export interface Cleanup extends Span {
  statements: Statement[];
  /** The `#if` without `#else` that it stands in. */
  condition: ChoiceStatement | undefined;
}

/** A jump that leaves the block, or goes to one of its cleanups. */
export interface Departure {
  jump: Jump;
  /** Which of the block's own statements holds it. */
  item: number;
  /** For a goto to the cleanups, its label, and the first that it runs. */
  label: Label | undefined;
  rung: number;
  /** The cleanups that are written out again right before it. */
  copies: Map<number, Span>;
  /** A macro's definition has it, so it cannot be edited. */
  isHidden: boolean;
}

export interface GotoLadder extends LadderSite {
  /** The statements before the cleanups, and those from there on. */
  body: Statement[];
  tail: Statement[];
  /** In the order in which they run. */
  cleanups: Cleanup[];
  /** None where a release is just repeated. */
  labels: Label[];
  /** The statements after the cleanups, which only return. */
  ending: Statement[];
  returns: Return[];
  /** The `return` at the end, if there is just one. */
  final: Jump | undefined;
  departures: Departure[];
  /** Whether the body can run into the tail. */
  fallsThrough: boolean;
}

type JumpExit = Exclude<Exit, { kind: "end" }>;

export function jumpsOutOf(code: FunctionCode, span: Span): JumpExit[] {
  return code.model.exits.filter((exit): exit is JumpExit => {
    if (exit.kind === "end" || !contains(span, exit.jump)) return false;
    return exit.kind === "return" || !contains(span, exit.kind === "goto" ? exit.label.statement : exit.target);
  });
}

function isPlainChoice(statement: Statement): statement is ChoiceStatement {
  return (
    statement.kind === "choice" &&
    statement.branches.length === 1 &&
    !statement.branches[0].branch.conditional.isExhaustive
  );
}

/** The statements of a tail, with those of each plain `#if` in its place. */
function flatten(
  code: FunctionCode,
  tail: Statement[],
): { statement: Statement; condition: ChoiceStatement | undefined }[] {
  return tail.flatMap((item) =>
    isPlainChoice(item) && !code.tokens[item.first].call
      ? item.branches[0].items.map((statement) => ({ statement, condition: item as ChoiceStatement | undefined }))
      : { statement: item, condition: undefined },
  );
}

/** Whether control runs through a statement from its start to its end, apart from the labels that `flatten` shows. */
function isStraight(code: FunctionCode, item: Statement): boolean {
  const parts = flatten(code, [item]).map(({ statement }) => statement);
  const hidesLabel = code.model.labels.some(({ statement }) => contains(item, statement) && !parts.includes(statement));
  return item.kind !== "defer" && item.kind !== "unbalanced" && !hidesLabel && jumpsOutOf(code, item).length === 0;
}

/** Statements that share a variable which one of them sets are one cleanup, as in `free(p); p = NULL;`. */
function belongTogether(code: FunctionCode, a: Statement, b: Statement): boolean {
  const shared = [...code.namesIn(a)].filter(
    (name) => code.namesIn(b).has(name) && code.model.symbols.lookupLocal(name, b.first).length > 0,
  );
  return shared.some((name) => code.changes(a, name, false) || code.changes(b, name, false));
}

function readTail(code: FunctionCode, tail: Statement[]): { cleanups: Cleanup[]; rungs: Map<Label, number> } {
  const cleanups: Cleanup[] = [];
  const rungs = new Map<Label, number>();
  let rung = 0;
  for (const { statement, condition } of flatten(code, tail)) {
    if (statement.kind === "label") {
      rungs.set(statement, (rung = cleanups.length));
      continue;
    }
    if (code.isEmpty(statement) && !code.tokens[statement.first - 1].call) continue;
    if (cleanups.at(-1)?.condition !== condition) rung = cleanups.length;
    const isRest = cleanups.length > rung && (code.isEmpty(statement) || !code.isBoundary(statement.first));
    const related = cleanups.findIndex(
      ({ statements }, at) =>
        at >= rung && statements.some((each) => code.isDeclaration(each) || belongTogether(code, each, statement)),
    );
    const from = related >= 0 ? related : cleanups.length - (isRest ? 1 : 0);
    const statements = [...cleanups.splice(from).flatMap((each) => each.statements), statement];
    cleanups.push({ first: statements[0].first, last: statement.last, statements, condition });
  }
  return { cleanups, rungs };
}

/** Matches the statements before a jump with the cleanups before its rung, from the last one back. */
function copiesBefore(code: FunctionCode, jump: Jump, cleanups: Cleanup[], rung: number): Map<number, Span> {
  const copies = new Map<number, Span>();
  const position = code.positions.get(jump);
  for (let at = rung - 1, end = position?.index ?? 0; position && at >= 0; at--) {
    const start = end - cleanups[at].statements.length;
    if (start < 0 || cleanups[at].condition) continue;
    const copy = { first: position.list[start].first, last: position.list[end - 1].last };
    const isWhole = code.isBoundary(copy.first) && code.isBoundary(copy.last + 1);
    if (!isWhole || code.keyOf(copy) !== code.keyOf(cleanups[at])) continue;
    copies.set(at, copy);
    end = start;
  }
  return copies;
}

export function assemble(
  code: FunctionCode,
  site: LadderSite,
  start: number,
  ending: Statement[],
  model?: Statement[],
): GotoLadder {
  const { block, items } = site;
  const body = items.slice(0, start);
  const tail = items.slice(start, items.length - ending.length);
  const { cleanups, rungs } = readTail(code, model ?? tail);
  const span = { first: items[0].first, last: (items[start]?.first ?? block.last) - 1 };
  const departures = jumpsOutOf(code, span).map((exit): Departure => {
    const { jump } = exit;
    const label = exit.kind === "goto" && rungs.has(exit.label.statement) ? exit.label.statement : undefined;
    const rung = label ? (rungs.get(label) as number) : cleanups.length;
    const isHidden = code.isFromMacro({ first: jump.first, last: jump.first + (label ? 1 : 0) });
    const item = body.findIndex((each) => contains(each, jump));
    return { jump, item, label, rung, copies: copiesBefore(code, jump, cleanups, rung), isHidden };
  });
  departures.sort((a, b) => a.jump.first - b.jump.first);
  const fallsThrough = !model && body.at(-1)?.kind !== "jump";
  const returns = ending.flatMap((each) => returnsOf(code, each) ?? []);
  const final = returns.length === 1 ? returns[0].jump : undefined;
  const labels = [...rungs.keys()];
  return { ...site, body, tail, cleanups, labels, ending, returns, final, departures, fallsThrough };
}

/** A call of a release, perhaps under an `if`. */
function isRelease(code: FunctionCode, statement: Statement | undefined): boolean {
  if (statement?.kind === "if")
    return (
      !statement.otherwise &&
      statement.arms.every(({ body }) => body.items.length === 1 && isRelease(code, body.items[0]))
    );
  if (statement?.kind !== "simple" || !code.isBoundary(statement.first) || !code.isBoundary(statement.last + 1))
    return false;
  const at = statement.first + (code.keyOf(statement).startsWith("( void )") ? 3 : 0);
  return isName(code.tokens[at]) && code.word(at + 1) === "(" && soundsLikeRelease(code.word(at));
}

/** Where the releases that end before `end` start. */
function startOfReleases(code: FunctionCode, list: Statement[], end: number): number {
  let start = end;
  while (isRelease(code, list[start - 1])) start--;
  return start;
}

function findRepeated(code: FunctionCode, site: LadderSite, ending: Statement[]): GotoLadder | undefined {
  const { block, loop } = site;
  const end = block.items.length - ending.length;
  const isRepeated = ({ departures }: GotoLadder, versions: number): boolean =>
    departures.filter(({ copies }) => copies.has(0)).length >= versions;
  for (let start = startOfReleases(code, block.items, end); start < end; start++) {
    const ladder = assemble(code, site, start, ending);
    if (isRepeated(ladder, 1)) return ladder;
  }
  // Where control never gets to the end, as after an `if` and `else` that both return, the last exit is the model.
  const last = jumpsOutOf(code, block).at(-1);
  const position = last && code.positions.get(last.jump);
  if (loop || ending.length > 0 || !position || code.model.root.isExpected) return undefined;
  for (let start = startOfReleases(code, position.list, position.index); start < position.index; start++) {
    const ladder = assemble(code, site, end, [], position.list.slice(start, position.index));
    if (isRepeated(ladder, 2)) return ladder;
  }
  return undefined;
}

function checkLadder(code: FunctionCode, ladder: GotoLadder): void {
  const { model, file } = code;
  const { cleanups, labels, final, ending, loop, departures, tail } = ladder;
  const at = code.offset(labels[0]);
  const pieces = [...labels, ...cleanups, ...ending];
  if (
    !pieces.every(({ first, last }) => code.isBoundary(first) && code.isBoundary(last + 1)) ||
    labels.some((each) => code.isFromMacro(each))
  )
    throw new Kept("unsupported", at, "a macro writes a part of the ladder");
  if (!loop && ending.length === 0 && !resultTypeOf(model, "")?.isVoid)
    throw new Kept("no-ladder", at, "no return follows this label");
  for (const { start, end } of [...cleanups, ...tail].map((each) => code.rangeOf(each))) {
    const directive = file.directivesIn(start, end).find(({ isConditional }) => !isConditional);
    if (directive) throw new Kept("unsupported", directive.start, `a #${directive.name} stands inside the cleanup`);
  }
  const stop = cleanups.find(
    (each) => NO_RETURN.has(code.word(each.first)) || [...code.namesIn(each)].some((name) => name.endsWith("longjmp")),
  );
  if (stop) throw new Kept("jump-in-cleanup", code.offset(stop), "this may not return, and a deferred block has to");
  const stores = cleanups.filter((each) => code.callsIn(each).length === 0 && each.statements[0].kind === "if");
  if (
    stores.length > 0 &&
    stores.length === cleanups.length &&
    !/\+\+|--/.test(stores.map((each) => code.keyOf(each)).join())
  )
    throw new Kept("no-cleanup", at, "the code after this label releases nothing");
  const gotos = departures.filter(({ label, isHidden }) => label && !isHidden);
  if (final && gotos.length > 1 && final.last - final.first > LONGEST_RESULT)
    throw new Kept(
      "long-result",
      code.offset(final),
      `this result would be repeated at ${gotos.length} exits; put it in a variable`,
    );
  for (const { jump } of loop ? gotos : []) {
    let around = code.positions.get(jump)?.parent;
    while (around && !["for", "while", "do"].includes(around.kind)) around = code.positions.get(around)?.parent;
    if (around !== loop)
      throw new Kept("nested-loop", code.offset(jump), "this goto leaves an inner loop, which 'continue' cannot do");
  }
}

/** In tokens. */
const LONGEST_RESULT = 12;

/** Undefined when the block ends in nothing that looks like cleanup. */
export function findLadder(code: FunctionCode, site: LadderSite): GotoLadder | undefined {
  const { block, items, loop } = site;
  const ending = endingOf(code, site);
  const targets = new Set(code.model.exits.flatMap((exit) => (exit.kind === "goto" ? exit.label.statement : [])));
  const isTarget = (item: Statement): boolean =>
    flatten(code, [item]).some(({ statement }) => targets.has(statement as Label));
  let start: number | undefined;
  for (let at = items.length - ending.length - 1; at >= 0 && isStraight(code, items[at]); at--)
    if (isTarget(items[at])) start = at;
  const isBody = items === block.items && (loop !== undefined || block === code.model.definition.body);
  if (start === undefined)
    return isBody ? findRepeated(code, site, ending.at(-1)?.kind === "jump" ? ending.slice(-1) : []) : undefined;
  if (start === 0) return undefined;
  const ladder = assemble(code, site, start, ending);
  const whole = { first: items[0].first, last: items[items.length - 1].last };
  const isEntered = code.model.exits.some(
    (exit) => exit.kind === "goto" && ladder.labels.includes(exit.label.statement) && !contains(whole, exit.jump),
  );
  if (isEntered) return undefined;
  checkLadder(code, ladder);
  return ladder;
}

/** The reason for a function in which no ladder was found. Undefined if none of its gotos leads forwards. */
export function whyNoLadder(code: FunctionCode): Kept | undefined {
  const { exits, definition } = code.model;
  const forward = exits.flatMap((exit) =>
    exit.kind === "goto" && exit.jump.first < exit.label.statement.first ? exit.label : [],
  );
  const { items } = definition.body;
  const outer = forward.findLast(({ statement }) => items.includes(statement));
  const jump = outer && jumpsOutOf(code, { first: outer.statement.first, last: definition.body.last })[0]?.jump;
  if (outer && jump)
    return new Kept(
      "jump-in-cleanup",
      code.offset(jump),
      `the code after '${outer.name}' has this jump, and a deferred block can have none`,
    );
  const [label] = forward;
  return (
    label &&
    new Kept(
      "no-ladder",
      code.offset(label.statement),
      `'${label.name}' does not lead straight to the end of the function or of a loop's body`,
    )
  );
}
