// The library: `import { transpile } from "cdefer"`.
import type { Diagnostic } from "./diagnostics/diagnostic";
import { DiskHost } from "./host/headers";
import { useTreeSitter } from "./host/tree-sitter";
import type { TranspileOptions } from "./config/options";
import { runPipeline } from "./pipeline/pipeline";
import { warnOfHeaders } from "./pipeline/untranspiled-headers";
import { whyInvalid } from "./pipeline/validation";

export { adopt, type AdoptOptions, type AdoptResult } from "./api/adopt";
export type { AdoptedFunction, AdoptNote, AdoptReason, KeptCode } from "./adopt/report";
export type { Diagnostic, Fix, Location, Note } from "./diagnostics/diagnostic";
export type { MacroOption, TranspileOptions } from "./config/options";

useTreeSitter();

export interface TranspileResult<Code> {
  /** Undefined when a diagnostic is an error. */
  code: Code | undefined;
  diagnostics: Diagnostic[];
}

/**
 * Lowers every `defer` in one C file. A string gives a string, and bytes give bytes in the same encoding.
 * Headers are read from disk. Faults in the C are diagnostics; only invalid options throw.
 */
export function transpile(source: string, options?: TranspileOptions): TranspileResult<string>;
export function transpile(source: Uint8Array, options?: TranspileOptions): TranspileResult<Uint8Array>;
export function transpile(
  source: string | Uint8Array,
  options: TranspileOptions = {},
): TranspileResult<string | Uint8Array> {
  const isText = typeof source === "string";
  const reason =
    isText || ArrayBuffer.isView(source) ? whyInvalid(options) : "the source must be a string or a Uint8Array";
  if (reason) throw new TypeError(reason);
  const content = isText
    ? Buffer.from(source, "utf8")
    : Buffer.from(source.buffer, source.byteOffset, source.byteLength);
  const host = new DiskHost(options.encoding);
  const { output: rope, diagnostics } = warnOfHeaders(runPipeline(content, options, host), options, host);
  const output = rope?.bytes;
  return { code: output === content ? source : isText ? output?.toString("utf8") : output, diagnostics };
}
