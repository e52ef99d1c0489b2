// One version of the text in an editor, with the way in which its build reads it. Every feature takes one.
import type { PipelineOptions } from "../pipeline/pipeline";
import type { Host } from "../preprocess/directives/header-search";
import { Preprocessor } from "../preprocess/directives/preprocessor";
import { SourceFile } from "../scan/source";

export interface Draft {
  /** In UTF-8. */
  file: SourceFile;
  /** One for each command that compiles it. A refactoring has to hold for all; the other features show the first. */
  readings: PipelineOptions[];
  host: Host;
}

export function draftOf(fileName: string, text: string, readings: PipelineOptions[], host: Host): Draft {
  return {
    file: new SourceFile(fileName, Buffer.from(text, "utf8"), "bytes"),
    // The editor has decoded the text, whatever its encoding is on disk.
    readings: readings.map((options) => ({ ...options, fileName, encoding: "bytes" })),
    host,
  };
}

/** The pass notes each `#line` in the file that it is given, so it gets one of its own. */
export function preprocessDraft({ file, readings: [options], host }: Draft, content = file.content): Preprocessor {
  return new Preprocessor(new SourceFile(file.name, content, "bytes"), options, host, options.includer);
}
