// Collects the errors of one function. An error that involves an open conditional may hold in some configurations
// only, so it makes the function be analysed again for each.
import { error, type Place, placeOf, type Problem, Refusal, type Remark } from "../../diagnostics/problem";
import { type Branch, split } from "../../preprocess/conditions/conditional";
import type { Stream } from "../../preprocess/expand/stream";
import { Flag } from "../../scan/token";

/** For a token that a macro wrote, a note at that macro's definition. */
export function macroNotes({ tokens, session, versionAt }: Stream, at: number): Remark[] {
  const { call, flags, text } = tokens[at];
  if (!call || !(flags & Flag.FromMacro)) return [];
  const state = session.table.at(call.name, versionAt(call.start));
  const macro = state.kind === "defined" ? state.macro : session.table.definitions(call.name)?.[0];
  return macro ? [{ place: macro.place, message: `'${text}' comes from macro '${call.name}'` }] : [];
}

export class Reporter {
  readonly warnings: Problem[] = [];
  private readonly problems: Problem[] = [];

  constructor(private readonly stream: Stream) {}

  place(at: number): Place {
    return placeOf(this.stream.file, this.stream.tokens[at]);
  }

  note(at: number, message: string): Remark {
    return { place: this.place(at), message };
  }

  /** `branches` are those of the statements concerned. */
  error(code: string, at: number, message: string, notes: Remark[], ...branches: (Branch | undefined)[]): void {
    const branch = branches.find(Boolean);
    if (branch) throw split(branch);
    this.problems.push(error(code, this.place(at), message, ...macroNotes(this.stream, at), ...notes));
  }

  /** Ends the work on the function if anything was reported. */
  finish(): void {
    if (this.problems.length > 0) throw new Refusal(...this.problems);
  }
}
