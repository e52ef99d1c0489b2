// Chooses the command. Each loads only what it needs, because a build starts cdefer once for every file.
import { writeStream } from "../host/files";
import { runCommand, Status } from "../host/terminal";
import { useTreeSitter } from "../host/tree-sitter";

useTreeSitter();

export function cdefer(args: string[]): Promise<number> {
  return runCommand(async () => {
    if (args[0] === "cc") return (await import("../driver/wrapper")).wrapCompiler(args.slice(1));
    if (args.length === 1 && args[0] === "--print-launcher") {
      writeStream(1, `${(await import("../resident/install")).launcherPath()}\n`);
      return Status.Success;
    }
    if (args[0] === "--print-compiler") {
      writeStream(1, `${(await import("./commands/compiler-script")).compilerScript(args.slice(1))}\n`);
      return Status.Success;
    }
    if (args.length === 1 && args[0] === "--stop-resident") {
      await (await import("../resident/control")).stopResidents();
      return Status.Success;
    }
    return (await import("./program")).runProgram(args);
  });
}

/** `cdefer-cc ARGS...` is `cdefer cc $CDEFER_CC ARGS...`, for tools that want a compiler to be one executable. */
export function cdeferCc(args: string[]): Promise<number> {
  return runCommand(async () => {
    const { commandOf } = await import("../driver/arguments/words");
    return (await import("../driver/wrapper")).wrapCompiler([...commandOf(process.env.CDEFER_CC || "cc"), ...args]);
  });
}

/** The process behind the launcher. */
export function resident(socket: string): Promise<number> {
  return runCommand(async () => {
    await (await import("../resident/server")).serve(socket);
    return Status.Success;
  });
}
