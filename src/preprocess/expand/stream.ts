// The tokens of a region as the analysis sees them: macros that matter are expanded, conditionals that the facts
// decide are resolved, and the others are marked.
import { DIALECT_WORDS, RARE_WORDS, TAGS } from "../../../grammar/keywords";
import { Kind } from "../../scan/lexer";
import type { SourceFile, Region } from "../../scan/source";
import { closerOf, Flag, type MacroCall, type Token } from "../../scan/token";
import { type Branch, type Conditional, isMarker, makeMarker, type Marker, split } from "../conditions/conditional";
import { type Decision, explore, type Facts, leaves, simplify, Undecided } from "../conditions/configuration";
import { DirectiveInArguments, Expander, isMalformedCall } from "./expander";
import { isLabelName } from "./position";
import type { Preprocessor } from "../directives/preprocessor";
import { resolve } from "../table/resolution";
import { endOfIdleBlock, endOfIdleCall, endOfPlainCall } from "./retention";
import { reachedBefore, Selector, type Skipped } from "../conditions/selection";
import type { Assumptions, Session, Mode } from "./session";
import { outcomes } from "../table/state";
import type { Traits } from "./traits";

export interface Stream {
  file: SourceFile;
  tokens: Token[];
  /** The `RARE_WORDS` among the tokens, each with its last position. A macro that stays counts for the tags and typedefs that it can hold. */
  rare: Map<string, number>;
  /** The positions of the markers. */
  markers: number[];
  /** The positions of `struct`, `union` and `enum`, and of the macros that stay and can hold one or a brace. */
  tags: number[];
  /** For each expansion among the tokens, by the position of its first. A call has one for each configuration. */
  expansions: Map<number, Assumptions & { last: number }>;
  skipped: Skipped[];
  facts: Facts;
  session: Session;
  /** The macro table's clock at an offset in the region. */
  timeAt(offset: number): number;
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

  private get facts(): Facts {
    return this.branch?.facts ?? this.stream.facts;
  }

  run(): Token[] {
    const { input, out } = this;
    const { session, markers } = this.stream;
    const { traits } = session;
    for (let at = 0, keptUntil = 0; at < input.length; at++) {
      const token = input[at];
      const { kind, text } = token;
      if (kind === Kind.Identifier) {
        const isRare = RARE_WORDS.has(text);
        const isSettled = at < keptUntil || (isRare && text.startsWith("defer") && this.settleDialectWord(token));
        const own = traits.of(text);
        if (own && !isSettled) {
          keptUntil = this.wanted.has(token.start) ? -1 : endOfPlainCall(traits, own, input, at, this.before(at));
          if (keptUntil < 0) keptUntil = this.endOfIdleCall(at, own);
          if (keptUntil < 0) {
            at = this.replaceCall(at) - 1;
            continue;
          }
          token.flags |= Flag.Kept;
        }
        if (own || isRare) this.note(token.text, own, out.length + at - this.copied);
      } else if (kind === Kind.Directive) {
        const { branch } = token as Marker;
        this.branch = text === "#endif" ? branch.conditional.parent : branch;
        markers.push(out.length + at - this.copied);
      }
    }
    return this.copied === 0 ? input : out.concat(input.slice(this.copied));
  }

  /** The token of the result that comes before a position of the input. */
  private before(at: number): Token | undefined {
    return at > this.copied ? this.input[at - 1] : this.out.at(-1);
  }

  /** `kept` is given for a macro. */
  private note(text: string, kept: Traits | undefined, at: number): void {
    const { rare, tags } = this.stream;
    if (kept?.hasTag) rare.set("struct", at);
    if (kept?.hasTypedef) rare.set("typedef", at);
    if (RARE_WORDS.has(text)) rare.set(text, at);
    if (kept?.hasTag || kept?.hasBrace || TAGS.has(text)) tags.push(at);
  }

  /** Where the call at `at` ends, if a trial shows that it can be kept. Otherwise -1. */
  private endOfIdleCall(at: number, { isUnbalanced }: Traits): number {
    const { input } = this;
    const blockEnd = isUnbalanced ? endOfIdleBlock(this.stream.session, input, at) : -1;
    if (blockEnd >= 0 || this.wanted.has(input[at].start)) return blockEnd;
    try {
      return endOfIdleCall(this.expander(input[at], this.facts), input, at, this.before(at));
    } catch (thrown) {
      throw splitForDirective(thrown);
    }
  }

  /** Returns the position after the call. */
  private replaceCall(at: number): number {
    const { input, out } = this;
    const { session, markers } = this.stream;
    while (this.copied < at) out.push(input[this.copied++]);
    const first = out.length;
    try {
      this.copied = this.expandCall(at);
    } catch (thrown) {
      throw splitForDirective(thrown);
    }
    for (let index = first; index < out.length; index++) {
      const { kind, text } = out[index];
      if (kind === Kind.Identifier) this.note(text, session.traits.of(text), index);
      else if (kind === Kind.Directive) markers.push(index);
    }
    return this.copied;
  }

