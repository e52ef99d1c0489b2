// Chooses the command. Each loads only what it needs, because a build starts cdefer once for every file.
import { runCommand } from "./terminal";

export function cdefer(args: string[]): Promise<number> {
  return runCommand(async () => {
    const [input, flag, output] = args;
    if (input === "cc") return (await import("../driver/wrapper")).wrapCompiler(args.slice(1));
    // `IN -o OUT` needs no option parser.
    if (args.length === 3 && flag === "-o" && /^[^-].*\.[ch]$/.test(input)) {
      return (await (await import("./single")).transpileOne(input, { options: {}, output })).status;
    }
    return (await import("./program")).runProgram(args);
  });
}

/** `cdefer-cc ARGS...` is `cdefer cc $CDEFER_CC ARGS...`, for tools that want a compiler to be one executable. */
export function cdeferCc(args: string[]): Promise<number> {
  return runCommand(async () => {
    const { commandOf } = await import("../driver/words");
    return (await import("../driver/wrapper")).wrapCompiler([...commandOf(process.env.CDEFER_CC || "cc"), ...args]);
  });
}
