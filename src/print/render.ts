// Turns edits on tokens into patches on the source. A macro call is replaced by its expansion only where an edit falls
// inside it.
import { error, type Problem, Refusal, warning } from "../diagnostics/problem";
import type { Edits, Fragment } from "../lower/edits";
import type { Layout } from "../lower/layout";
import { isMarker, type Marker } from "../preprocess/conditions/conditional";
import { refuseDependence } from "../preprocess/conditions/configuration";
import { type Assumptions, wrapperPieceOf } from "../preprocess/expand/call-expander";
import type { Stream } from "../preprocess/expand/stream";
import { Kind } from "../scan/lexer";
import { firstAfter } from "../scan/search";
import { closerOf, Flag, type MacroCall, spell, type Token, wouldMerge, writtenAt } from "../scan/token";
import { type PatchPart, type Patch, patched } from "./patch";

export interface RenderContext {
  /** The compiler has shown every macro, so a name without a definition is none. */
  isExact: boolean;
  /** The macro that uses up a value of `__COUNTER__`, if other code can tell the values apart. */
  counterMacro(): string | undefined;
}

export class Renderer {
  readonly warnings: Problem[] = [];
  /** A written-out call needs the macro that stringifies. */
  usesStringifier = false;
  private readonly tokens: Token[];
  /** The calls that are written out. */
  private readonly opened = new Set<MacroCall>();
  /** The tokens that cannot simply be copied, in order. */
  private readonly touched: number[] = [];

  /** The tokens before which an edit begins or ends. */
  private readonly cuts = new Set<number>();
  /** What is printed in place of a token. A configuration of a call that has no edit is printed as it was typed. */
  private readonly respelled = new Map<number, string>();
  /** The macro that stands for its argument, if a condition needs it. */
  private shelter: string | undefined = undefined;
  private readonly reported = new Set<string>();
  /** What advances `__COUNTER__` before a token, as the call that it stands for did. */
  readonly advances = new Map<number, string>();

  constructor(
    private readonly stream: Stream,
    private readonly edits: Edits,
    private readonly layout: Layout,
    private readonly context: RenderContext,
  ) {
    this.tokens = stream.tokens;
    const touched = new Array<boolean>(stream.tokens.length).fill(false);
    const cutBefore = (at: number): void => {
      if (this.tokens[at]?.call && this.tokens[at - 1]?.call === this.tokens[at].call) this.cuts.add(at);
    };
    const cutOut = (first: number, last: number): void => {
      cutBefore(first);
      cutBefore(last + 1);
    };
    edits.prefixes.forEach((_, at) => {
      touched[at] = true;
      cutBefore(at);
    });
    edits.suffixes.forEach((_, at) => {
      touched[at] = true;
      cutBefore(at + 1);
    });
    for (const { first, last } of edits.cuts) cutOut(first, last);
    edits.replacements.forEach(({ last }, at) => {
      touched[at] = true;
      cutOut(at, last);
    });
    for (const at of this.cuts) {
      const call = this.tokens[at].call as MacroCall;
      if (!this.opened.has(call)) this.open(call, at, touched);
    }
    for (const { first, last, macro } of edits.sheltered) {
      if (!this.opened.has(this.tokens[first].call as MacroCall) || this.respelled.has(first - 1)) continue;
      this.respelled.set(first - 1, `(${macro}(`).set(last + 1, "))");
      this.shelter = macro;
    }
    for (let at = touched.indexOf(true); at >= 0; at = touched.indexOf(true, at + 1)) this.touched.push(at);
  }

  private open(call: MacroCall, inside: number, touched: boolean[]): void {
    const { tokens, stream } = this;
    const { file, session } = stream;
    const place = { file, offset: call.start };
    const refuse = (reason: string): Refusal =>
      new Refusal(
        error("macro", place, `macro '${call.name}' has to be written out here, but ${reason}; use --preprocess`),
      );
    this.opened.add(call);
    let depth = 0;
    const directives = file.directivesIn(call.start, call.end);
    if (
      directives.some((each) => (depth += each.step) < 0 || !(each.isConditional || each.name === "line")) ||
      depth > 0
    ) {
      throw refuse("a directive stands in its arguments");
    }
    let at = inside;
    while (tokens[at - 1]?.call === call) at--;
    for (; tokens[at]?.call === call; at++) {
      const token = tokens[at];
      const expansion = stream.expansions.get(at);
      touched[at] = true;
      if (expansion && directives.length === 0 && !this.isCut(at, expansion.last)) {
        this.respelled.set(at, spell(file.tokensIn(call.start, call.end)));
        for (; at < expansion.last; touched[at] = true) this.respelled.set(++at, "");
        continue;
      }
      this.usesStringifier ||= token.text === session.stringifier;
      if (expansion) this.noteAssumptions(call, expansion);
      const counter = expansion?.counters ? this.context.counterMacro() : undefined;
      if (expansion && counter) this.advances.set(at, `${counter}(__COUNTER__) `.repeat(expansion.counters));
      if (token.flags & Flag.Inexact)
        throw refuse("it needs a value that only the compiler knows, such as that of __COUNTER__");
      if (token.flags & Flag.Painted && !this.isSafeToRescan(token))
        throw refuse(`'${token.text}' would be expanded twice`);
      if (token.text === "#if") {
        const {
          causes: [cause],
          parent,
        } = (token as Marker).branch.conditional;
        if (!cause.test.isRepeatable(stream.versionAt(call.start), parent?.presence ?? stream.presence))
          throw refuseDependence(cause, "its condition cannot be tested again here");
      }
      // clang takes `if ((a == b))` for a mistyped assignment, except in a macro.
      if ((token.text === "if" || token.text === "while") && tokens[at + 2]?.text === "(")
        this.dropParentheses(at + 1, call);
    }
  }

