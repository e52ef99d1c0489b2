// The options of the wrapper itself, which stand before the compiler or in CDEFER_FLAGS.
import type { TranspileOptions } from "../../config/options";
import { Failure } from "../../host/failure";
import { whyInvalid } from "../../pipeline/validation";
import type { Invocation } from "./invocation";
import { splitWords } from "./words";

export interface WrapperOptions {
  transpile: TranspileOptions;
  /** Prove each lowering before it is compiled. */
  verify: boolean;
}

/** `inherited` is the value of CDEFER_FLAGS, unless the command sets it. */
export function wrapperOptions({ env, ownFlags }: Invocation, inherited = ""): WrapperOptions {
  const flags = [...splitWords(env.CDEFER_FLAGS ?? inherited), ...ownFlags];
  const unknown = flags.find((flag) => !/^(--extensions|--unwind|--verify|-w|-W.+|--encoding=.+)$/.test(flag));
  const transpile = {
    extensions: flags.includes("--extensions"),
    unwind: flags.includes("--unwind"),
    encoding: flags.findLast((flag) => flag.startsWith("--encoding="))?.split("=")[1] as TranspileOptions["encoding"],
    warnings: flags.flatMap((flag) => (flag === "-w" ? ["none"] : flag.startsWith("-W") ? [flag.slice(2)] : [])),
  };
  const reason =
    unknown === undefined
      ? whyInvalid(transpile)
      : `unknown option '${unknown}'; the compiler comes first, as in 'cdefer cc gcc -c in.c'`;
  if (reason) throw new Failure(reason);
  return { transpile, verify: flags.includes("--verify") };
}
