// The tokens of a region as the analysis sees them: macros that matter are expanded, conditionals that the presence
// condition decides are resolved, and the others are marked.
import { DIALECT_WORDS, JUMPS, NO_RETURN, RARE_WORDS, SETJMP, TAGS } from "../../../grammar/keywords";
import { Refusal } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import type { Region, SourceFile } from "../../scan/source";
import { closerOf, Flag, type MacroCall, type Token } from "../../scan/token";
import { type Branch, type Conditional, isMarker, makeMarker, type Marker, split } from "../conditions/conditional";
import {
  type Decision,
  explore,
  type PresenceCondition,
  leaves,
  simplify,
  Undecided,
} from "../conditions/configuration";
import { reachedBefore, BranchSelector, type Skipped, type Taken } from "../conditions/selection";
import type { Preprocessor } from "../directives/preprocessor";
import { endsInTag, isStatements, isUnbalanced } from "../judge/skeleton";
import { Effect, type Summary } from "../judge/summary";
import { candidatesOf, resolve } from "../table/resolution";
import { outcomes } from "../table/state";
import { type Assumptions, CallExpander, standInFor, type Thoroughness } from "./call-expander";
import { DirectiveInArguments, isMalformedCall } from "./expander";
import { canStay, isLabelName, type Neighbours } from "./position";
import type { Session } from "./session";
import { endOfCall } from "./substitution";
import type { SwitchValue } from "./switches";

export interface Stream {
  file: SourceFile;
  tokens: Token[];
  /**
   * The `RARE_WORDS` among the tokens, each with its last position. A macro that stays counts for its pragmas and for
   * `setjmp`.
   */
  rare: Map<string, number>;
  /** The positions of the markers. */
  markers: number[];
  /** The positions of `struct`, `union` and `enum`, and of the macros that may hold one. */
  tags: number[];
  /** What each outermost macro call may do. */
  calls: Summary[];
  /** For each expansion among the tokens, by the position of its first. A call has one for each configuration. */
  expansions: Map<number, Assumptions & { last: number }>;
  /** Those of the `Assumptions` on which it depends whether a call jumps. */
  switches: (SwitchValue & { offset: number })[];
  skipped: Skipped[];
  taken: Taken[];
  presence: PresenceCondition;
  session: Session;
  /** The macro table's version at an offset in the region. */
  versionAt(offset: number): number;
}

/** Whether a stream has one of some `RARE_WORDS`. */
export function hasRare({ rare }: Stream, words: { has(word: string): boolean }): boolean {
  for (const word of rare.keys()) if (words.has(word)) return true;
  return false;
}

interface Expansion {
  tokens: Token[];
  end: number;
  assumptions: Assumptions;
}

function isSame(a: Expansion, b: Omit<Expansion, "assumptions">): boolean {
  return (
    a.end === b.end &&
    a.tokens.length === b.tokens.length &&
    a.tokens.every(({ text }, at) => text === b.tokens[at].text)
  );
}

function splitForDirective(thrown: unknown): unknown {
  return thrown instanceof DirectiveInArguments ? split((thrown.token as Marker).branch) : thrown;
}

const CONTROL_WORDS = [...JUMPS, ...DIALECT_WORDS, "case", "default"];

const NONE_WANTED: ReadonlySet<number> = new Set();

class StreamExpander {
  /** The result for the input before `copied`. Most functions have nothing to expand, and so nothing to copy. */
  private readonly out: Token[] = [];
  private copied = 0;
  private branch: Branch | undefined = undefined;

  constructor(
    private readonly input: Token[],
    private readonly stream: Stream,
    private readonly wanted: ReadonlySet<number>,
  ) {}

  private get presence(): PresenceCondition {
    return this.branch?.presence ?? this.stream.presence;
  }

