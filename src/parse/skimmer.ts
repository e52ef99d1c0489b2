// Finds where a file's top-level declarations end, through conditionals and macros that open or close blocks.
import { oldStyleParameters, opensTagBody } from "../../grammar/braces";
import { PresenceCondition } from "../preprocess/conditions/configuration";
import type { IfSection, Preprocessor, Reached } from "../preprocess/directives/preprocessor";
import { Kind, Lexer } from "../scan/lexer";
import type { SourceFile } from "../scan/source";
import { TokenEdges } from "../scan/token-edges";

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

/** A call of a macro that opens or closes blocks. */
export interface BraceMacro {
  start: number;
  end: number;
  count: number;
}

function idle(): Nesting {
  return { braces: 0, parentheses: 0, isPending: false, hasInitializer: false, isBody: false };
}

/** Lexes what is outside all braces, and crosses the rest by the outline. */
class Skimmer {
  /** The offsets at which no declaration is open, in order. */
  readonly boundaries: number[];
  /** A `)` closed nothing, so the skimmer may have started inside parentheses. */
  hasStrayCloser = false;
  private state = idle();
  private readonly open: { entry: Nesting; exits: Nesting[] }[] = [];
  /** One configuration, followed where branches leave different numbers of brackets open. */
  private presence = PresenceCondition.NONE;
  /** Each outer token and directive since the last function. */
  private readonly recent: TokenEdges;
  private nextBrace = 0;
  private nextMacro = 0;

  constructor(
    private readonly file: SourceFile,
    reached: (Reached | undefined)[],
    private readonly macros: BraceMacro[],
    start: number,
  ) {
    this.recent = new TokenEdges(file.text);
    this.boundaries = [file.begin];
    this.state.isPending = start > file.begin;
    let at = start;
    for (const each of reached.slice(file.directiveCountBefore(start))) {
      if (!each) continue;
      this.code(at, each.directive.start);
      at = this.directive(each);
    }
    this.code(at, file.text.length);
    this.boundaries.push(file.text.length);
  }

  private code(start: number, end: number): void {
    for (let at = start; at < end;) at = this.state.braces > 0 ? this.inside(at, end) : this.outside(at, end);
  }

  private macroFrom(offset: number): BraceMacro | undefined {
    while (this.nextMacro < this.macros.length && this.macros[this.nextMacro].start < offset) this.nextMacro++;
    return this.nextMacro < this.macros.length ? this.macros[this.nextMacro] : undefined;
  }

  /** Returns where the braces are all closed, or `end`. */
  private inside(start: number, end: number): number {
    const { braces } = this.file.outline;
    const { state } = this;
    const macro = this.macroFrom(start);
    const limit = Math.min(macro?.start ?? end, end);
    for (; this.nextBrace < braces.length && braces[this.nextBrace] >> 1 <= limit; this.nextBrace++) {
      const after = braces[this.nextBrace] >> 1;
      if (after <= start) continue;
      state.braces += braces[this.nextBrace] & 1 ? 1 : -1;
      if (state.braces === 0) return this.closed(after);
    }
    return macro && limit < end ? this.braceMacro(macro) : end;
  }

  private closed(after: number): number {
    this.recent.add(after - 1, after);
    if (this.state.isBody && this.state.parentheses === 0) {
      this.finish(after);
      this.recent.count = 0;
    }
    return after;
  }

  private braceMacro({ end, count }: BraceMacro): number {
    const { state, file } = this;
    state.isBody ||= state.braces === 0;
    state.braces = Math.max(0, state.braces + count);
    // With arguments, the function ends at their `)`.
    return state.braces > 0 || file.firstToken(end, file.text.length)?.text === "(" ? end : this.closed(end);
  }

