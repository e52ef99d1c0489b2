// `cdefer-cc ARGS...` is `cdefer cc $CDEFER_CC ARGS...`, for tools that want a compiler to be one executable.
import { runCommand } from "../cli/terminal";
import { commandOf } from "../driver/words";
import { wrapCompiler } from "../driver/wrapper";

runCommand(() => wrapCompiler([...commandOf(process.env.CDEFER_CC || "cc"), ...process.argv.slice(2)]));