  run(): Token[] {
    const { input, out } = this;
    const { session, markers } = this.stream;
    for (let at = 0, keptUntil = 0; at < input.length; at++) {
      const token = input[at];
      const { kind, text } = token;
      if (kind === Kind.Identifier) {
        const isRare = RARE_WORDS.has(text);
        const isSettled = at < keptUntil || (isRare && text.startsWith("defer") && this.settleDialectWord(token));
        if (!isSettled && session.judge.isMacro(token)) {
          keptUntil = this.call(at);
          if (this.copied > at) {
            at = this.copied - 1;
            continue;
          }
          token.flags |= Flag.Unexpanded;
        }
        if (isRare) this.note(token.text, out.length + at - this.copied);
      } else if (kind === Kind.Directive) {
        const { branch } = token as Marker;
        this.branch = text === "#endif" ? branch.conditional.parent : branch;
        markers.push(out.length + at - this.copied);
      }
    }
    return this.copied === 0 ? input : out.concat(input.slice(this.copied));
  }

  private note(word: string, position: number): void {
    if (TAGS.has(word)) this.stream.tags.push(position);
    else this.stream.rare.set(word, position);
  }

  private neighboursOf(at: number, end: number): Neighbours {
    const { input, out } = this;
    const uncopied = at - this.copied;
    return {
      before: (count) => (count <= uncopied ? input[at - count] : out[out.length + uncopied - count]),
      after: (count) => input[end + count],
    };
  }

  /** Replaces the call at `at`, unless it can stay. Returns the position after all that this settles. */
  private call(at: number): number {
    const { input, presence } = this;
    const { session, versionAt, rare } = this.stream;
    const name = input[at];
    const end = endOfCall(input, at);
    const call = input.slice(at, end);
    const summary = session.judge.of(call);
    const position = this.out.length + at - this.copied;
    this.stream.calls.push(summary);
    if (summary.may(Effect.Tag) || summary.skeletons.some(endsInTag)) this.stream.tags.push(position);
    if (summary.may(Effect.Pragma) && !summary.may(Effect.Unknown)) rare.set("_Pragma", position);
    if (summary.may(Effect.NonLocal) && !summary.may(Effect.Unknown) && summary.mayHaveAny(SETJMP))
      rare.set("setjmp", position);
    if (this.wanted.has(name.start)) return this.replace(at, () => this.expandCall(at, "full", summary));

    const version = versionAt(name.start);
    const standIn = standInFor(name, session, version, presence);
    if (standIn) return this.replace(at, () => this.emitWhole(name, standIn, at + 1));
    const isOnlyPragmas = summary.is("") && summary.may(Effect.Pragma) && !summary.may(Effect.Control);
    if (
      isOnlyPragmas &&
      !call.some(isMarker) &&
      candidatesOf(session.table, name.text, version, presence).every(({ macro }) => macro)
    )
      return this.replace(at, () => end);

    const neighbours = this.neighboursOf(at, end);
    if (input[end]?.text !== "(" && canStay(call, summary, neighbours, session.judge))
      return summary.may(Effect.NonLocal) ? this.showNonLocal(at, end, summary) : end;
    const blockEnd = summary.skeletons.some(isUnbalanced) ? this.endOfOpaqueBlock(at) : -1;
    if (blockEnd >= 0) return blockEnd;
    const spellsName = isLabelName(neighbours) && !summary.mayHave("case");
    return this.replace(at, () => this.expandCall(at, spellsName ? "full" : "lazy", summary));
  }

  /** Warnings and the form of the output gain from seeing `exit` or `longjmp`, but that is not worth a fork. */
  private showNonLocal(at: number, end: number, summary: Summary): number {
    if (!summary.mayHaveAny(NO_RETURN) && !summary.mayHaveAny(SETJMP)) return end;
    try {
      const result = this.expander(at, this.presence, "non-local").expand(this.input, at, at + 1, true);
      return this.replace(at, () => this.emitWhole(this.input[at], result.tokens, result.end));
    } catch (thrown) {
      if (thrown instanceof Undecided || thrown instanceof DirectiveInArguments || thrown instanceof Refusal)
        return end;
      throw thrown;
    }
  }

