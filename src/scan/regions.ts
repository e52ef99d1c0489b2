// Finds the stretches of a file that need a closer look: each top-level declaration in which a defer can appear,
// widened until it holds whole conditionals only. Everything else is copied unread.
import { TAGS } from "../../grammar/keywords";
import { Facts } from "../macros/configuration";
import type { Group, Reached } from "../macros/preprocessor";
import type { Triggers } from "../macros/triggers";
import { Kind } from "./lexer";
import type { SourceFile } from "./source";
import { WordFilter } from "./token-list";

/** A range of token indices; `end` is exclusive. */
export interface Region {
  start: number;
  end: number;
}

interface Nesting {
  braces: number;
  /** Counted outside braces only. */
  parentheses: number;
  /** A declaration has begun. */
  isPending: boolean;
  hasInitializer: boolean;
  /** The outermost braces are a function's body, so no `;` follows them. */
  isBody: boolean;
}

const IDLE: Nesting = { braces: 0, parentheses: 0, isPending: false, hasInitializer: false, isBody: false };

function isName(text: string): boolean {
  return /^[A-Za-z_$\x80-\xff]/.test(text);
}

/** Whether the `{` at `brace` opens the body of a struct, union or enum. */
export function opensTagBody(textAt: (index: number) => string, brace: number): boolean {
  let names = 0;
  for (let at = brace - 1; at >= 0 && at > brace - 64; at--) {
    const text = textAt(at);
    if (TAGS.has(text)) return true;
    if (text === ")" && textAt(at - 1) === ")") {
      for (let depth = 1; depth > 0 && at > 0;) depth += textAt(--at) === ")" ? 1 : textAt(at) === "(" ? -1 : 0;
      if (!textAt(--at).startsWith("__attribute")) return false;
    } else if (text !== ":" && (!isName(text) || ++names > 4)) return false;
  }
  return false;
}

/** For the `{` of `int f(a, b) int a, b; {`, the index of the `)`. Otherwise -1. */
export function oldStyleParameters(textAt: (index: number) => string, brace: number): number {
  for (let at = brace - 1; at > 2 && at > brace - 1000 && textAt(at) !== "}"; at--) {
    const isFollowed = isName(textAt(at + 1)) || textAt(at + 1).startsWith("#");
    if (textAt(at) === ")" && isFollowed && isName(textAt(at - 1)) && "(,".includes(textAt(at - 2))) return at;
  }
  return -1;
}

class Skimmer {
  /** The token indices before which no declaration is open, in order. */
  readonly boundaries = [0];
  readonly hits: number[] = [];
  private state = { ...IDLE };
  private readonly open: { entry: Nesting; exits: Nesting[] }[] = [];
  /** One configuration, followed where branches leave different numbers of brackets open. */
  private facts = Facts.NONE;
  private readonly filter: WordFilter;
  private readonly textAt = (index: number): string => this.file.tokens.spelling(index);

  constructor(
    private readonly file: SourceFile,
    private readonly reached: Map<number, Reached>,
    private readonly triggers: Triggers,
  ) {
    this.filter = new WordFilter([...triggers.words, ...triggers.braces.keys()]);
    for (let index = 0; index < file.tokens.count;) index = this.advance(index);
    this.boundaries.push(file.tokens.count);
  }

  /** Reads up to the next directive, or past one. */
  private advance(from: number): number {
    const { tokens } = this.file;
    if (tokens.kind(from) === Kind.Directive) return this.directive(from);
    const { state, filter } = this;
    let index = from;
    for (; index < tokens.count; index++) {
      const kind = tokens.kind(index);
      if (kind === Kind.Directive) break;
      state.isPending = true;
      if (kind === Kind.Identifier) {
        const word = filter.match(tokens, index);
        if (word !== undefined) this.word(word, index);
      } else if (kind === Kind.Punctuator) {
        const code = tokens.initial(index);
        if (code === 123) this.openBrace(index);
        else if (code === 125) this.closeBraces(1, index);
        else if (state.braces === 0) this.outerPunctuator(tokens.spelling(index), index);
      }
    }
    return index;
  }

  private word(word: string, index: number): void {
    const { state } = this;
    if (this.triggers.words.has(word)) this.hits.push(index);
    const count = this.triggers.braces.get(word) ?? 0;
    if (count < 0) this.closeBraces(-count, this.textAt(index + 1) === "(" ? undefined : index);
    else if (count > 0) {
      state.isBody ||= state.braces === 0;
      state.braces += count;
    }
  }

