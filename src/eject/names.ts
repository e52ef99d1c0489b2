// Gives the generated names of a lowered file the spelling that a programmer would have chosen. This comes after the
// printing, because only then is it known which names each function uses.
//
//     cdefer_result = -2; goto cdefer_fclose_in;   ->   result = -2; goto out_fclose_in;
import { isKeyword } from "../../grammar/keywords";
import type { TextChange } from "../adopt/changes";
import { realigned } from "../adopt/rewrite/columns";
import { FileScope } from "../analyze/names/file-scope";
import { findRegions } from "../parse/regions";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { isLibraryValue } from "../preprocess/directives/standard-library";
import { findTriggers } from "../preprocess/table/triggers";
import { Kind } from "../scan/lexer";
import type { Region, SourceFile } from "../scan/source";
import { bracketStep, splitAt, type Token } from "../scan/token";

const PREFIX = /^cdefer\d*_/;

const NEUTRAL_LABEL = /^(out|done|clean(_?up)?|exit|end|finish(ed)?|finally|leave|bail(out)?)(?![a-z])/i;
const FAILURE_LABEL = /^((on_)?err(or)?|fail(ed|ure)?)(?![a-z])/i;
const LONGEST_LABEL = 26;

const SYNONYMS = new Map([
  ["result", ["result", "ret", "retval", "rc"]],
  ["exit", ["exit_path"]],
  ["type", ["result_type"]],
  ["index", ["byte_index"]],
  ["string", ["stringify"]],
]);

/** The tokens of a range, with the operands of each directive after it. */
function wordsIn(file: SourceFile, { start, end }: Region): Token[] {
  const directives = new Map(file.directivesIn(start, end).map((each) => [each.start, each]));
  return file.tokensIn(start, end).flatMap((token) => [token, ...(directives.get(token.start)?.operands ?? [])]);
}

function gotoTargets(tokens: Token[]): string[] {
  return tokens.flatMap(({ text, kind }, at) =>
    kind === Kind.Identifier && tokens[at - 1]?.text === "goto" ? text : [],
  );
}

interface LabelStyle {
  /** What the file's labels start with. */
  word: string;
  /** The file also has it as a whole label. */
  standsAlone: boolean;
}

function labelStyleOf(labels: string[]): LabelStyle {
  for (const pattern of [NEUTRAL_LABEL, FAILURE_LABEL]) {
    const counts = new Map<string, number>();
    for (const word of labels.flatMap((each) => pattern.exec(each)?.[0] ?? []))
      counts.set(word, (counts.get(word) ?? 0) + 1);
    const [word] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
    if (word) return { word, standsAlone: labels.includes(word) };
  }
  return { word: "out", standsAlone: false };
}

/** The best first. A long one loses its first words, which are mostly a library's prefix. */
function labelsFor(stem: string, { word, standsAlone }: LabelStyle, isOnly: boolean): string[] {
  if (stem === "end") return [word, "end", "done"];
  if (stem.startsWith("after_")) return [stem];
  const parts = stem.split(/_+/);
  const forms = parts.map((_, at) => [word, ...parts.slice(at)].join("_"));
  const isLong = forms[0].length > LONGEST_LABEL;
  const fitting = forms.find(({ length }) => length <= LONGEST_LABEL) ?? forms[0];
  return [...(isOnly && (standsAlone || isLong) ? [word] : []), fitting, forms[0]];
}

/** `3_of_i` is the copy of `i` for the third defer, and `3_armed` its flag. */
function variablesFor(stem: string): string[] {
  const copied = /^\d+_of_(.*)/.exec(stem)?.[1];
  const plain = stem.replace(/^exit_(\d+)$/, "exit_path_$1").replace(/^(\d+)_(.*)/, "$2_$1");
  return copied ? [`saved_${copied}`] : (SYNONYMS.get(stem) ?? [plain]);
}

function firstFree(candidates: string[], isFree: (name: string) => boolean): string {
  let name = candidates.find(isFree);
  for (let number = 2; !name; number++) name = [`${candidates.at(-1)}_${number}`].find(isFree);
  return name;
}

class Renamer {
  private readonly file: SourceFile;
  private readonly scopes: FileScope[];
  private readonly words: Token[];
  private readonly style: LabelStyle;
  /** The names that are known outside of one function's body: macros, and the types of results. */
  private readonly globals = new Map<string, string>();

  constructor(
    private readonly readings: Preprocessor[],
    private readonly original: SourceFile,
  ) {
    this.file = readings[0].file;
    this.scopes = readings.map((each) => new FileScope(each));
    this.words = wordsIn(this.file, { start: this.file.begin, end: this.file.text.length });
    this.style = labelStyleOf(gotoTargets(this.words).filter((name) => !this.isGenerated(name)));
  }

  private get headers(): SourceFile[] {
    return this.readings.flatMap(({ headers }) => [...headers]);
  }