  private expander(token: Token, facts: Facts, mode: Mode = "lazy"): Expander {
    return new Expander(this.stream.session, this.stream.timeAt(token.start), facts, mode);
  }

  /** Decides whether `defer` is the header's, the user's or nobody's. False if it is a macro to be expanded. */
  private settleDialectWord(token: Token): boolean {
    const { file, session, timeAt } = this.stream;
    const time = timeAt(token.start);
    let state = session.table.at(token.text, time);
    if (state.kind === "external" || !DIALECT_WORDS.has(token.text)) return DIALECT_WORDS.has(token.text);
    const isOurs = (each: typeof state): boolean => each.kind === "defined" && each.macro.origin === "dialect";
    if (state.kind === "choice") {
      if (outcomes(state).every((each) => each.kind === "external" || isOurs(each))) return true;
      try {
        state = resolve(session.table, token.text, time, this.facts, { file, offset: token.start }).state;
      } catch (thrown) {
        throw thrown instanceof Undecided && this.branch ? split(this.branch) : thrown;
      }
    }
    if (isOurs(state)) token.text = "_Defer";
    else if (state.kind === "undefined") token.flags |= Flag.Painted;
    return isOurs(state) || state.kind !== "defined";
  }

  /** Returns the position after the call. */
  private expandCall(at: number): number {
    const { input } = this;
    const name = input[at];
    let end = at + 1;
    const spellsName =
      isLabelName(input, at, this.out.at(-1)) && !this.stream.session.table.reach(name.text).has("case");
    const attempt = (facts: Facts): Expansion => {
      const expander = this.expander(name, facts, spellsName || this.wanted.has(name.start) ? "full" : "lazy");
      const result = expander.expand(input, at, end, true, this.out.at(-1));
      return { tokens: result.tokens, end: result.end, assumptions: expander.assumptions };
    };
    let first: Undecided | undefined;
    let decision: Decision<Expansion>;
    try {
      decision = { kind: "leaf", value: attempt(this.facts) };
    } catch (thrown) {
      if (!(thrown instanceof Undecided)) throw thrown;
      first = this.branch ? split(this.branch) : thrown;
      // Every configuration has to take the same tokens, whether or not the name is a macro in it.
      if (input[end]?.text === "(") end = Math.min(closerOf(input, end) + 1, input.length);
      try {
        decision = simplify(explore(this.facts, attempt), (a, b) => (isSame(a, b) ? a : undefined));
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
      this.facts,
      this.branch,
    );
    return end;
  }

  private emit(
    decision: Decision<Expansion>,
    call: MacroCall,
    tail: Token[],
    facts: Facts,
    parent: Branch | undefined,
  ): void {
    if (decision.kind === "leaf") {
      const { tokens, assumptions } = decision.value;
      const last = this.out.length + tokens.length + tail.length - 1;
      const { defaults, pasted, counters } = assumptions;
      if (last >= this.out.length) this.stream.expansions.set(this.out.length, { defaults, pasted, counters, last });
      for (const { kind, text, start, end, flags } of tokens.concat(tail)) {
        this.out.push({ kind, text, start, end, flags, call });
      }
      return;
    }
    const conditional: Conditional = { causes: [decision.cause], isExhaustive: true, parent };
    [decision.then, decision.otherwise].forEach((side, index) => {
      const branch = { conditional, index, facts: facts.with(decision.cause.test.formula, index === 0) };
      this.out.push(makeMarker(index ? "#else" : "#if", branch, call.start, call.start, call));
      this.emit(side, call, tail, branch.facts, branch);
      if (index) this.out.push(makeMarker("#endif", branch, call.start, call.start, call));
    });
  }
}

/** `wanted` are the offsets of calls that are expanded throughout, idle or not. */
export function buildStream(
  preprocessor: Preprocessor,
  region: Region,
  facts: Facts,
  stringifier: string,
  wanted: ReadonlySet<number> = NONE_WANTED,
): Stream {
  const { file } = preprocessor;
  const selector = new Selector(
    preprocessor,
    reachedBefore(preprocessor, region.start)?.time ?? preprocessor.startTime,
  );
  selector.select(region.start, region.end, facts, undefined);
  const session = preprocessor.session(file, stringifier);
  const stream: Stream = {
    file,
    tokens: [],
    rare: new Map(),
    markers: [],
    tags: [],
    expansions: new Map(),
    skipped: selector.skipped,
    facts,
    session,
    timeAt: (offset) => selector.timeAt(offset),
  };
  stream.tokens = new StreamExpander(selector.tokens, stream, wanted).run();
  return stream;
}
