// Searches a function's control-flow graph for a path that can really be taken.
//
// Values are not followed. A test that can depend on another one, or on a flag, may always go the harmless way, so a
// path passes it only if all of its ways lead to the goal:
//
//     if (done) free(p);   ...   if (done) p = NULL;
import { neverReturns } from "../analyze/flow/calls";
import { buildFlowGraph, type FlowGraph, type FlowNode } from "../analyze/flow/flow-graph";
import type { Defer, FunctionModel } from "../analyze/flow/model";
import type { Binding } from "../analyze/names/bindings";
import { type Branch, encloses } from "../preprocess/conditions/conditional";
import { type Expression, operandsOf } from "../parse/expressions";
import { isName } from "../parse/declaration-fragments";
import { spell } from "../scan/token";
import { Action, baseOf, calleeOf, isEmpty, spellPlace, withoutCasts } from "./actions";

export interface Search {
  from: FlowNode;
  isGoal(node: FlowNode): boolean;
  /** No path passes it. */
  mends(node: FlowNode): boolean;
  /** A place that is taken to hold a resource, which decides the tests for null or -1. */
  subject?: string;
  /** Places that are taken to hold a resource too, or with `false` to hold none. */
  assumed?: HeldPlaces;
  /** Whether a node is known to go its first way. */
  isTaken?(node: FlowNode): boolean;
  /** Any way of a test will do, whatever it may depend on. */
  isLoose?: boolean;
}

/** Whether each of some places holds a resource. */
export type HeldPlaces = Map<string, boolean>;

/** The steps that the searches of one function may take. Past that they find nothing, so a huge function stays fast. */
const MOST_STEPS = 500_000;

/** Reading what a node does counts as so many. */
const READING_STEPS = 10;

const REPLACES_PROCESS = /^f?exec[lv][pe]*$/;

/** The value of `subject OPERATOR empty`. */
const AGAINST_EMPTY = new Map([
  ...["==", "<", "<="].map((operator): [string, boolean] => [operator, false]),
  ...["!=", ">", ">="].map((operator): [string, boolean] => [operator, true]),
]);

export function truthOf(action: Action, expression: Expression, assumed: HeldPlaces): boolean | undefined {
  const part = withoutCasts(expression);
  const of = (operand: Expression): boolean | undefined => truthOf(action, operand, assumed);
  const holds = (operand: Expression): boolean | undefined =>
    assumed.size === 0
      ? undefined
      : assumed.get(action.placeOf(operand.kind === "assignment" ? operand.left : operand) ?? "");
  const compare = (operand: Expression, operator: string, other: Expression): boolean | undefined => {
    const [isHeld, value] = [holds(operand), AGAINST_EMPTY.get(operator)];
    if (isHeld === undefined || value === undefined) return undefined;
    if (isEmpty(other)) return value === isHeld;
    // A resource differs from a constant of an unread header. An empty value may be that constant or not.
    return isHeld && other.kind === "name" && action.view.lookup(other.name).length === 0 ? value : undefined;
  };
  if (part.kind === "literal") return !isEmpty(part);
  if (holds(part) !== undefined) return holds(part);
  if (part.kind === "call" && calleeOf(part) === "__builtin_expect") return part.arguments[0] && of(part.arguments[0]);
  if (part.kind === "unary" && part.operator === "!")
    return of(part.operand) === undefined ? undefined : !of(part.operand);
  if (part.kind !== "binary") return undefined;
  const { operator, left, right } = part;
  if (operator === "&&" || operator === "||") {
    const [values, decisive] = [[of(left), of(right)], operator === "||"];
    return values.includes(decisive) ? decisive : values.includes(undefined) ? undefined : !decisive;
  }
  const mirrored = operator.replace(/[<>]/, (sign) => (sign === "<" ? ">" : "<"));
  return compare(left, operator, right) ?? compare(right, mirrored, left);
}

/** What a test's outcome comes from: the places that it reads, and its calls. */
function inputsOf(action: Action, expression: Expression): string[] {
  const part = withoutCasts(expression);
  if (part.kind === "call") return [spell(part.words)];
  if (part.kind === "assignment") return inputsOf(action, part.right);
  if (part.kind === "name" && part.name !== "errno" && !action.view.lookup(part.name).some(isObject)) return [];
  const place = action.placeOf(part);
  return place ? [place] : operandsOf(part).flatMap((operand) => inputsOf(action, operand));
}

function isObject({ kind }: { kind: string }): boolean {
  return kind === "object";
}

