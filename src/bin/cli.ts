// `cdefer`. Each command loads only what it needs, because a build starts it once for every file.
import { runCommand } from "../cli/terminal";

runCommand(async () => {
  const args = process.argv.slice(2);
  const [input, flag, output] = args;
  if (input === "cc") return (await import("../driver/wrapper")).wrapCompiler(args.slice(1));
  // `IN -o OUT` needs no option parser.
  if (args.length === 3 && flag === "-o" && /^[^-].*\.[ch]$/.test(input)) {
    return (await (await import("../cli/single")).transpileOne(input, { options: {}, output })).status;
  }
  return (await import("../cli/program")).runProgram(args);
});
