// What unwinding adds to a region besides its functions' defers: its calls, and the runtime before its first use.
import { isKeyword } from "../../grammar/keywords";
import type { FileScope } from "../analyze/names/file-scope";
import { type Target, targetOf } from "../analyze/unwind/target";
import { startOfPragmas } from "../analyze/unwind/declaration-pragmas";
import type { Edits } from "../lower/edits";
import { lowerCall } from "../lower/unwind/calls";
import { runtimeLines } from "../lower/unwind/runtime";
import type { IfGroup, Preprocessor } from "../preprocess/directives/preprocessor";
import type { Stream } from "../preprocess/expand/stream";
import { isName } from "../parse/declaration-fragments";
import type { Patch } from "../print/patch";
import { fileLiteral } from "../print/writer";

export class Runtime {
  readonly target: Target;
  /** The branches of the file that have it. */
  private readonly written = new Set<IfGroup | undefined>();

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly fileScope: FileScope,
    private readonly isPreprocessed: boolean,
  ) {
    this.target = targetOf(preprocessor, isPreprocessed);
  }

  lowerCalls({ tokens, file }: Stream, calls: number[], edits: Edits): void {
    for (const at of calls) {
      const { start } = tokens[at];
      const name = (): string => file.lines.renumberingAt(start).literal ?? fileLiteral(file.name);
      const place = this.isPreprocessed ? `${name()}, ${file.lines.presumedLine(start)}` : "__FILE__, __LINE__";
      lowerCall(tokens, at, place, edits);
    }
  }

  /** A macro that only renames a member does so in the program too, and has to stay. */
  private isRedefined(word: string): boolean {
    const { table } = this.preprocessor;
    return (table.definitions(word) ?? []).some(({ definition: { parameters, body } }) => {
      const renames = body.length === 1 && isName(body[0]) && !table.definitions(body[0].text);
      return isKeyword(word) || (!parameters && !renames);
    });
  }

  /** The patch that puts it before a region, unless every configuration that has the region has it by then. */
  patchesAt(start: number, branch: IfGroup | undefined): Patch[] {
    for (let outer = branch; ; outer = outer.section.parent) {
      if (this.written.has(outer)) return [];
      if (!outer) break;
    }
    this.written.add(branch);
    // A header that was lowered on its own can have brought it into preprocessed text, where no macro guards it.
    const { file } = this.preprocessor;
    const isDeclared = (name: string): boolean =>
      this.isPreprocessed && file.mentions(name) && this.fileScope.lookup(name).some(({ offset }) => offset < start);
    const lines = runtimeLines(this.target, isDeclared, (word) => this.isRedefined(word));
    const at = startOfPragmas(file, start) ?? start;
    return [{ start: at, end: at, parts: lines.map((text) => ({ kind: "directive", text })) }];
  }
}
