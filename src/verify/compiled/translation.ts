// Compares a source with its output, both preprocessed. Each function that has a defer is proved path by path, and
// everything else has to be the same tokens.
import { TAGS } from "../../../grammar/keywords";
import { parseHead } from "../../parse/declarations";
import { isName } from "../../parse/declaration-fragments";
import type { ExpandedToken } from "../../preprocess/expand/full-expansion";
import { Kind } from "../../scan/lexer";
import { mayDefer } from "../graph/defers";
import { type InputWord, spellingOf } from "../graph/input";
import { declarationIn, FileNames } from "./file-names";
import { type VerifyFinding, quote, type Mention } from "./findings";
import { compareFunction, type FunctionPair } from "./function";
import type { ProofCache } from "./proofs";
import type { ExternalItem, PreprocessedUnit } from "./unit";

/** `finding` is undefined for a function that is proved. */
export interface Verdict {
  /** The function's name. Undefined for a finding outside the functions that have a defer. */
  name: Mention | undefined;
  finding: VerifyFinding | undefined;
}

class Translation {
  private readonly verdicts: Verdict[] = [];
  private names: FileNames | undefined = undefined;
  /** The typedefs that only the output has, by their names. */
  private readonly added = new Map<string, InputWord[]>();

  constructor(
    private readonly source: PreprocessedUnit,
    private readonly output: PreprocessedUnit,
    private readonly proofs: ProofCache,
  ) {}

  private get outside(): FileNames {
    return (this.names ??= new FileNames(this.source));
  }

  private mayHaveDefer({ body, end }: ExternalItem): boolean {
    const { words } = this.source;
    for (let at = body ?? end; at < end; at++)
      if (words[at].kind === Kind.Identifier && mayDefer(words[at]) && !/^(\.|->)$/.test(words[at - 1].text))
        return true;
    return false;
  }

  compare(): Verdict[] {
    const { source, output } = this;
    let [next, isInStep] = [0, true];
    for (const item of source.items) {
      const isSame =
        isInStep && next < output.items.length && source.firstDifference(item, output, output.items[next]) < 0;
      // A function whose defers are all in other configurations has been lowered too.
      const isCandidate = this.mayHaveDefer(item) || (isInStep && !isSame && item.body !== undefined);
      const found = isCandidate ? this.counterpart(item, next, isInStep) : -1;
      if (found >= 0) this.compareFunction(item, output.items[found]);
      else if (isInStep ? !isSame : isCandidate) this.differ(item, isInStep ? output.items[next] : undefined);
      isInStep &&= found >= 0 || isSame;
      next = found >= 0 ? found + 1 : isInStep ? next + 1 : next;
    }
    if (isInStep && next < output.items.length) this.differ(undefined, output.items[next]);
    return this.verdicts;
  }

  /** With unwinding the output has a runtime, and functions for the deferred blocks. */
  giveUp(): Verdict[] {
    const { source } = this;
    const items = source.items.filter((item) => this.mayHaveDefer(item));
    const unproved = (word: ExpandedToken, subject: string): VerifyFinding => ({
      kind: "unproved",
      unit: source,
      word,
      message: `${subject} is not proved: unwinding is on`,
      notes: [],
    });
    const isSame = source.words.length === this.output.words.length;
    if (items.length === 0 && !isSame && source.words.length > 0)
      return [
        {
          name: undefined,
          finding: unproved(source.unwinding ?? source.wordsOf(source.items[source.items.length - 1])[0], "this file"),
        },
      ];
    if (items.length === 0) return this.compare();
    return items.map((item) => {
      const name = this.nameOf(item);
      return { name, finding: unproved(name.word, `'${name.word.text}'`) };
    });
  }

  /** The index of the output's function with the same head. Takes the typedefs that the output adds before it. */
  private counterpart(item: ExternalItem, from: number, isInStep: boolean): number {
    const { items } = this.output;
    let at = from;
    if (!isInStep) {
      at = items.findIndex((each, index) => index >= from && this.haveSameHead(item, each));
      while (at > from && this.takesTypedef(items[at - 1])) at--;
    }
    while (items[at] && this.takesTypedef(items[at])) at++;
    return items[at] && this.haveSameHead(item, items[at]) ? at : -1;
  }