  /**
   * Some statements are put together from macros that are no whole pieces, each with a definition for every machine. If
   * the braces around the call at `at` hold nothing that the analysis must see, this gives the position of the `}`.
   */
  private endOfOpaqueBlock(at: number): number {
    const { input } = this;
    let open = at;
    for (let depth = 0; open >= 0 && depth >= 0;)
      depth += input[--open]?.text === "}" ? 1 : input[open]?.text === "{" ? -1 : 0;
    const close = open < this.copied ? input.length : closerOf(input, open);
    const block = input.slice(open, close + 1);
    if (close === input.length || block.some(({ kind, text }) => kind === Kind.Directive || text === ":")) return -1;
    const { judge } = this.stream.session;
    const summary = judge.of(block);
    if (summary.may(Effect.Opaque | Effect.Setting) || summary.mayHaveAny(CONTROL_WORDS)) return -1;
    // The `:` of one machine's `asm` is a label between another's braces. That matters only to a `goto`.
    const mayBeEntered = summary.may(Effect.Jump) && judge.of(input).mayHave("goto");
    return !mayBeEntered && summary.skeletons.some(isStatements) ? close : -1;
  }

  /** `emit` adds what takes the place of the call at `at`, and returns the position after the call. */
  private replace(at: number, emit: () => number): number {
    const { input, out } = this;
    const { session, tags, markers } = this.stream;
    while (this.copied < at) out.push(input[this.copied++]);
    const first = out.length;
    try {
      this.copied = emit();
    } catch (thrown) {
      throw splitForDirective(thrown);
    }
    for (let index = first; index < out.length; index++) {
      const { kind, text } = out[index];
      if (RARE_WORDS.has(text)) this.note(text, index);
      else if (session.judge.isMacro(out[index])) tags.push(index);
      else if (kind === Kind.Directive) markers.push(index);
    }
    return this.copied;
  }

  private expander(at: number, presence: PresenceCondition, thoroughness: Thoroughness): CallExpander {
    const { session, versionAt } = this.stream;
    return new CallExpander(
      session,
      versionAt(this.input[at].start),
      presence,
      thoroughness,
      this.neighboursOf(at, at).before,
    );
  }

  /** For an expansion that serves every configuration. Returns `end`. */
  private emitWhole({ text, start }: Token, tokens: Token[], end: number): number {
    const value = { tokens, end, assumptions: { defaults: [], pasted: [], switches: [], counters: 0 } };
    this.emit(
      { kind: "leaf", value },
      { name: text, start, end: this.input[end - 1].end },
      [],
      this.presence,
      this.branch,
    );
    return end;
  }

  /** Decides whether `defer` is the header's, the user's or nobody's. False if it is a macro to be expanded. */
  private settleDialectWord(token: Token): boolean {
    const { file, session, versionAt } = this.stream;
    const version = versionAt(token.start);
    let state = session.table.at(token.text, version);
    if (state.kind === "external" || !DIALECT_WORDS.has(token.text)) return DIALECT_WORDS.has(token.text);
    const isOurs = (each: typeof state): boolean => each.kind === "defined" && each.macro.origin === "dialect";
    if (state.kind === "choice") {
      if (outcomes(state).every((each) => each.kind === "external" || isOurs(each))) return true;
      try {
        state = resolve(session.table, token.text, version, this.presence, { file, offset: token.start }).state;
      } catch (thrown) {
        throw thrown instanceof Undecided && this.branch ? split(this.branch) : thrown;
      }
    }
    if (isOurs(state)) token.text = "_Defer";
    else if (state.kind === "undefined") token.flags |= Flag.Painted;
    return isOurs(state) || state.kind !== "defined";
  }

