// What a caller can choose. These types are part of the public API.

/** `-D` or `-U`. A `define` is spelled as on gcc's command line: `NAME`, `NAME=value` or `NAME(x)=body`. */
export type MacroOption = { define: string } | { undefine: string };

export interface TranspileOptions {
  /** The name for diagnostics and `#line`. Quoted includes are looked up beside it. Default: `<stdin>`. */
  fileName?: string;
  /** Write `#line` directives. Default: true. */
  lineDirectives?: boolean;
  /** Accept the forms of docs/extensions.md without the pragma. */
  extensions?: boolean;
  /** Run defers on a panic, as in docs/unwinding.md, without the pragma. It turns the extensions on too. */
  unwind?: boolean;
  /** `-D` and `-U`, in order. */
  macros?: MacroOption[];
  /** `-I` */
  includeDirs?: string[];
  /** `-iquote` */
  quoteDirs?: string[];
  /** `-isystem` */
  systemDirs?: string[];
  /** `-idirafter` */
  afterDirs?: string[];
  /** Search the system's own folders. Default: true. False is `-nostdinc`. */
  standardDirs?: boolean;
  /** `--sysroot` */
  sysroot?: string;
  /** `-include` */
  forcedIncludes?: string[];
  /** The language standard as gcc spells it, such as `c89` or `gnu17`. Default: any. */
  std?: string;
  /** How to read a file whose meaning depends on its encoding. `bytes` covers UTF-8, Latin-1 and EUC. */
  encoding?: "bytes" | "shift-jis";
  /** The source is a preprocessor's output: no header is read. Default: true when `fileName` ends in `.i`. */
  preprocessed?: boolean;
  /** Warning flags without the `-W`, in order: `all`, `error`, `NAME`, `no-NAME`, and `none` for `-w`. */
  warnings?: string[];
}