  private openBrace(index: number): void {
    const { state, boundaries, textAt } = this;
    if (state.braces === 0 && state.parentheses === 0) {
      if (textAt(index - 1) === '"C"') return this.finish(index);
      state.isBody = !state.hasInitializer && !opensTagBody(textAt, index);
      const parameters = boundaries.at(-1) === index ? oldStyleParameters(textAt, index) : -1;
      while (parameters >= 0 && (boundaries.at(-1) as number) > parameters) boundaries.pop();
    }
    state.braces++;
  }

  /** With no `index`, a function ends after the arguments of the macro that closes it. */
  private closeBraces(count: number, index: number | undefined): void {
    const { state } = this;
    const isStray = state.braces === 0;
    state.braces = Math.max(0, state.braces - count);
    if (state.braces === 0 && state.parentheses === 0 && (state.isBody || isStray) && index !== undefined)
      this.finish(index);
  }

  private outerPunctuator(text: string, index: number): void {
    const { state } = this;
    if (text === "(") state.parentheses++;
    else if (text === ")") state.parentheses = Math.max(0, state.parentheses - 1);
    if (state.parentheses > 0) return;
    if (text === "=") state.hasInitializer = true;
    else if (text === ";" || (text === ")" && state.isBody)) this.finish(index);
  }

  private finish(index: number): void {
    Object.assign(this.state, IDLE);
    this.boundaries.push(index + 1);
  }

  private directive(index: number): number {
    const { directive, group, branch } = this.reached.get(index) as Reached;
    let next = index + 1;
    if (group) {
      if (directive.step > 0) this.open.push({ entry: this.state, exits: [] });
      const top = this.open[this.open.length - 1];
      if (directive.step <= 0) top.exits.push(this.state);
      this.state = { ...(directive.step < 0 ? this.join(group) : top.entry) };
      if (directive.step >= 0 && branch?.isDead) {
        next = (group.branches[top.exits.length + 1]?.directive ?? group.end)?.index ?? this.file.tokens.count;
      }
    }
    if (!this.state.isPending) this.boundaries.push(next);
    return next;
  }

  private join({ branches }: Group): Nesting {
    const { entry, exits } = this.open.pop() as Skimmer["open"][number];
    const live = branches.flatMap(({ test, isDead }, index) => (isDead ? [] : [{ test, exit: exits[index] }]));
    const last = live.at(-1);
    if (!last || (last.test && last.test.formula.kind !== "constant")) live.push({ test: undefined, exit: entry });
    let chosen = live[0].exit;
    if (live.some(({ exit }) => exit.braces !== chosen.braces || exit.parentheses !== chosen.parentheses)) {
      // Taking open conditions as false passes over the notes that people keep under `#ifdef NEVER`.
      for (const { test, exit } of live) {
        chosen = exit;
        if (!test || this.facts.valueOf(test.formula)) break;
        this.facts = this.facts.with(test.formula, false);
      }
    }
    return { ...chosen, isPending: live.some(({ exit }) => exit.isPending && exit.braces === chosen.braces) };
  }
}

export function findRegions(file: SourceFile, reached: Map<number, Reached>, triggers: Triggers): Region[] {
  const { boundaries, hits } = new Skimmer(file, reached, triggers);
  const { starts, ends } = file.tokens;
  const regions: Region[] = [];
  let cursor = 0;
  for (const hit of hits) {
    if (hit < (regions.at(-1)?.end ?? 0)) continue;
    while (boundaries[cursor + 1] <= hit) cursor++;
    let low = cursor;
    let high = cursor + 1;
    for (let size = 0; size !== high - low;) {
      size = high - low;
      for (const directive of file.directivesIn(starts[boundaries[low]], ends[boundaries[high] - 1])) {
        const group = reached.get(directive.index)?.group;
        while (group && boundaries[low] > group.branches[0].directive.index) low--;
        while (group?.end && boundaries[high] <= group.end.index) high++;
      }
    }
    let start = boundaries[low];
    while (start < (regions.at(-1)?.end ?? 0)) start = Math.min(start, (regions.pop() as Region).start);
    regions.push({ start, end: boundaries[high] });
  }
  return regions;
}