  /** Whether an edit begins or ends between two tokens of a range. */
  private isCut(first: number, last: number): boolean {
    for (let at = first + 1; at <= last; at++) if (this.cuts.has(at)) return true;
    return this.edits.replacements.get(first)?.last === last;
  }

  /** A warning for each thing that a written-out expansion settles for good. */
  private noteAssumptions(call: MacroCall, { defaults, pasted }: Assumptions): void {
    const place = { file: this.stream.file, offset: call.start };
    const isNew = (name: string): boolean => this.reported.size < this.reported.add(name).size;
    for (const { macro, override } of defaults) {
      if (macro?.origin !== "user" || wrapperPieceOf(macro) || !isNew(macro.name)) continue;
      const message = `macro '${macro.name}' is lowered with its default definition, whatever the compiler's -D says`;
      const advice = `pass cdefer -U${override} to confirm this one, -D for another, or use --preprocess`;
      this.warnings.push(warning("default-macro", place, message, { place: macro.place, message: advice }));
    }
    for (const name of this.context.isExact ? [] : pasted.filter(isNew)) {
      const message = `'${name}' is pasted as it is spelled, which is wrong if the compiler has it as a macro; pass cdefer -U${name} to confirm, -D with its value, or use --preprocess`;
      this.warnings.push(warning("pasted-name", place, message));
    }
  }

  private dropParentheses(head: number, call: MacroCall): void {
    const { tokens } = this;
    const close = closerOf(tokens, head);
    let depth = 0;
    while (
      tokens[head + depth + 1].text === "(" &&
      tokens[head + depth + 2].text !== "{" &&
      closerOf(tokens, head + depth + 1) === close - depth - 1
    )
      depth++;
    const inner: string[] = [];
    for (let at = head + depth + 1; at < close - depth; at = closerOf(tokens, at) + 1) inner.push(tokens[at].text);
    if (tokens[close]?.call !== call || !inner.includes("==") || inner.includes("=")) return;
    for (let level = 1; level <= depth; level++) this.respelled.set(head + level, "").set(close - level, "");
  }

  /** A function-like macro's name is protected with parentheses. An object-like one must stand for itself. */
  private isSafeToRescan({ text }: Token): boolean {
    const macros = this.stream.session.table.definitions(text) ?? [];
    return macros.every(
      ({ definition: { parameters, body } }) => parameters || (body.length === 1 && body[0].text === text),
    );
  }

  private start(at: number): number {
    return this.layout.offset(at);
  }

  private end(at: number): number {
    return writtenAt(this.tokens[at]).end;
  }

  private resolve(fragments: Fragment[], parts: PatchPart[]): void {
    for (const fragment of fragments) {
      if (typeof fragment === "string" || (fragment.kind !== "moved" && fragment.kind !== "comment"))
        parts.push(fragment);
      else if (fragment.kind === "moved") {
        const { first, last, indent, outdent } = fragment;
        // A comment or an empty macro between `defer` and its statement moves too.
        const before =
          this.tokens[first - 1].call === this.tokens[first].call && this.tokens[first].call
            ? this.start(first)
            : this.end(first - 1);
        const gap = this.stream.file.text.slice(before, this.start(first));
        const start = gap.includes("#") ? this.start(first) : before + gap.length - gap.trimStart().length;
        parts.push({
          kind: "group",
          parts: patched(start, this.end(last), this.patchesIn(first, last)),
          indent,
          outdent,
          start,
        });
      }
    }
  }

  private isInsideTyped(at: number): boolean {
    return this.respelled.get(at) === "" && this.respelled.has(at - 1);
  }

  /** What separates a written-out token from the one before. */
  private separator(at: number): PatchPart | undefined {
    const { tokens } = this;
    const token = tokens[at];
    const previous = tokens[at - 1];
    const isBlockBrace = (index: number): boolean =>
      tokens[index].text === "{" && !"=,".includes(tokens[index - 1]?.text);
    const endsStatement =
      previous.text === ";"
        ? !this.isInParentheses(at - 1)
        : previous.text === "}" &&
          tokens[at - 2]?.text !== "{" &&
          token.kind === Kind.Identifier &&
          token.text !== "else" &&
          token.text !== "while";
    if (endsStatement || isBlockBrace(at - 1) || isMarker(previous) || (token.text === "}" && previous.text === "}")) {
      return {
        kind: "break",
        indent: this.layout.indentOf(at),
        isSoft: true,
        at: token.flags & Flag.Unexpanded && token.text === "}" ? undefined : token.start,
      };
    }
    return token.flags & Flag.Spaced || wouldMerge(previous.text, token.text) ? " " : undefined;
  }

