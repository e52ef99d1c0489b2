// A panic passes over the defers of a function that was lowered without unwinding, so a program must not have both.
import type { FunctionModel } from "../analyze/flow/model";
import type { Diagnostic, Location } from "../diagnostics/diagnostic";
import { locate } from "../diagnostics/problem";
import type { Preprocessor } from "../preprocess/directives/preprocessor";

/** How one file stands to unwinding. */
export class Unwinding {
  /** Where it is turned on. */
  readonly on: Location | undefined;
  /** The first defer that a panic would not run. */
  lacking: Location | undefined = undefined;
  private readonly from: number;

  constructor({ file, unwindFrom }: Preprocessor) {
    this.from = unwindFrom;
    this.on = unwindFrom < Infinity ? locate({ file, offset: Math.max(unwindFrom, file.begin) }) : undefined;
  }

  note({ defers, definition, stream: { file, tokens } }: FunctionModel): void {
    if (this.lacking || defers.length === 0 || tokens[definition.body.last].start >= this.from) return;
    this.lacking = locate({ file, offset: tokens[defers[0].statement.first].start });
  }

  /** `on` can be in another file of the program. */
  warnings(on: Location | undefined): Diagnostic[] {
    if (!on || !this.lacking) return [];
    const message =
      "a panic cannot run this defer, which is lowered without unwinding; start the file with '#pragma cdefer unwind', or pass --unwind";
    const notes = [{ ...on, message: "unwinding is on here" }];
    return [{ severity: "warning", code: "mixed-unwind", message, ...this.lacking, notes }];
  }
}
