// Prints one file, region by region. Nothing is written until something has to change.
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { directivePatches, featureDefinition } from "./dialect-directives";
import type { Rope } from "./output";
import { type Patch, patched } from "./patch";
import { type LineStyle, type Mark, Writer } from "./writer";

export class Printer {
  private readonly hasMarkers: boolean;
  private readonly style: LineStyle;
  private readonly directives: Patch[];
  private writer: Writer | undefined = undefined;
  private written = 0;

  constructor(
    private readonly preprocessor: Preprocessor,
    private readonly isPreprocessed: boolean,
    lineDirectives: boolean,
    private readonly marks: Mark[] | undefined,
  ) {
    this.hasMarkers = isPreprocessed && preprocessor.file.directives[0]?.isLineMarker === true;
    this.style = !lineDirectives ? "none" : this.hasMarkers ? "marker" : "directive";
    this.directives = directivePatches(preprocessor, this.hasMarkers && !lineDirectives);
  }

  get hasStarted(): boolean {
    return this.writer !== undefined;
  }

  private start(usesDefer: boolean): Writer | undefined {
    const { preprocessor, directives } = this;
    const preamble = this.isPreprocessed ? [] : featureDefinition(preprocessor, usesDefer);
    if (!usesDefer && directives.length + preamble.length === 0) return undefined;
    const writer = new Writer(preprocessor.file, this.style, this.marks);
    writer.addEverywhere(directives);
    writer.write(preamble);
    this.written = preprocessor.file.begin;
    return writer;
  }

  /** `guards` are patches on the directives of the same region. */
  print(patches: Patch[], guards: Patch[]): void {
    if (patches.length === 0) return;
    const writer = (this.writer ??= this.start(true) as Writer);
    const { end } = patches[patches.length - 1];
    writer.addEverywhere(guards);
    writer.write(patched(this.written, end, patches));
    this.written = end;
  }

  /** Undefined when the file needs no change. */
  finish(): Rope | undefined {
    const writer = this.writer ?? this.start(false);
    writer?.write(patched(this.written, this.preprocessor.file.text.length, []));
    return writer?.finish();
  }
}