  private takesTypedef(item: ExternalItem): boolean {
    const words = this.output.words[item.first].text === "typedef" ? this.output.wordsOf(item) : [];
    const [declarator, ...others] = (words.length > 0 && declarationIn(words)?.declarators) || [];
    this.outside.position = Number.MAX_SAFE_INTEGER;
    const isAdded = declarator && others.length === 0 && !this.outside.isDeclared(declarator.name.text);
    if (isAdded) this.added.set(declarator.name.text, words.slice(0, -1));
    return isAdded;
  }

  /** The output may give a tag to a type that the head defines. */
  private haveSameHead(item: ExternalItem, twin: ExternalItem): boolean {
    if (item.body === undefined || twin.body === undefined) return false;
    const own = this.source.wordsOf({ first: item.first, end: item.body });
    const theirs = this.output.wordsOf({ first: twin.first, end: twin.body });
    const tag = theirs.length === own.length + 1 ? own.findIndex(({ text }) => text === "{") : -1;
    if (tag > 0 && own.slice(0, tag).some(({ text }) => TAGS.has(text)) && isName(theirs[tag])) {
      if (this.outside.bodies(theirs[tag].text).length === 0) theirs.splice(tag, 1);
    }
    return own.length === theirs.length && own.every((word, at) => spellingOf(word) === spellingOf(theirs[at]));
  }

  private nameOf({ first, body = first + 1 }: ExternalItem): Mention {
    const head = this.source.wordsOf({ first, end: body });
    return {
      unit: this.source,
      word: parseHead(head, this.outside.isType)?.declarator.name ?? this.source.wordsOf({ first, end: first + 1 })[0],
    };
  }

  private compareFunction(item: ExternalItem, twin: ExternalItem): void {
    const { source, output, outside, proofs, added } = this;
    const name = this.nameOf(item);
    const head = output.wordsOf({ first: twin.first, end: twin.body ?? twin.end });
    const before = source.wordsOf({ first: item.body ?? item.end, end: item.end });
    const after = output.wordsOf({ first: twin.body ?? twin.end, end: twin.end });
    const typedefs = [...added].flatMap(([own, words]) => (after.some(({ text }) => text === own) ? [words] : []));
    const parts = [head, before, after, ...typedefs];
    const key = parts.map((words) => words.map(({ text }) => text).join(" ")).join("\n");
    outside.position = item.first;
    if (proofs.has(key, outside)) return void this.verdicts.push({ name, finding: undefined });

    const { watched, keep } = proofs.start(key, outside);
    const pair: FunctionPair = { name, output, head, bodies: [before, after], typedefs };
    const { hasDefer = this.mayHaveDefer(item), finding } = compareFunction(pair, watched);
    if (hasDefer && !finding && !parts.some((words) => words.some(({ pinned }) => pinned))) keep();
    if (hasDefer || finding) this.verdicts.push({ name: hasDefer ? name : undefined, finding });
  }

  private differ(item: ExternalItem | undefined, twin: ExternalItem | undefined): void {
    const { source, output } = this;
    const at = item && twin ? Math.max(0, source.firstDifference(item, output, twin)) : 0;
    const noteOn = (unit: PreprocessedUnit, own: ExternalItem | undefined, side: string): VerifyFinding["notes"] => {
      const words = own && unit.wordsOf({ first: own.first + at, end: Math.min(own.end, own.first + at + 8) });
      return words ? [{ unit, word: words[0], message: `the ${side} has ${quote(words)}` }] : [];
    };
    const notes = [...noteOn(source, item, "source"), ...noteOn(output, twin, "output")];
    const message = !twin
      ? "the output lacks this"
      : item
        ? "the output differs here, outside the bodies of the functions that have a defer"
        : "the output has more than the source";
    this.verdicts.push({ name: undefined, finding: { ...notes[0], kind: "difference", message, notes } });
  }
}

export function compareUnits(
  source: PreprocessedUnit,
  output: PreprocessedUnit,
  unwinds: boolean,
  proofs: ProofCache,
): Verdict[] {
  const translation = new Translation(source, output, proofs);
  return unwinds || source.unwinding ? translation.giveUp() : translation.compare();
}
