// Compilation databases for unchanged folders of OpenSSL and Linux, from the commands that their builds would run.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Writes `dir/compile_commands.json` for some targets of the Makefile in `directory`, and returns its entries. */
export function writeDatabase(dir, directory, targets) {
  const options = { cwd: directory, encoding: "utf8", maxBuffer: 2 ** 30, stdio: ["ignore", "pipe", "ignore"] };
  const log = execFileSync("make", ["-n", "V=1", ...targets], options);
  const entries = [...log.matchAll(/(?:^|PIPE; )(gcc [^;\n]* -c -o \S+ (\S+\.c))(?: |$)/gm)].map(
    ([, command, file]) => ({
      directory,
      file,
      command,
    }),
  );
  mkdirSync(dir, { recursive: true });
  writeFileSync(join(dir, "compile_commands.json"), JSON.stringify(entries));
  return entries;
}