  /** For the `;` of a `for`, and those in the arguments of a call that was left as it was typed. */
  private isInParentheses(semicolon: number): boolean {
    const { tokens } = this;
    if (tokens[semicolon].flags & Flag.Unexpanded) return true;
    for (let at = semicolon - 1, depth = 0, seen = 0; at >= 0 && seen < 2; at--) {
      const { text } = tokens[at];
      if (text === ")") depth++;
      else if (text === "(" && depth-- === 0) return true;
      else if (depth === 0 && (text === "{" || text === "}")) break;
      else if (depth === 0 && text === ";") seen++;
    }
    return false;
  }

  private spelling(at: number): PatchPart {
    const token = this.tokens[at];
    const { text } = token;
    if (isMarker(token))
      return { kind: "directive", text: text === "#if" ? `#if ${token.branch.conditional.causes[0].test.text}` : text };
    const respelled = this.respelled.get(at) ?? token.printed;
    if (respelled !== undefined) return respelled;
    const isCall =
      token.flags & Flag.Painted && this.tokens[at + 1]?.text === "(" && this.stream.session.table.definitions(text);
    return isCall ? `(${text})` : text;
  }

  /** Takes the comment that ends a token's line into the patch that ends with that token. */
  private takeComment(at: number, patch: Patch): void {
    const { tokens, stream } = this;
    const { text, lines } = stream.file;
    const [start, next] = [this.end(at), tokens[at + 1]];
    // A comment before a label may be what excuses a fall-through.
    if (patch.end !== start || isMarker(tokens[at]) || next.text === "case" || next.text === "default") return;
    const end = lines.lineEnd(start);
    const rest = text.slice(start, end).trim();
    const isComment = rest.startsWith("//")
      ? !rest.endsWith("\\")
      : rest.startsWith("/*") && rest.indexOf("*/", 2) === rest.length - 2;
    if (!isComment || this.start(at + 1) < end) return;
    patch.parts.push({ kind: "copy", start, end }, { kind: "break", indent: "", isSoft: false, at: undefined });
    patch.end = end;
  }

  patches(): Patch[] {
    const patches = this.patchesIn(0, this.tokens.length - 1);
    const start = this.start(0);
    if (this.shelter)
      patches.unshift({ start, end: start, parts: [{ kind: "directive", text: `#define ${this.shelter}(x) x` }] });
    return patches;
  }

  /** The patches for a range of tokens. Those of a deferred block apply where it is printed. */
  private patchesIn(first: number, last: number): Patch[] {
    const { tokens, touched, edits } = this;
    const patches: Patch[] = [];
    const partsAt = (start: number, end: number): PatchPart[] => {
      const previous = patches.at(-1);
      if (!previous || previous.end < start) patches.push({ start, end, parts: [] });
      else previous.end = Math.max(previous.end, end);
      return patches[patches.length - 1].parts;
    };
    let done = first - 1;
    for (let index = firstAfter(touched, first - 1); index < touched.length && touched[index] <= last; index++) {
      const at = touched[index];
      if (at <= done) continue;
      const { call } = tokens[at];
      const isOpened = call !== undefined && this.opened.has(call);
      const replacement = edits.replacements.get(at);
      const prefix = edits.prefixes.get(at);
      done = replacement?.last ?? at;
      if (isOpened || replacement || prefix) {
        const parts = partsAt(this.start(at), isOpened || replacement ? this.end(done) : this.start(at));
        const separator =
          isOpened && at > first && tokens[at - 1].call === call && !this.isInsideTyped(at)
            ? this.separator(at)
            : undefined;
        if (separator) parts.push(separator);
        if (prefix) this.resolve(prefix, parts);
        if (this.advances.has(at)) parts.push(this.advances.get(at) as string);
        if (replacement) this.resolve(replacement.fragments, parts);
        else if (isOpened) parts.push(this.spelling(at));
      }
      const suffixes = edits.suffixes.get(done)?.filter(({ owner }) => owner >= first && (owner <= at || !replacement));
      if (!suffixes) continue;
      for (const { fragments } of suffixes.sort((a, b) => b.owner - a.owner)) {
        const parts = partsAt(this.end(done), this.end(done));
        for (const fragment of fragments) {
          if (typeof fragment === "string") parts.push(fragment);
          else if (fragment.kind !== "comment") this.resolve([fragment], parts);
          else if (done < last) this.takeComment(done, patches[patches.length - 1]);
        }
      }
    }
    return patches;
  }
}
