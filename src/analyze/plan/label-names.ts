// Names each label after what its deferred block does, so that a new defer leaves the other labels as they are.
//
//     defer fclose(in);   ->   cdefer_fclose_in          defer self->depth--;   ->   cdefer_decrement_depth
import { isKeyword } from "../../../grammar/keywords";
import { words } from "../../../grammar/word-set";
import { isName } from "../../parse/declaration-fragments";
import { tokensOf } from "../../parse/tree";
import { closerOf, splitAt, type Token } from "../../scan/token";
import type { Names } from "./generated-names";
import type { Defer, FunctionModel } from "../flow/model";

/** C89 tells names apart by this many characters. */
const SIGNIFICANT = 31;

const HEADS = new Set(["if", "while", "for", "switch", "sizeof"]);

const VERBS = new Map([
  ["++", "increment_"],
  ["+=", "increase_"],
  ["--", "decrement_"],
  ["-=", "decrease_"],
  ["=", "set_"],
]);

/** The names of generated variables, types and macros. */
const RESERVED = words("result exit type never end string quote count drop macro");

/** The last name outside brackets: `lock` for `&self->lock`. For a string, its first word. */
function subjectOf(tokens: Token[]): string | undefined {
  if (tokens[0]?.text.startsWith('"')) return /^"\W*?(?<![%\\])([A-Za-z]\w*)/.exec(tokens[0].text)?.[1];
  let subject: string | undefined;
  for (let at = 0; at < tokens.length; at = closerOf(tokens, at) + 1) if (isName(tokens[at])) subject = tokens[at].text;
  const isEnclosed = tokens.at(-1)?.text === ")";
  return subject ?? (isEnclosed ? tokens.findLast(isName)?.text : undefined);
}

/** The best first: its first call with each of the arguments, or else the first thing that it changes. */
function wordsFor(tokens: Token[]): string[] {
  let first: number | undefined;
  for (let at = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (HEADS.has(text) && tokens[at + 1]?.text === "(") at = closerOf(tokens, at + 1);
    if (isKeyword(text) || !isName(tokens[at])) continue;
    first ??= at;
    if (tokens[at + 1]?.text !== "(") continue;
    const subjects = splitAt(tokens.slice(at + 2, closerOf(tokens, at + 1)), ",").flatMap(
      (each) => subjectOf(each) ?? [],
    );
    return subjects.length > 0 ? subjects.map((subject) => `${text}_${subject}`) : [text];
  }
  if (first === undefined) return [];
  const prefix = first > 0 ? tokens[first - 1].text : "";
  while (tokens[first + 1]?.text === "->" || tokens[first + 1]?.text === ".") first += 2;
  const verb = VERBS.get(prefix) ?? VERBS.get(tokens[first + 1]?.text) ?? "";
  return [verb + (tokens[first]?.text ?? "")];
}

function asStem(word: string): string[] {
  return /^_*[A-Za-z]\w*$/.test(word) ? [word[0] === "_" ? word.replace(/^_+/, "") : word] : [];
}

export class LabelNames {
  private readonly taken = new Set<string>();
  /** The last number that each stem got. */
  private readonly twins = new Map<string, number>();
  private readonly ofDefers: string[];

  constructor(
    { defers, stream }: FunctionModel,
    private readonly names: Names,
  ) {
    const choices = defers.map(({ statement }) => wordsFor(tokensOf(stream.tokens, statement.body)).flatMap(asStem));
    const counts = new Map<string, number>();
    for (const own of defers.length > 1 ? choices : [])
      for (const word of new Set(own)) counts.set(word, (counts.get(word) ?? 0) + 1);
    this.ofDefers = choices.map((own) => this.fresh(own.find((word) => counts.get(word) === 1) ?? own[0] ?? "cleanup"));
  }

  of({ number }: Defer): string {
    return this.ofDefers[number - 1];
  }

  /** A new label for the place after a defer's block. */
  after(defer: Defer): string {
    return this.fresh(`after_${this.of(defer).slice(this.names.of("").length)}`);
  }

  private fresh(word: string): string {
    const stem = this.names.of(word);
    let label = stem;
    while ((label === stem && RESERVED.has(word)) || this.taken.has(label.slice(0, SIGNIFICANT))) {
      const number = (this.twins.get(stem) ?? 1) + 1;
      this.twins.set(stem, number);
      label = `${stem.slice(0, SIGNIFICANT - `_${number}`.length)}_${number}`;
    }
    this.taken.add(label.slice(0, SIGNIFICANT));
    return label;
  }
}
