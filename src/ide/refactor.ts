// `cdefer adopt` for the function at the cursor.
import { findCandidates, findHints } from "../adopt/candidates";
import { adoptFile } from "../adopt/file";
import { modelsIn, reasonFor } from "../adopt/models";
import { FileScope } from "../analyze/names/file-scope";
import { nameOf } from "../analyze/types/head";
import type { Region } from "../scan/source";
import { type Draft, preprocessDraft } from "./draft";
import { offsetAt, rangeAt, type RangeEdit, type TextPosition } from "./positions";

/** The edits, or the reason why the function has to stay as it is. */
type RefactoringResult = { edits: RangeEdit[] } | { reason: string };

export type Refactoring = { title: string } & RefactoringResult;

/** Editors ask at each move of the cursor, so a function is converted and proved once for a draft. */
export class Refactorings {
  private readonly known = new Map<string, RefactoringResult | undefined>();

  constructor(private readonly draft: Draft) {}

  /** Undefined where there is no function with cleanup to convert. */
  at(position: TextPosition): Refactoring | undefined {
    const { file } = this.draft;
    const offset = offsetAt(file, position);
    const preprocessor = preprocessDraft(this.draft);
    if (preprocessor.problems.length > 0) return undefined;
    const candidates = findCandidates(preprocessor, findHints(file));
    const region = candidates.find(({ start, end }) => start <= offset && offset <= end);
    if (!region) return undefined;
    const title = `Convert this function's ${region.label ? "gotos" : "cleanup"} to defer`;
    let name: string | undefined;
    try {
      const models = modelsIn(new FileScope(preprocessor), region);
      const model = models.find(({ stream, definition }) => offset <= stream.tokens[definition.body.last].end);
      name = model && file.decode(nameOf(model));
    } catch (thrown) {
      return { title, reason: file.decode(reasonFor(thrown, file.name, region).message) };
    }
    if (name === undefined) return undefined;
    const key = `${region.start} ${name}`;
    if (!this.known.has(key)) this.known.set(key, this.convert(name, region));
    const result = this.known.get(key);
    return result && { title, ...result };
  }

  private convert(name: string, region: Region): RefactoringResult | undefined {
    const { file, readings, host } = this.draft;
    const { changes, functions } = adoptFile(file.content, { readings, host, only: name, all: true });
    // Another branch of an `#if` can have a function of the same name, which is converted along with this one.
    if (changes.some(({ start, end }) => start < region.end && region.start < end))
      return { edits: changes.map((change) => ({ range: rangeAt(file, change), newText: file.decode(change.text) })) };
    const reason = functions.find(({ status }) => status === "kept")?.reason;
    return reason && { reason: `line ${reason.line}: ${reason.message}` };
  }
}