export class Paths {
  readonly graph: FlowGraph;
  /** Comes before the entry. */
  readonly start: FlowNode;
  private readonly actions = new Map<FlowNode, Action>();
  private readonly previous = new Map<FlowNode, FlowNode[]>();
  private readonly mentions = new Map<string, FlowNode[]>();
  private readonly reaches = new Map<Defer, FlowNode[]>();
  private steps = 0;
  private linked: Set<string> | undefined = undefined;

  /**
   * `isThorough` also reads the extensions, and a macro that is named as a release. The default warnings do without
   * that, so that a program which they let pass keeps passing.
   */
  constructor(
    readonly model: FunctionModel,
    readonly isThorough: boolean,
  ) {
    this.graph = buildFlowGraph(model);
    this.start = { kind: "join", next: [this.graph.entry], within: undefined };
    for (const node of this.graph.nodes)
      for (const next of node.next) if (!this.previous.get(next)?.push(node)) this.previous.set(next, [node]);
    for (const node of this.graph.nodes)
      if (node.kind === "reach" && !this.reaches.get(node.defer)?.push(node)) this.reaches.set(node.defer, [node]);
  }

  actionOf(node: FlowNode): Action {
    if (!this.actions.has(node)) this.actions.set(node, new Action(this.model, node, this.isThorough));
    return this.actions.get(node) as Action;
  }

  /** The nodes whose code has a word, through macros too. Only those need to be parsed. */
  mentioning(word: string): FlowNode[] {
    const names = (node: FlowNode): boolean =>
      "span" in node && node.span !== undefined && this.model.symbols.mentionsIn(node.span).knownWords.has(word);
    if (!this.mentions.has(word)) this.mentions.set(word, this.graph.nodes.filter(names));
    return this.mentions.get(word) as FlowNode[];
  }

  /** The token of a node that is spelled so, or else its first. */
  tokenOf(node: FlowNode, word: string): number {
    const { first, last } = this.actionOf(node).span ?? this.model.root.block;
    const index = this.model.stream.tokens.slice(first, last + 1).findIndex(({ text }) => text === word);
    return first + Math.max(index, 0);
  }

  stops(node: FlowNode): boolean {
    const { roots, opaque, view } = this.actionOf(node);
    const isFinal = (root: Expression): boolean =>
      neverReturns(root, view) !== "no" ||
      (root.kind === "call" && REPLACES_PROCESS.test(calleeOf(root))) ||
      (root.kind === "call" && calleeOf(root) === "assert" && root.arguments.some(isFalse));
    const isFalse = (argument: Expression): boolean => truthOf(this.actionOf(node), argument, new Map()) === false;
    const hidden = opaque.filter((word, at) => isName(word) && opaque[at + 1]?.text === "(");
    const asCall = ({ text }: { text: string }): Expression => ({
      kind: "call",
      callee: { kind: "name", name: text, words: [] },
      arguments: [],
      words: [],
    });
    return roots.some(isFinal) || hidden.map(asCall).some(isFinal);
  }

  /** The outcome of a test, if the assumptions decide it. */
  outcomeOf(node: FlowNode, assumed: HeldPlaces): boolean | undefined {
    const action = node.kind === "test" ? this.actionOf(node) : undefined;
    return action?.isDefinite && action.roots.length === 1 ? truthOf(action, action.roots[0], assumed) : undefined;
  }

  /** The test whose true way is the only one to a node. */
  guardOf(node: FlowNode): FlowNode | undefined {
    for (let first = node; ;) {
      const [before, ...others] = this.previous.get(first) ?? [];
      if (!before || others.length > 0) return undefined;
      if (before.kind !== "code") return before.kind === "test" && before.next[0] === first ? before : undefined;
      first = before;
    }
  }

  /** The local variable or parameter that a place starts with. */
  bindingOf(place: string): Binding | undefined {
    const [name, position] = baseOf(place).split("#");
    const found = position === undefined ? [] : this.model.symbols.lookupLocal(name, Number(position) + 1);
    return found.find(({ local }) => local?.position === Number(position));
  }

  /** The nodes that name the variable that a place starts with. */
  naming(place: string): FlowNode[] {
    return this.mentioning(spellPlace(baseOf(place)));
  }

  reachesOf(defer: Defer): FlowNode[] {
    return this.reaches.get(defer) ?? [];
  }

  /** The nodes that may run after one, whatever the tests say. The search does not go on from an end. */
  after(from: FlowNode, isEnd: (node: FlowNode) => boolean = () => false): FlowNode[] {
    const found = new Set(from.next);
    for (const node of found) if (!isEnd(node)) for (const next of node.next) found.add(next);
    this.steps += found.size;
    return [...found];
  }

