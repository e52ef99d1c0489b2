// `cdefer adopt` for the function at the cursor.
import { findCandidates, findHints } from "../adopt/candidates";
import { adoptFile } from "../adopt/file";
import { modelsIn, reasonFor } from "../adopt/models";
import { FileScope } from "../analyze/names/file-scope";
import { nameOf } from "../analyze/types/head";
import { type Draft, preprocessDraft } from "./draft";
import { offsetAt, rangeAt, type RangeEdit, type TextPosition } from "./positions";

/** With the edits, or with the reason why the function has to stay as it is. */
export type Refactoring = { title: string } & ({ edits: RangeEdit[] } | { reason: string });

/** Undefined where there is no function with cleanup to convert. */
export function convertToDefer(draft: Draft, position: TextPosition): Refactoring | undefined {
  const { file, readings, host } = draft;
  const offset = offsetAt(file, position);
  const preprocessor = preprocessDraft(draft);
  if (preprocessor.problems.length > 0) return undefined;
  const region = findCandidates(preprocessor, findHints(file)).find(
    ({ start, end }) => start <= offset && offset <= end,
  );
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

  const { changes, functions } = adoptFile(file.content, { readings, host, only: name, all: true });
  // Another branch of an `#if` can have a function of the same name, which is converted along with this one.
  if (changes.some(({ start, end }) => start <= offset && offset <= end && start < end))
    return {
      title,
      edits: changes.map((change) => ({ range: rangeAt(file, change), newText: file.decode(change.text) })),
    };
  const reason = functions.find(({ status }) => status === "kept")?.reason;
  return reason && { title, reason: `line ${reason.line}: ${reason.message}` };
}
