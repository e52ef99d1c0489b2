// Converts the functions of one file, as one set of options reads it. In each round every function tries one new
// text; the file is read again with all of them in it, and the checker compares each with the text that it replaces.
import { FileScope } from "../analyze/names/file-scope";
import { nameOf } from "../analyze/types/head";
import type { FunctionModel } from "../analyze/flow/model";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { isName } from "../parse/declaration-fragments";
import type { Region } from "../scan/source";
import { writtenAt } from "../scan/token";
import { findCandidates, type Hint } from "./candidates";
import { applyChanges } from "./changes";
import { checkEquivalence } from "../verify/compare";
import { Kept } from "./kept";
import { modelsIn, reasonFor } from "./models";
import { keywordFor } from "./preamble";
import type { Leak } from "./rewrite/leaks";
import { remainingJump } from "./rewrite/review";
import { braceStyleOf } from "./style";
import type { Proposal, Style, surveyFunction } from "./rewrite/propose";

/** A function that has a ladder. Its range and offsets are in the original text. */
export interface Conversion extends Region {
  name: string;
  nameOffset: number;
  gotos: number;
  leaks: Leak[];
  /** Why the function, or what is left of its ladders, stays. */
  reason: Kept | undefined;
  /** Why the accepted text reads worse than the original. */
  flaw?: Kept;
  /** The last text that passed the check. */
  accepted: { text: string; gotos: number; defers: number; usesKeyword: boolean; usesExtensions: boolean } | undefined;
}

export interface ModelReader {
  /** Reads the file, or a changed text in its place. */
  read(text: string): Preprocessor;
  extensions: boolean;
  only: string | undefined;
  survey: typeof surveyFunction;
}

interface Work {
  conversion: Conversion;
  model: FunctionModel;
  original: FunctionModel;
  attempts: Iterator<Proposal | Kept>;
  /** The first of any proposal that was accepted. */
  flaw?: Kept;
}

/** Each round converts one block of a function, or rules out one way to do it. */
const MOST_ROUNDS = 100;

/** The offset of a reason that is about the function as a whole. */
const NOWHERE = -1;

function rangeOf({ stream: { tokens }, definition: { head, body } }: FunctionModel): Region {
  return { start: writtenAt(tokens[head.first]).start, end: writtenAt(tokens[body.last]).end };
}

/** For an offset in the text that a function has now. Once that has changed, its line is looked for in the original. */
function originalOffset({ conversion, model, original }: Work, offset: number): number {
  const { start, end } = rangeOf(model);
  if (offset < start || offset >= end) return conversion.nameOffset;
  if (model === original) return offset;
  const { text, lines } = model.stream.file;
  const line = text.slice(lines.lineStart(offset), lines.lineEnd(offset));
  const before = original.stream.file.text.slice(conversion.start, conversion.end);
  const at = before.indexOf(line);
  const isUnique = at >= 0 && at === before.lastIndexOf(line);
  return isUnique ? conversion.start + at + offset - lines.lineStart(offset) : conversion.nameOffset;
}

function halfConverted(work: Work): Kept | undefined {
  const { jump, label } = remainingJump(work.model) ?? {};
  if (!jump) return undefined;
  const token = work.model.stream.tokens[jump.first];
  const message = `the label '${label}' would stay, for ${token.call ? `the goto in '${token.call.name}'` : "this goto"}`;
  return new Kept("half-converted", originalOffset(work, writtenAt(token).start), message);
}

function gotosIn({ exits, stream }: FunctionModel): number {
  return new Set(exits.flatMap((exit) => (exit.kind === "goto" ? stream.tokens[exit.jump.first].start : []))).size;
}

/** For a function that cannot be parsed, the name before its parameters. */
function unparsed({ file }: Preprocessor, region: Region, reason: Kept): Conversion[] {
  const tokens = file.tokensIn(region.start, region.end);
  const gotos = tokens.filter(({ text }) => text === "goto").length;
  const head = tokens.slice(
    0,
    tokens.findIndex(({ text }) => text === "{"),
  );
  const name =
    head.find((token, at) => isName(token) && head[at + 1]?.text === "(" && head[at + 3]?.text !== ")") ??
    head.find((_, at) => head[at + 1]?.text === "(");
  return name && gotos > 0
    ? [{ ...region, name: name.text, nameOffset: name.start, gotos, leaks: [], reason, accepted: undefined }]
    : [];
}

