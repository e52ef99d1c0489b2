// Lowers one source for a compiler whose preprocessor cdefer does not know: source mode, with the command's own
// `-I` and `-D`. The compiler gets a copy in another folder, and no new option unless the source calls for one.
import { realpathSync } from "node:fs";
import { dirname, relative } from "node:path";
import { statusOf } from "../../host/files";
import { INCLUDE_DIR } from "../../host/installation";
import { runPipeline } from "../../pipeline/pipeline";
import { Rope } from "../../print/output";
import { encodeText, narrow } from "../../scan/encoding";
import { SourceFile } from "../../scan/source";
import { warnOfHeaders } from "../../pipeline/untranspiled-headers";
import type { Argument } from "../arguments/arguments";
import { argumentsOfVariables } from "../arguments/compiler";
import { readingOptions } from "../arguments/reading-options";
import { FilesRead } from "../detect/file-properties";
import { type Job, type TranslationUnit, untouched } from "../job";
import { dialectFlags } from "./preprocess";
import { headerNamed } from "../detect/include-summary";

/** The way from one folder to another, with no symbolic link on it. */
export function pathBetween(from: string, to: string): string {
  return relative(realpathSync.native(from), realpathSync.native(to));
}

/**
 * Gives the headers beside the source a path that leads to them, `prefix`. `-I` would also let them hide the system's, so it is kept
 * for the header that a macro names.
 */
function anchorIncludes(saved: Buffer, folder: string, prefix: string): { text: Buffer; needs: string[] } {
  const { content, widen } = narrow(saved);
  const file = new SourceFile("", content);
  const pieces: string[] = [];
  let [copied, needsFolder] = [0, false];
  for (const { name, rest, end, start } of file.directives) {
    const operand = file.text.slice(rest, end);
    const header = name === "include" ? headerNamed(operand) : undefined;
    needsFolder ||= name === "include" ? !header : /__has_include\s*\(\s*"/.test(file.text.slice(start, end));
    if (!header?.isQuoted || /^([\\/]|\w:)/.test(header.name)) continue;
    if (!statusOf(`${folder}/${file.decode(header.name)}`)?.isFile()) continue;
    if (/["\r\n]/.test(prefix)) needsFolder = true;
    else pieces.push(file.text.slice(copied, (copied = rest + operand.indexOf('"') + 1)), `${encodeText(prefix)}/`);
  }
  const text = widen(Buffer.from(pieces.join("") + file.text.slice(copied), "latin1"));
  return { text, needs: needsFolder ? [`-I${folder}`] : [] };
}

export function lowerSource(job: Job, source: Argument): TranslationUnit {
  const unit: TranslationUnit = { ...untouched(source), form: "source" };
  const content = job.contentOf(source);
  if (!content) return unit;
  const options = {
    ...readingOptions([...job.args, ...argumentsOfVariables(job.compiler)]),
    ...job.options,
    fileName: source.value,
  };
  const outcome = runPipeline(content, options, job.host);
  // The wrapper itself sees to <stddefer.h>.
  const asks = new FilesRead(outcome.headers).have("asksForDialect");
  const told = asks ? { ...options, includeDirs: [...(options.includeDirs ?? []), INCLUDE_DIR] } : options;
  const { output, diagnostics } = warnOfHeaders(asks ? runPipeline(content, told, job.host) : outcome, told, job.host);
  const needs = asks ? dialectFlags(job.compiler) : [];
  if (!output) return { ...unit, state: "refused", diagnostics };
  if (output.is(content)) return { ...unit, diagnostics, needs };
  const folder = job.host.identify(dirname(source.value));
  // cc65 finds no header by an absolute path. Every temporary file is as deep as any other.
  const isCc65 = /c[cl]65(\.exe)?$/.test(job.compiler.path);
  const prefix = isCc65 ? pathBetween(dirname(job.context.scratch.write("place", "")), folder) : folder;
  const copy = anchorIncludes(output.bytes, folder, prefix);
  return { ...unit, state: "lowered", text: new Rope([copy.text]), diagnostics, needs: [...copy.needs, ...needs] };
}
