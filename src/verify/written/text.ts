// A function as it is written, turned into the checker's words. Every macro is expanded. Where the configuration
// decides, by an open `#if` or by a macro with several definitions, one word stands for all the variants.
import { isKeyword, MUST_TAIL, PRAGMA_OPERATORS, SETJMP } from "../../../grammar/keywords";
import type { FunctionModel } from "../../analyze/flow/model";
import { isMarker, type Marker } from "../../preprocess/conditions/conditional";
import type { PresenceCondition } from "../../preprocess/conditions/configuration";
import { reachedBefore, BranchSelector } from "../../preprocess/conditions/selection";
import type { Preprocessor } from "../../preprocess/directives/preprocessor";
import type { Session } from "../../preprocess/expand/session";
import { endOfCall } from "../../preprocess/expand/substitution";
import { expandFully } from "../../preprocess/expand/full-expansion";
import { Effect } from "../../preprocess/judge/summary";
import { Kind } from "../../scan/lexer";
import type { Directive } from "../../scan/source";
import { bracketStep, closerOf, makeToken, type Token, writtenAt } from "../../scan/token";
import type { FunctionText, InputWord, Outside } from "../graph/input";
import { Unproved } from "../unproved";
import { withRuledOut } from "./ruled-out";

const HARMLESS_DIRECTIVES = new Set(["define", "undef", "error", "warning", ""]);

/** Their meaning depends on where they stand, or on where a value is kept. */
const UNMOVABLE = new Set([...SETJMP, ...MUST_TAIL, ...PRAGMA_OPERATORS, "__COUNTER__"]);

function textOf(words: Token[]): string {
  return words.map(({ text }) => text).join(" ");
}

function isBalanced(words: Token[]): boolean {
  let depth = 0;
  return words.every(({ text }) => (depth += bracketStep(text)) >= 0) && depth === 0;
}

export class WrittenFunction {
  readonly start: number;
  private readonly bodyStart: number;
  private readonly end: number;
  private readonly preprocessor: Preprocessor;
  private readonly selector: BranchSelector;
  private readonly session: Session;
  private readonly directives: Directive[];

  constructor(private readonly model: FunctionModel) {
    const { stream, definition, symbols } = model;
    const { head, body } = definition;
    const { preprocessor } = symbols.fileScope;
    this.preprocessor = preprocessor;
    this.start = writtenAt(stream.tokens[head.first]).start;
    this.bodyStart = writtenAt(stream.tokens[body.first]).start;
    this.end = writtenAt(stream.tokens[body.last]).end;
    this.directives = stream.file.directivesIn(this.start, this.end);
    this.selector = new BranchSelector(
      preprocessor,
      reachedBefore(preprocessor, this.start)?.version ?? preprocessor.startVersion,
    );
    this.session = { ...stream.session, table: withRuledOut(preprocessor) };
  }

  /** What a change has to leave as it is: the head, and the directives that change macros, each with its conditions. */
  get frame(): string {
    const { text } = this.preprocessor.file;
    const open: string[] = [];
    const found = [text.slice(this.start, this.bodyStart)];
    for (const { start, end, step, isAlternative } of this.directives) {
      const line = text.slice(start, end);
      if (step < 0) open.pop();
      else if (step > 0 || isAlternative) open.push((isAlternative ? open.pop() : "") + line);
      else found.push(...open, line);
    }
    return found.join("\n");
  }

  read(outside: Outside): FunctionText {
    const { preprocessor, selector, start, bodyStart, end } = this;
    if (preprocessor.unwindFrom < end)
      throw new Unproved("unsupported", bodyStart, "unwinding is on, and a panic runs a defer but not a ladder");
    let depth = 0;
    for (const { name, start, step, isConditional, isAlternative } of this.directives) {
      if (!isConditional && !HARMLESS_DIRECTIVES.has(name))
        throw new Unproved("unsupported", start, `it holds a #${name}`);
      if ((depth += step) < Number(isAlternative)) break;
    }
    if (depth !== 0 || this.directives[0]?.isAlternative) throw this.cut(start);
    const presence = this.model.definition.branch?.presence ?? this.model.stream.presence;
    selector.select(start, end, presence, undefined);
    const skipped = selector.skipped.find((each) => preprocessor.file.firstToken(each.start, each.end));
    if (skipped)
      throw new Unproved(
        "configuration",
        skipped.start,
        "a header or an option rules this branch out, so it was not read",
      );
    const brace = selector.tokens.findIndex((token) => token.start === bodyStart);
    const [head, body] = [selector.tokens.slice(0, brace), selector.tokens.slice(brace)];
    if (body[0]?.text !== "{" || body.at(-1)?.text !== "}")
      throw new Unproved("unsupported", bodyStart, "a macro opens or closes its body");
    if (body.some(({ text }, at) => text === "goto" && body[at + 1].text === "*"))
      throw new Unproved("unsupported", bodyStart, "it has a computed goto");
    return {
      head: this.expand(head, presence),
      body: this.expand(body, presence),
      typedefs: [],
      outside,
      pragmasBefore: () => "",
      endsObjectsEarly: true,
    };
  }