  private waysOf(node: FlowNode, assumed: HeldPlaces, branch: Branch | undefined): FlowNode[] {
    if (node.kind === "choice") {
      const own = node.branches.findIndex((each) => encloses(each, branch));
      return own < 0 ? node.next : [node.next[own]];
    }
    const value = this.outcomeOf(node, assumed);
    return value === undefined ? node.next : [node.next[value ? 0 : 1]];
  }

  inputs(node: FlowNode): string[] {
    const action = this.actionOf(node);
    return action.roots.flatMap((root) => inputsOf(action, root));
  }

  /** The inputs that more than one test has, and the places that get a computed value or serve as flags. */
  private get linkedInputs(): Set<string> {
    if (this.linked) return this.linked;
    const linked = (this.linked = new Set(["errno", "__errno_location()"]));
    const tests = new Map<string, number>();
    for (const node of this.graph.nodes) {
      const { span, stores } = this.actionOf(node);
      if (!span) continue;
      for (const input of node.kind === "test" || node.kind === "switch" ? this.inputs(node) : []) {
        if ((tests.get(input) ?? span.first) !== span.first) linked.add(input);
        tests.set(input, span.first);
      }
      if (node.kind === "code" && this.model.stream.tokens[span.last].text !== ";") continue;
      for (const { place, value, isInitializer } of stores) {
        const kind = value && withoutCasts(value).kind;
        if (place && kind !== "call" && !(isInitializer && (!kind || kind === "literal"))) linked.add(place);
      }
    }
    return linked;
  }

  /** Whether a node with several ways may be unable to take some of them. */
  private isBound(node: FlowNode): boolean {
    if ((node.kind !== "test" && node.kind !== "switch") || node.within) return true;
    const { opaque, stores } = this.actionOf(node);
    let before = this.previous.get(node) ?? [];
    while (before.length === 1 && before[0].kind === "reach") before = this.previous.get(before[0]) ?? [];
    const fresh = [...stores, ...(before.length === 1 ? this.actionOf(before[0]).stores : [])]
      .filter(({ value }) => value && withoutCasts(value).kind === "call")
      .map(({ place }) => place);
    return opaque.length > 0 || this.inputs(node).some((each) => !fresh.includes(each) && this.linkedInputs.has(each));
  }

  private isLoopTest(node: FlowNode): boolean {
    const { tokens } = this.model.stream;
    return node.kind === "test" && tokens[node.span.first - 2].text !== "if";
  }

  get isExhausted(): boolean {
    return this.steps > MOST_STEPS;
  }

  /** Whether a path goes from the end of one node to a goal. */
  leads({ from, isGoal, mends, subject, assumed = new Map(), isTaken, isLoose }: Search): boolean {
    if (this.isExhausted) return false;
    const { span } = this.actionOf(from);
    const branch = span && this.model.symbols.branchAt(span.first);
    const known: HeldPlaces = subject === undefined ? assumed : new Map([[subject, true], ...assumed]);
    const waysOf = (node: FlowNode): FlowNode[] =>
      isTaken?.(node) ? [node.next[0]] : this.waysOf(node, known, branch);
    const starts = waysOf(from);
    const ways = new Map<FlowNode, FlowNode[]>();
    const goals: FlowNode[] = [];
    const seen = new Set(starts);
    for (const node of seen) {
      if (isGoal(node)) goals.push(node);
      else if (!mends(node) && !this.stops(node)) ways.set(node, waysOf(node));
      for (const next of ways.get(node) ?? []) seen.add(next);
    }
    this.steps += READING_STEPS * seen.size;

    const leadingWithout = (avoided?: FlowNode): Set<FlowNode> => {
      const leading = new Set(goals);
      for (const node of leading)
        for (const each of this.previous.get(node) ?? [])
          if (each !== avoided && ways.get(each)?.includes(node)) leading.add(each);
      this.steps += leading.size;
      return leading;
    };
    for (;;) {
      const leading = leadingWithout();
      if (this.isExhausted || !starts.some((node) => leading.has(node))) return false;
      if (isLoose) return true;
      const escapes = [...ways].filter(([node, next]) => {
        if (next.length < 2 || !leading.has(node) || !this.isBound(node)) return false;
        if (this.isExhausted) return true;
        // A way that only comes round to the same `if` can do so each time.
        const onward = this.isLoopTest(node) ? leading : leadingWithout(node);
        return !next.every((each) => onward.has(each));
      });
      if (escapes.length === 0) return true;
      for (const [node] of escapes) ways.delete(node);
    }
  }
}
