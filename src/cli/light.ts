// The entry of dist/light.js: `cdefer IN -o OUT` without the stages that lower, which are three quarters of the code to
// load.
import { runCommand } from "../host/terminal";
import { NEEDS_LOWERING } from "./no-lowering";
import { transpileOne } from "./single";

/** Resolves to undefined if there turns out to be something to lower. Nothing has been printed or written then. */
export function transpileLightly(input: string, output: string | undefined): Promise<number | undefined> {
  return runCommand(async () => {
    try {
      return (await transpileOne(input, { options: {}, output })).status;
    } catch (thrown) {
      if (thrown === NEEDS_LOWERING) return undefined;
      throw thrown;
    }
  });
}
