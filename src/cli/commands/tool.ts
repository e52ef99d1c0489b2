// `cdefer tool [OPTIONS] TOOL ARGS...`
import { Repeats } from "../../diagnostics/repeats";
import { formatText } from "../../diagnostics/text";
import { readInvocation } from "../../driver/arguments/invocation";
import { wrapperOptions } from "../../driver/arguments/own-options";
import { Failure } from "../../host/failure";
import { readInput, statusOf, writeStream } from "../../host/files";
import { Scratch } from "../../host/scratch";
import { printDiagnostics, Status } from "../../host/terminal";
import { sourcesListedIn } from "../../project/database";
import { Project } from "../../project/project";
import { narrow } from "../../scan/encoding";
import { SourceFile } from "../../scan/source";
import { optionNeedingSources, readToolCommand, type ToolCommand } from "../../tool/command-line";
import { MappedFile } from "../../tool/mapped-file";
import { runTool } from "../../tool/run";
import { forEachFile } from "../batch";
import { collectInputs, type Inputs, isWithin } from "../inputs";

const USAGE = `Usage: cdefer tool [--extensions] [--unwind] [-WNAME...] [-w] TOOL ARGS...

Runs an analyzer on the lowered code. Its findings name your own files and lines.
cdefer's own options can also be given in CDEFER_FLAGS.

Examples:
  cdefer tool clang-tidy -p build src/main.c
  cdefer tool cppcheck --enable=style -Iinclude src
`;

function inputsOf({ operands, excluded, database, kind }: ToolCommand): Inputs {
  const takesAll = database !== undefined && kind !== "clang-tidy" && !operands.some((path) => /\.[ch]$/.test(path));
  const { files, folders } = collectInputs(takesAll ? sourcesListedIn(database).filter(statusOf) : operands);
  return { files: files.filter((path) => !excluded.some((folder) => isWithin(folder, path))), folders };
}

/** Resolves to the exit code. */
export async function wrapTool(args: string[]): Promise<number> {
  if (args[0] === "--help" || args[0] === "-h") {
    writeStream(1, USAGE);
    return Status.Success;
  }
  const count = args.findIndex((word) => !word.startsWith("-"));
  if (count < 0) throw new Failure("no tool given; try 'cdefer tool clang-tidy -p build in.c'");
  const own = wrapperOptions({ ...readInvocation([]), ownFlags: args.slice(0, count) }, process.env.CDEFER_FLAGS);
  const { extensions, unwind, ...rest } = own.transpile;
  const command = readToolCommand(args.slice(count));
  // An option that is not given is left to the database.
  const options = { ...command.options, ...rest, extensions: extensions || undefined, unwind: unwind || undefined };

  const { files, folders } = inputsOf(command);
  const project = new Project(files, { options, database: command.database }, (path) => path);
  const identify = (path: string): string => project.host.identify(path);
  const listed = new Set(files.map(identify));
  const read = new Set(files);
  const lowered = new Map<string, MappedFile>();
  const repeats = new Repeats();
  // cppcheck writes that to standard error, where other text would spoil it.
  const isXml = command.own.some(({ flag }) => flag.startsWith("--xml"));
  const status = await forEachFile(
    files,
    async (path, progress) => {
      const { output, diagnostics, headers } = await project.transpile(path);
      progress.clear();
      if (isXml) writeStream(1, formatText(repeats.drop(diagnostics), false));
      else printDiagnostics(repeats.drop(diagnostics));
      for (const header of headers) {
        read.add(header);
        if (!listed.has(identify(header))) files.push(header);
        listed.add(identify(header));
      }
      if (!output) return Status.Errors;
      const saved = readInput(path);
      if (output.bytes.equals(saved)) return Status.Success;
      const source = new SourceFile(path, narrow(saved).content);
      lowered.set(identify(path), new MappedFile(source, narrow(output.bytes).content));
      return Status.Success;
    },
    project,
  );
  if (status !== Status.Success) return status;

  const refused = optionNeedingSources(command);
  const first = files.find((path) => lowered.has(identify(path)));
  if (refused !== undefined && first !== undefined)
    throw new Failure(
      `'${refused}' cannot be used with '${first}', because the tool sees it lowered; leave one of them out`,
    );
  const scratch = new Scratch();
  try {
    return await runTool(command, { lowered, read: [...read], folders, identify }, scratch);
  } finally {
    scratch.remove();
  }
}