  /** Returns the position after the call. */
  private expandCall(at: number, thoroughness: Thoroughness, summary: Summary): number {
    const { input } = this;
    const name = input[at];
    let end = at + 1;
    const attempt = (presence: PresenceCondition): Expansion => {
      const expander = this.expander(at, presence, thoroughness);
      const result = expander.expand(input, at, end, true);
      for (const each of summary.may(Effect.Leaves) ? expander.assumptions.switches : [])
        this.stream.switches.push({ ...each, offset: input[at].start });
      return { tokens: result.tokens, end: result.end, assumptions: expander.assumptions };
    };
    let first: Undecided | undefined;
    let decision: Decision<Expansion>;
    try {
      decision = { kind: "leaf", value: attempt(this.presence) };
    } catch (thrown) {
      if (!(thrown instanceof Undecided)) throw thrown;
      first = this.branch ? split(this.branch) : thrown;
      // Every configuration has to take the same tokens, whether or not the name is a macro in it.
      if (input[end]?.text === "(") end = Math.min(closerOf(input, end) + 1, input.length);
      try {
        decision = simplify(explore(this.presence, attempt), (a, b) => (isSame(a, b) ? a : undefined));
      } catch (again) {
        throw isMalformedCall(again) ? first : again;
      }
    }
    const results = leaves(decision);
    end = results[0].end;
    if (results.some((result) => result.end !== end)) throw first;
    const marker = input.slice(at, end).find(isMarker);
    if (marker) throw new DirectiveInArguments(marker);
    if (results.length === 1 && isSame(results[0], { tokens: input.slice(at, end), end })) {
      for (let index = at; index < end; index++) this.out.push(input[index]);
      // A function-like macro that is not called here is still the user's name.
      if (DIALECT_WORDS.has(name.text)) name.flags |= Flag.Painted;
      return end;
    }
    // With its `;`, each configuration's expansion is a whole statement.
    const semicolon = results.length > 1 && input[end]?.text === ";" ? [input[end++]] : [];
    this.emit(
      decision,
      { name: name.text, start: name.start, end: input[end - 1].end },
      semicolon,
      this.presence,
      this.branch,
    );
    return end;
  }

  private emit(
    decision: Decision<Expansion>,
    call: MacroCall,
    tail: Token[],
    presence: PresenceCondition,
    parent: Branch | undefined,
  ): void {
    if (decision.kind === "leaf") {
      const { tokens, assumptions } = decision.value;
      const last = this.out.length + tokens.length + tail.length - 1;
      if (last >= this.out.length) this.stream.expansions.set(this.out.length, { ...assumptions, last });
      for (const { kind, text, start, end, flags, printed } of tokens.concat(tail)) {
        const token = { kind, text, start, end, flags, call };
        this.out.push(printed === undefined ? token : { ...token, printed });
      }
      return;
    }
    const conditional: Conditional = { causes: [decision.cause], isExhaustive: true, parent };
    [decision.then, decision.otherwise].forEach((side, index) => {
      const branch = { conditional, index, presence: presence.with(decision.cause.test.formula, index === 0) };
      this.out.push(makeMarker(index ? "#else" : "#if", branch, call.start, call.start, call));
      this.emit(side, call, tail, branch.presence, branch);
      if (index) this.out.push(makeMarker("#endif", branch, call.start, call.start, call));
    });
  }
}

/** `wanted` are the offsets of calls that are expanded throughout, opaque or not. */
export function buildStream(
  preprocessor: Preprocessor,
  region: Region,
  presence: PresenceCondition,
  stringifier: string,
  wanted: ReadonlySet<number> = NONE_WANTED,
): Stream {
  const { file } = preprocessor;
  const selector = new BranchSelector(
    preprocessor,
    reachedBefore(preprocessor, region.start)?.version ?? preprocessor.startVersion,
  );
  selector.select(region.start, region.end, presence, undefined);
  const session = preprocessor.session(file, stringifier);
  const stream: Stream = {
    file,
    tokens: [],
    rare: new Map(),
    markers: [],
    tags: [],
    calls: [],
    switches: [],
    taken: selector.taken,
    expansions: new Map(),
    skipped: selector.skipped,
    presence,
    session,
    versionAt: (offset) => selector.versionAt(offset),
  };
  stream.tokens = new StreamExpander(selector.tokens, stream, wanted).run();
  return stream;
}
