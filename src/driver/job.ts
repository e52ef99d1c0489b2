// One command of a compiler, and what becomes of each of its sources.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { Failure } from "../host/failure";
import { readIfPresent } from "../host/files";
import { DiskHost } from "../host/headers";
import type { Completion } from "../host/process";
import type { Scratch } from "../host/scratch";
import type { TranspileOptions } from "../config/options";
import type { Rope } from "../print/output";
import { type Argument, type ArgumentKind, ofKind, valuesOf, withOptions, wordsOf } from "./arguments/arguments";
import type { Compiler } from "./arguments/compiler";
import type { Asking } from "./steps";
import { responseFile } from "./arguments/words";

/** Where a command runs. */
export interface ProcessContext {
  scratch: Scratch;
  /** The process serves many commands, so it pays to learn what the later ones can use. */
  isResident: boolean;
  usesColour(): boolean;
}

export interface TranslationUnit {
  source: Argument;
  /** `macros` has only its includes and conditions resolved, `expanded` is preprocessed, and `source` is neither. */
  form: "macros" | "expanded" | "source";
  /** `plain` has no defer. It may still ask for <stddefer.h> or the feature macro. */
  state: "plain" | "asks for dialect" | "lowered" | "refused";
  /** Undefined when the source could not be read or preprocessed. */
  text: Rope | undefined;
  diagnostics: Diagnostic[];
  /** What the preprocessor said, if the compiler will not say it again. */
  remarks: Buffer;
  /** The preprocessor's exit status. */
  status: number;
  /** Options that the compiler needs for this text. */
  needs: string[];
}

export const NOTHING = Buffer.alloc(0);

export function untouched(source: Argument): TranslationUnit {
  return {
    source,
    form: "expanded",
    state: "plain",
    text: undefined,
    diagnostics: [],
    remarks: NOTHING,
    status: 0,
    needs: [],
  };
}

/** A command that came in a response file may be too long for the system. */
const LONGEST_COMMAND = 30_000;

/** Options that change the form of the preprocessor's output, or add to it. */
const SHAPES_OUTPUT = /^-(P|C|CC|d[A-Z]|v+|run|fminimize-whitespace|fkeep-system-includes)$/;

/** Each run of gcc adds a rule to the file that one of these names. */
export const DEPFILE_VARIABLES = ["DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"];

/** Each run of clang adds to a log. */
const LOG_VARIABLES = ["CC_PRINT_OPTIONS", "CC_PRINT_HEADERS", "CC_PRINT_PROC_STAT", "CC_LOG_DIAGNOSTICS"];

/** The words before a command that take some variables from its environment. */
export function unsetting(variables: string[]): string[] {
  const set = variables.filter((name) => process.env[name] !== undefined);
  return set.length === 0 || process.platform === "win32" ? [] : ["env", ...set.flatMap((name) => ["-u", name])];
}

/** Node has already replaced the bytes of an argument that is not UTF-8, so the compiler would get another. */
export function checkEncoding(words: string[]): void {
  const damaged = words.find((word) => word.includes("\ufffd"));
  if (damaged !== undefined) throw new Failure(`the argument '${damaged}' is not UTF-8, and cannot be passed on`);
}

export class Job {
  readonly host: DiskHost;
  /** Standard input, if it is a source. */
  input: Buffer | undefined = undefined;

  constructor(
    public compiler: Compiler,
    public args: Argument[],
    readonly options: TranspileOptions,
    readonly context: ProcessContext,
  ) {
    this.host = new DiskHost(options.encoding);
  }

  contentOf({ value }: Argument): Buffer | undefined {
    return value === "-" ? this.input : readIfPresent(value);
  }

  /** The words as they can be given to the compiler. */
  packed(words: string[]): string[] {
    checkEncoding(words);
    const { family, isMsvcStyle } = this.compiler;
    if (family === "other" || words.join(" ").length <= LONGEST_COMMAND) return words;
    return [`@${this.context.scratch.write("arguments", responseFile(words, isMsvcStyle))}`];
  }

  /** What `-D` defines, as directives. */
  get definitions(): Buffer {
    return Buffer.from(
      valuesOf(this.args, "-D")
        .map((value) => `#define ${value.replace("=", " ")}\n\n`)
        .join(""),
    );
  }

  /** The options that may decide what the preprocessor reads, and those of some more kinds. */
  readingWords(...kinds: ArgumentKind[]): string[] {
    const { args, compiler } = this;
    // cl cannot use a precompiled header while it only preprocesses.
    const isKept = ({ kind, flag }: Argument): boolean =>
      kind === "forced" ? flag === "-include" || !compiler.isMsvcStyle : !SHAPES_OUTPUT.test(flag);
    const words = wordsOf(ofKind(args, "other", ...kinds).filter(isKept));
    return compiler.family === "clang" ? [...words, "-Qunused-arguments"] : words;
  }

  /** Puts a question to the compiler. */
  *ask(words: string[], meanwhile?: () => void): Asking<Completion> {
    const start = [...unsetting([...DEPFILE_VARIABLES, ...LOG_VARIABLES]), ...this.compiler.questionCommand];
    return yield { kind: "run", command: [...start, ...this.packed(words)], meanwhile };
  }

  /** Some compilers, such as cl65, apply an option only to the files after it. */
  withOptions(args: Argument[], options: string[]): string[] {
    return withOptions(args, options, this.compiler.family === "other" ? "source" : "end");
  }

  /** Options of gcc's kind, as this compiler takes them. */
  gnuOptions(...options: string[]): string[] {
    return this.compiler.isMsvcStyle ? options.map((option) => `/clang:${option}`) : options;
  }
}
