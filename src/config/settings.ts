// What the command line has chosen.
import type { SourceFile } from "../scan/source";
import type { TranspileOptions } from "./options";

export interface Settings {
  options: TranspileOptions;
  /** The compiler that preprocesses, as a command and its arguments. Undefined in source mode. */
  preprocessor?: string[];
  /** `-p`: a compilation database, or its folder. */
  database?: string;
  /** Picks the headers whose includers matter for all of their text, though they hold no defer. */
  readsWholeHeader?(header: SourceFile): boolean;
  output?: string;
  outDir?: string;
  root?: string;
  depfile?: string;
  dependOnMissing?: boolean;
  check?: boolean;
  watch?: boolean;
}