class Converter {
  readonly conversions: Conversion[] = [];
  private work: Work[] = [];
  private readonly style: Style;

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly reader: ModelReader,
  ) {
    this.style = {
      keyword: keywordFor(preprocessor),
      extensions: reader.extensions,
      ...braceStyleOf(preprocessor.file),
    };
  }

  start(hints: Hint[]): void {
    const { preprocessor, reader, conversions } = this;
    const { name: fileName } = preprocessor.file;
    const fileScope = new FileScope(preprocessor);
    const isWanted = (name: string): boolean => reader.only === undefined || name === reader.only;
    for (const region of findCandidates(preprocessor, hints)) {
      if (reader.only !== undefined && !preprocessor.file.text.slice(region.start, region.end).includes(reader.only))
        continue;
      try {
        for (const model of modelsIn(fileScope, region)) if (isWanted(nameOf(model))) this.add(model);
      } catch (thrown) {
        const found = unparsed(preprocessor, region, reasonFor(thrown, fileName, region));
        conversions.push(...found.filter(({ name }) => isWanted(name)));
      }
    }
  }

  private add(model: FunctionModel): void {
    const range = rangeOf(model);
    const name = nameOf(model);
    const { head } = model.definition;
    const nameOffset =
      model.stream.tokens.slice(head.first, head.last).find(({ text }) => text === name)?.start ?? range.start;
    const { attempts, leaks } = this.reader.survey(model, range, this.style);
    const conversion = {
      ...range,
      name,
      nameOffset,
      gotos: gotosIn(model),
      leaks,
      reason: undefined,
      accepted: undefined,
    };
    this.conversions.push(conversion);
    this.work.push({ conversion, model, original: model, attempts: attempts[Symbol.iterator]() });
  }

  /** The first reason stands, unless it says nothing. */
  private refuse(work: Work, { reason, offset, message, obstacle }: Kept): void {
    const { conversion } = work;
    if (!conversion.reason || conversion.reason.reason === "unproved")
      conversion.reason = new Kept(reason, originalOffset(work, offset), message, obstacle);
  }

  private nextProposal(work: Work): Proposal | undefined {
    try {
      for (let next = work.attempts.next(); !next.done; next = work.attempts.next()) {
        if (!(next.value instanceof Kept)) return next.value;
        this.refuse(work, next.value);
      }
    } catch (thrown) {
      this.refuse(work, reasonFor(thrown, this.preprocessor.file.name, rangeOf(work.model)));
    }
    return undefined;
  }

  /** Returns whether another attempt could do better. */
  private judge(work: Work, { text, excuse, flaw }: Proposal, fileScope: FileScope, range: Region): boolean {
    const { conversion, original } = work;
    const { name: fileName } = this.preprocessor.file;
    let model: FunctionModel | undefined;
    try {
      const models = modelsIn(fileScope, range);
      if (models.length !== 1) throw new Kept("unproved", NOWHERE, "the changed text is not one function");
      checkEquivalence(work.model, (model = models[0]));
      work.attempts = this.reader.survey(model, range, this.style).attempts[Symbol.iterator]();
    } catch (thrown) {
      const reason = reasonFor(thrown, fileName, rangeOf(work.model));
      const own = model ? reason : new Kept("unproved", NOWHERE, `after the change, ${reason.message}`);
      this.refuse(work, own.reason === "unproved" && excuse ? excuse : own);
      return !["unknown-name", "configuration", "unsupported"].includes(own.reason);
    }
    work.flaw ??= flaw && new Kept(flaw.reason, originalOffset(work, flaw.offset), flaw.message);
    work.model = model;
    conversion.flaw = work.flaw ?? halfConverted(work);
    conversion.reason = undefined;
    const added = (form: string): number =>
      [model, original].map(({ defers }) => defers.filter((each) => each.form === form).length).reduce((a, b) => a - b);
    conversion.accepted = {
      text,
      gotos: gotosIn(model),
      defers: added("defer") + added("defer_return"),
      usesKeyword: added("defer") > 0 && this.style.keyword === "defer",
      usesExtensions: added("defer_return") > 0,
    };
    return true;
  }

  /** Returns whether there was anything to try. */
  round(): boolean {
    const trials = this.work.flatMap((work) => {
      const proposal = this.nextProposal(work);
      return proposal ? { work, proposal } : [];
    });
    if (trials.length === 0) return false;
    const changes = trials.map(({ work: { conversion }, proposal: { text } }) => ({
      start: conversion.start,
      end: conversion.end,
      text,
    }));
    const preprocessor = this.reader.read(applyChanges(this.preprocessor.file.text, changes));
    const fileScope = new FileScope(preprocessor);
    let shift = 0;
    this.work = trials.flatMap(({ work, proposal }, at) => {
      const { start, end, text } = changes[at];
      const range = { start: start + shift, end: start + shift + text.length };
      shift += text.length - (end - start);
      if (preprocessor.problems.length === 0) return this.judge(work, proposal, fileScope, range) ? work : [];
      this.refuse(work, new Kept("unproved", NOWHERE, `after the change, ${preprocessor.problems[0].message}`));
      return [];
    });
    return true;
  }
}

export function convertFunctions(preprocessor: Preprocessor, hints: Hint[], reader: ModelReader): Conversion[] {
  const converter = new Converter(preprocessor, reader);
  converter.start(hints);
  for (let round = 0; round < MOST_ROUNDS && converter.round(); round++);
  return converter.conversions.filter(({ accepted, reason }) => accepted ?? reason);
}
