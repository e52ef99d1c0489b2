// What a directive says, as far as no macro can change it. A header's are read once, however often it is walked.
import type { Place } from "../../diagnostics/problem";
import { Kind } from "../../scan/lexer";
import type { Directive, SourceFile } from "../../scan/source";
import { isMacroName, Macro, type Origin } from "../table/macro";
import { type Defined, nextId } from "../table/state";

export interface HeaderName {
  name: string;
  quoted: boolean;
}

interface IncludeOperand {
  header: HeaderName | undefined;
  place: Place;
}

export interface ConditionWords {
  /** Its identifiers, apart from `defined`. */
  names: string[];
  /** It has a constant or a probe in it, which may settle it although no name is known. */
  hasConstant: boolean;
}

/** `written` starts with `<` or `"`. */
export function parseHeaderName(file: SourceFile, written: string): HeaderName {
  const end = written.indexOf(written.startsWith("<") ? ">" : '"', 1);
  return { name: file.decode(end < 0 ? written.trim() : written.slice(1, end)), quoted: !written.startsWith("<") };
}

export class Directives {
  private static readonly known = new WeakMap<SourceFile, Directives>();
  /** For each directive, what its kind calls for. */
  private readonly readings: (Defined | IncludeOperand | ConditionWords | undefined)[];

  private constructor(private readonly file: SourceFile) {
    this.readings = new Array<undefined>(file.directives.length).fill(undefined);
  }

  static of(file: SourceFile): Directives {
    let directives = this.known.get(file);
    if (!directives) this.known.set(file, (directives = new Directives(file)));
    return directives;
  }

  /** A `#define` gives the same state each time, so including a header again adds no choice between equal macros. */
  definition(directive: Directive, origin: Origin): Defined | undefined {
    const { index, subject } = directive;
    const state = this.readings[index] as Defined | undefined;
    if (state?.macro.origin === origin) return state;
    if (!isMacroName(subject)) return undefined;
    const macro = new Macro(subject, directive, origin);
    return (this.readings[index] = { kind: "defined", id: nextId(), macro, alone: [macro] });
  }

  /** `header` is undefined for an `#include` whose operand is a macro. */
  inclusion({ index, start, rest, end }: Directive): IncludeOperand {
    if (this.readings[index]) return this.readings[index] as IncludeOperand;
    const { file } = this;
    const first = file.firstToken(rest, end);
    const header =
      first?.kind === Kind.Identifier ? undefined : parseHeaderName(file, file.text.slice(first?.start ?? end, end));
    return (this.readings[index] = { header, place: { file, offset: first?.start ?? start } });
  }

  conditionWords({ index, rest, end }: Directive): ConditionWords {
    if (this.readings[index]) return this.readings[index] as ConditionWords;
    const words: ConditionWords = { names: [], hasConstant: false };
    const lexer = this.file.lexer(rest, end);
    for (let kind = lexer.next(); kind !== Kind.End; kind = lexer.next()) {
      const name = kind === Kind.Identifier ? lexer.spelling : "defined";
      if (name !== "defined") words.names.push(name);
      words.hasConstant ||= kind === Kind.Number || kind === Kind.Literal || name === "stddefer" || name === "_Defer";
    }
    return (this.readings[index] = words);
  }
}