  private cut(offset: number): Unproved {
    return new Unproved("unsupported", offset, "its brackets depend on the configuration");
  }

  private expand(tokens: Token[], presence: PresenceCondition): InputWord[] {
    const { table, judge } = this.session;
    const words: InputWord[] = [];
    for (let at = 0, end; at < tokens.length; at = end) {
      const token = tokens[at];
      const isMacro = isKeyword(token.text) ? judge.isMacro(token) : table.definitions(token.text) !== undefined;
      if (isMarker(token)) {
        const { conditional } = token.branch;
        const edges = [...tokens.keys()].filter((each) => (tokens[each] as Marker).branch?.conditional === conditional);
        end = edges[edges.length - 1] + 1;
        if (token.text !== "#if" || tokens[end - 1].text !== "#endif") throw this.cut(token.start);
        words.push(...this.branches(tokens, edges));
      } else {
        end = isMacro || PRAGMA_OPERATORS.has(token.text) ? endOfCall(tokens, at) : at + 1;
        const own = tokens.slice(at, end);
        for (const word of isMacro ? this.call(own, presence) : this.checked(own, token)) words.push(word);
      }
    }
    return words;
  }

  /** `edges` are the positions of the markers of one conditional. `#elif` is read as an `#if` inside an `#else`. */
  private branches(tokens: Token[], [edge, ...rest]: number[]): InputWord[] {
    if (rest.length === 0) return [];
    const marker = tokens[edge] as Marker;
    const { conditional, index, presence } = marker.branch;
    const taken = this.expand(tokens.slice(edge + 1, rest[0]), presence);
    const cause = conditional.causes[index];
    return cause ? [this.variants(marker, `#if ${cause.test.text}`, [taken, this.branches(tokens, rest)])] : taken;
  }

  private call(call: Token[], presence: PresenceCondition): InputWord[] {
    const [name] = call;
    if (call.some(isMarker)) throw new Unproved("unsupported", name.start, "a macro's arguments hold an #if");
    const setting = { session: this.session, version: this.selector.versionAt(name.start), presence };
    const alternatives = expandFully(call, setting, "throughout");
    if (!alternatives) throw new Unproved("unsupported", name.start, "its macros expand in too many ways");
    const distinct = new Map(alternatives.map(({ words }) => [textOf(words), this.checked(words, name)]));
    const branches = [...distinct.values()];
    if (branches.length === 1) return branches[0];
    return [this.variants(name, [textOf(call), ...distinct.keys()].join("\n"), branches)];
  }

  /** A pragma about diagnostics changes nothing that runs, and is left out. */
  private checked(all: InputWord[], at: Token): InputWord[] {
    const words: InputWord[] = [];
    for (let index = 0; index < all.length; index++) {
      const end = PRAGMA_OPERATORS.has(all[index].text) ? closerOf(all, index + 1) : all.length;
      if (end < all.length && !this.session.judge.of(all, index, end + 1).may(Effect.Setting)) index = end;
      else words.push(all[index]);
    }
    const word = words.find(({ text }) => UNMOVABLE.has(text));
    if (word) throw new Unproved("unsupported", at.start, `it uses '${word.text}'`);
    return words;
  }

  /** The same question can have another answer once the function has changed a macro. */
  private variants({ start, end }: Token, question: string, branches: InputWord[][]): InputWord {
    if (!branches.every(isBalanced)) throw this.cut(start);
    const changes = this.directives.filter((each) => !each.isConditional && each.start < start).length;
    const key = `${changes} ${question}`;
    return { ...makeToken(Kind.Directive, key, start, end, 0), variants: { key, branches } };
  }
}
