// `adopt` for the library: text in, text out.
import type { Diagnostic } from "../diagnostics/diagnostic";
import { DiskHost } from "../host/headers";
import type { TranspileOptions } from "../config/options";
import { whyInvalid } from "../pipeline/validation";
import { adoptFile } from "../adopt/file";
import type { AdoptedFunction } from "../adopt/report";

export interface AdoptOptions extends Omit<TranspileOptions, "lineDirectives" | "preprocessed" | "warnings"> {
  /** Only the function with this name. */
  function?: string;
  /** Convert all that can be proved, and not only what then reads better. */
  all?: boolean;
}

export interface AdoptResult<Code> {
  /** The source itself if nothing converts. Undefined when it cannot be read, as `diagnostics` say. */
  code: Code | undefined;
  /** Those that have cleanup to convert, in the order of the file. */
  functions: AdoptedFunction[];
  diagnostics: Diagnostic[];
}

/**
 * Turns the goto cleanup of one C file into `defer`, in each function where that provably changes nothing.
 * A string gives a string, and bytes give bytes in the same encoding. Only invalid options throw.
 */
export function adopt(source: string, options?: AdoptOptions): AdoptResult<string>;
export function adopt(source: Uint8Array, options?: AdoptOptions): AdoptResult<Uint8Array>;
export function adopt(source: string | Uint8Array, options: AdoptOptions = {}): AdoptResult<string | Uint8Array> {
  const isText = typeof source === "string";
  if (!isText && !ArrayBuffer.isView(source)) throw new TypeError("the source must be a string or a Uint8Array");
  const { function: only, all, ...reading } = options;
  const reason = whyInvalid(reading);
  if (reason) throw new TypeError(reason);
  const content = isText ? Buffer.from(source, "utf8") : Buffer.from(source);
  const host = new DiskHost(options.encoding);
  const { output, functions, diagnostics } = adoptFile(content, { readings: [reading], host, only, all });
  return { code: output === content ? source : isText ? output?.toString("utf8") : output, functions, diagnostics };
}