  /** Returns where a brace has opened, or `end`. */
  private outside(start: number, end: number): number {
    const { text, bytes } = this.file;
    const lexer = new Lexer(text, bytes, start, end, false);
    const macro = this.macroFrom(start);
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      const { state } = this;
      const wasPending = state.isPending;
      state.isPending = true;
      if (macro?.start === lexer.start) return this.braceMacro(macro);
      this.recent.add(lexer.start, lexer.end);
      if (kind !== Kind.Punctuator) continue;
      const { spelling } = lexer;
      if (spelling === "{") return this.openBrace(lexer.end, wasPending);
      if (spelling === "(") state.parentheses++;
      else if (spelling === ")" && state.parentheses > 0) state.parentheses--;
      else if (spelling === ")") this.hasStrayCloser = true;
      if (state.parentheses > 0) continue;
      if (spelling === "=") state.hasInitializer = true;
      else if (spelling === ";" || spelling === "}" || (spelling === ")" && state.isBody)) this.finish(lexer.end);
    }
    return end;
  }

  private openBrace(after: number, wasPending: boolean): number {
    const { state, boundaries } = this;
    const textAt = (index: number): string => this.recent.textAt(index);
    const index = this.recent.count - 1;
    if (textAt(index - 1) === '"C"') {
      this.finish(after);
      return after;
    }
    if (state.parentheses === 0) {
      state.isBody = !state.hasInitializer && !opensTagBody(textAt, index);
      const parameters = wasPending ? -1 : oldStyleParameters(textAt, index);
      while (parameters >= 0 && boundaries[boundaries.length - 1] > this.recent.startAt(parameters)) boundaries.pop();
    }
    state.braces++;
    return after;
  }

  private finish(after: number): void {
    this.state = idle();
    this.boundaries.push(after);
  }

  /** Returns where the code goes on. */
  private directive({ directive, section, branch }: Reached): number {
    let next = directive.end;
    if (this.state.braces === 0) this.recent.add(directive.start, directive.start + 1);
    if (section) {
      if (directive.step > 0) this.open.push({ entry: this.state, exits: [] });
      const top = this.open[this.open.length - 1];
      if (directive.step <= 0) top.exits.push(this.state);
      const { braces, parentheses, isPending, hasInitializer, isBody } =
        directive.step < 0 ? this.join(section) : top.entry;
      this.state = { braces, parentheses, isPending, hasInitializer, isBody };
      if (directive.step >= 0 && branch?.isDead) {
        next = (section.branches[top.exits.length + 1]?.directive ?? section.end)?.start ?? this.file.text.length;
      }
    }
    if (!this.state.isPending) this.boundaries.push(directive.end);
    return next;
  }

  private join({ branches }: IfSection): Nesting {
    const { entry, exits } = this.open.pop() as Skimmer["open"][number];
    const isLike = (a: Nesting, b: Nesting): boolean => a.braces === b.braces && a.parentheses === b.parentheses;
    if (exits.every((exit) => isLike(exit, entry) && exit.isPending === entry.isPending)) return exits[0];

    const live = branches.flatMap(({ test, isDead }, index) => (isDead ? [] : [{ test, exit: exits[index] }]));
    const last = live.at(-1);
    // Where several branches open the same brace, the code does not compile unless one of them is taken.
    const isExhaustive =
      live.length > 1 && live.every(({ exit }) => isLike(exit, live[0].exit) && !isLike(exit, entry));
    if (!last || (last.test && last.test.value === undefined && !isExhaustive))
      live.push({ test: undefined, exit: entry });
    let chosen = live[0].exit;
    if (live.some(({ exit }) => !isLike(exit, chosen))) {
      // Taking open conditions as false passes over the notes that people keep under `#ifdef NEVER`.
      for (const { test, exit } of live) {
        chosen = exit;
        if (!test || this.presence.valueOf(test.formula)) break;
        this.presence = this.presence.with(test.formula, false);
      }
    }
    return { ...chosen, isPending: live.some(({ exit }) => exit.isPending && exit.braces === chosen.braces) };
  }
}

/**
 * Preprocessed text starts with all its headers, which need no skimming as long as their braces can simply be counted.
 * This gives the end of the last outer braces but one before `limit`.
 */
function afterHeaders({ outline: { braces }, directives, begin }: SourceFile, limit: number): number {
  const end = Math.min(limit, directives.find((each) => each.isConditional)?.start ?? limit);
  let [start, next] = [begin, begin];
  for (let at = 0, depth = 0; at < braces.length && braces[at] >> 1 <= end && depth >= 0; at++) {
    depth += braces[at] & 1 ? 1 : -1;
    if (depth === 0) [start, next] = [next, braces[at] >> 1];
  }
  return start;
}

/** A skimmer that starts late is in step once a declaration has ended, unless it started inside parentheses. */
export function skim({ file, reached }: Preprocessor, macros: BraceMacro[], firstHit: number): Skimmer {
  const start = afterHeaders(file, Math.min(firstHit, macros[0]?.start ?? firstHit));
  const skimmer = new Skimmer(file, reached, macros, start);
  const isInStep = start === file.begin || (skimmer.boundaries[1] <= firstHit && !skimmer.hasStrayCloser);
  return isInStep ? skimmer : new Skimmer(file, reached, macros, file.begin);
}