  private isMentioned(text: string): boolean {
    return [this.original, ...this.headers].some((each) => each.mentions(text));
  }

  private isGenerated(name: string): boolean {
    const prefix = PREFIX.exec(name)?.[0];
    return prefix !== undefined && !this.isMentioned(prefix);
  }

  private isReserved(name: string): boolean {
    return isKeyword(name) || isLibraryValue(name) || this.readings.some(({ table }) => table.definitions(name));
  }

  /** What a header declares reaches its includers, and so starts with the header's name. */
  private nameGlobal(name: string): void {
    const base = /([A-Za-z]\w*)[^/\\]*(?<!\.c)$/.exec(this.file.name)?.[1];
    const isMacro = this.file.directives.some((each) => each.name === "define" && each.subject === name);
    const candidates = variablesFor(name.replace(PREFIX, ""))
      .map((each) => (base ? `${base}_${each}` : each))
      .map((each) => (isMacro ? each.toUpperCase() : each));
    const isFree = (each: string): boolean =>
      !this.isReserved(each) && ![...this.globals.values()].includes(each) && !this.isMentioned(each);
    this.globals.set(name, firstFree(candidates, isFree));
  }

  private nameLocals(words: Token[], generated: string[]): Map<string, string> {
    const taken = new Set([...this.globals.values(), ...words.map(({ text }) => text)]);
    const expansions = this.readings.map(({ judge }) => judge.of(words).words);
    // Where a macro cannot be followed, a name has to be as new as the generated one was.
    const mayUse = (name: string): boolean => expansions.some((each) => each?.has(name) ?? this.isMentioned(name));
    const labels = new Set(gotoTargets(words).filter((name) => generated.includes(name)));
    const isFree = (name: string): boolean => !taken.has(name) && !this.isReserved(name) && !mayUse(name);
    const hidesNothing = (name: string): boolean =>
      isFree(name) && this.scopes.every((scope) => scope.lookup(name).length === 0);
    const names = new Map<string, string>();
    for (const name of generated) {
      const stem = name.replace(PREFIX, "");
      const chosen = labels.has(name)
        ? firstFree(labelsFor(stem, this.style, labels.size === 1), isFree)
        : firstFree(variablesFor(stem), hidesNothing);
      taken.add(chosen);
      names.set(name, chosen);
    }
    return names;
  }

  changes(): TextChange[] {
    const uses = this.words.filter(({ text, kind }) => kind === Kind.Identifier && this.isGenerated(text));
    if (uses.length === 0) return [];
    const [first] = this.readings;
    const triggers = { words: new Set(uses.map(({ text }) => text)), braces: findTriggers(first).braces };
    const functions = findRegions(first, triggers).map((region) => wordsIn(this.file, region));
    const inBodies = new Set<number>();
    for (const words of functions) {
      let depth = 0;
      for (const { text, start } of words) {
        depth += "{}".includes(text) ? bracketStep(text) : 0;
        if (depth > 0) inBodies.add(start);
      }
    }
    for (const { text, start } of uses) {
      const isGlobal = !inBodies.has(start) || first.table.definitions(text) !== undefined;
      if (isGlobal && !this.globals.has(text)) this.nameGlobal(text);
    }
    const spellings = new Map<number, string>();
    for (const words of functions) {
      const own = words.filter(({ text }) => triggers.words.has(text) && !this.globals.has(text));
      const names = this.nameLocals(words, [...new Set(own.map(({ text }) => text))]);
      for (const { start, text } of own) spellings.set(start, names.get(text) as string);
    }
    return uses.flatMap((use, at) => {
      const renamed = {
        start: use.start,
        end: use.end,
        text: (this.globals.get(use.text) ?? spellings.get(use.start)) as string,
      };
      const limit = uses[at + 1]?.start ?? this.file.text.length;
      return [renamed, ...(use.text.replace(PREFIX, "") === "result" ? this.realign(renamed, limit) : [])];
    });
  }

  /** The lines of `result = E;` still have the columns of `return E;`. */
  private realign(renamed: TextChange, limit: number): TextChange[] {
    const { file } = this;
    const [operator, ...rest] = file.tokensIn(renamed.end, limit);
    const [operand] = operator?.text === "=" ? splitAt(rest, ";") : [];
    if (!operand?.length) return [];
    const [{ start }, { end }] = [operand[0], operand[operand.length - 1]];
    const lead = file.text.slice(file.lines.lineStart(renamed.start), renamed.start);
    const before = `${lead.replace(/\{ $/, "")}return `;
    return [{ start, end, text: realigned(file.text.slice(start, end), before, `${lead}${renamed.text} = `) }];
  }
}

/** `readings` are of the lowered text, one for each way in which the build reads it. */
export function renameGenerated(readings: Preprocessor[], original: SourceFile): TextChange[] {
  return new Renamer(readings, original).changes();
}
