// The pass for one main file: its options, its forced includes, the file that includes it if it is a header, and
// itself.
import type { TranspileOptions } from "../../config/options";
import type { SourceFile } from "../../scan/source";
import type { Header, Host } from "./header-search";
import { DIALECT_MACROS, optionMacros } from "./predefined";
import { EXTERNAL } from "../table/state";
import { DirectivePass } from "./directive-pass";

export type { IfSection, IfGroup, MissingHeader, Reached, Inclusion } from "./records";

/** A place where a header is included. The header is read with the macros that it has there. */
export interface IncluderContext {
  /** The file that includes it, directly or not. */
  source: SourceFile;
  /** How often that file has included the header before. */
  inclusion: number;
  /** Names that the header's own conditions take as unknown, so that its output does not serve this includer alone. */
  openNames: ReadonlySet<string>;
  /** Macros of the includer that the header is read without. */
  ignored?: Iterable<string>;
}

export class Preprocessor extends DirectivePass {
  /** The version before the file's first line. */
  startVersion = 0;
  private hasStarted = false;
  private inclusionsToPass: number;
  private readonly commandLine: Header;

  constructor(
    file: SourceFile,
    options: TranspileOptions & { openNames?: ReadonlySet<string> },
    host: Host,
    private readonly includer?: IncluderContext,
  ) {
    super(file, options, host);
    this.commandLine = { file: optionMacros(options), next: undefined, isSystem: false };
    this.inclusionsToPass = includer?.inclusion ?? 0;
    this.openNames = options.openNames ?? includer?.openNames;
    if (options.extensions) this.switchOn("extensions");
    if (options.unwind) this.switchOn("unwind");
    this.preprocess({ ...this.commandLine, file: DIALECT_MACROS }, "dialect", 1);
    this.preprocess(this.commandLine, "option", 1);
    for (const name of options.forcedIncludes ?? []) {
      if (!this.isStopped) this.include(name, true, this.commandLine, { file, offset: file.begin }, "-include", 0);
    }
    const source = includer?.source;
    if (source && !this.isStopped) {
      this.headers.add(source);
      this.preprocess({ file: source, next: undefined, isSystem: false }, "user", 1);
    }
    if (!this.isStopped) this.preprocessMain(undefined);
  }

  private preprocessMain(next: Header["next"]): void {
    this.hasStarted = true;
    for (const name of this.includer?.ignored ?? []) this.table.set(name, EXTERNAL);
    this.startVersion = this.table.latestVersion;
    this.preprocess({ file: this.file, next, isSystem: false }, "user", 0);
    this.isStopped = true;
  }

  /** Whether a header is the main file, met before its turn. An umbrella header that is forced in does that too. */
  private isAwaited({ name }: SourceFile): boolean {
    const { host } = this;
    return !this.hasStarted && host.identify(name) === host.identify(this.file.name);
  }

  protected override enter(header: Header, depth: number): void {
    if (this.isAwaited(header.file) && this.inclusionsToPass-- === 0) this.preprocessMain(header.next);
    else super.enter(header, depth);
  }

  /** Whether the compiler finds a <stddefer.h> with the folders that cdefer was given. */
  get hasDeferHeader(): boolean {
    return this.search.find("stddefer.h", false, this.commandLine, false) !== undefined;
  }

  /** One of the standard headers, which are not read otherwise. */
  readStandard(name: string): SourceFile | undefined {
    return this.search.readSystem(name);
  }
}
