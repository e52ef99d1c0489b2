// What expansions need to know of a file's macros.
import type { SourceFile } from "../../scan/source";
import type { UnreadHeaders } from "../directives/unread-headers";
import type { Judge } from "../judge/judge";
import type { MacroTable } from "../table/table";

export interface Macros {
  /** The main file. */
  file: SourceFile;
  table: MacroTable;
  judge: Judge;
  unread: UnreadHeaders;
}

/** What the expansions for one function, or one declaration, have in common. Its file is the one that holds them. */
export interface Session extends Macros {
  produced: number;
  /** The name of the macro that the output defines to stringify what only the compiler can expand. */
  stringifier: string;
}
