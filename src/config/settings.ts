// What the command line has chosen.
import type { TranspileOptions } from "./options";

export interface Settings {
  options: TranspileOptions;
  /** The compiler that preprocesses, as a command and its arguments. Undefined in source mode. */
  preprocessor?: string[];
  /** `-p`: a compilation database, or its folder. */
  database?: string;
  output?: string;
  outDir?: string;
  root?: string;
  depfile?: string;
  dependOnMissing?: boolean;
  check?: boolean;
  watch?: boolean;
}
