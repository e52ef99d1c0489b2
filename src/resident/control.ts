// `cdefer --stop-resident`
import { accessSync, constants, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { statusOf } from "../host/files";
import { encode } from "./protocol";

/** The folder that front.c chooses. */
function folderOfSockets(): string {
  const { XDG_RUNTIME_DIR: runtime = "" } = process.env;
  try {
    accessSync(runtime, constants.W_OK);
    if (runtime.startsWith("/") && Buffer.byteLength(runtime) <= 70)
      return join(runtime, `cdefer-${process.geteuid?.()}`);
  } catch {
    // It is not set, or is that of another user.
  }
  return `/tmp/cdefer-${process.geteuid?.()}`;
}

function socketsOfUser(): string[] {
  const folder = folderOfSockets();
  const status = statusOf(folder);
  if (!status?.isDirectory() || status.uid !== process.geteuid?.()) return [];
  return readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((path) => statusOf(path)?.isSocket());
}

/** Resolves once they have all hung up. Those of other versions of cdefer are stopped too. */
export async function stopResidents(): Promise<void> {
  const stop = (path: string): Promise<unknown> =>
    new Promise((resolve) => {
      const socket = connect(path, () => socket.write(encode("K")));
      // The socket of a process that was killed refuses the call.
      socket.on("error", () => undefined).on("close", resolve);
      socket.setTimeout(10_000, () => socket.destroy()).resume();
    });
  await Promise.all(socketsOfUser().map(stop));
}
