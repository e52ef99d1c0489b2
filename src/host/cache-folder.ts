// Where cdefer keeps what it makes for one user and one machine. Anything in it can be made again.
import { isAbsolute, join } from "node:path";

/** Throws if the user has no such place. */
export function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  const parent = [XDG_CACHE_HOME, LOCALAPPDATA, HOME && join(HOME, ".cache")].find((path) => path && isAbsolute(path));
  if (!parent) throw new Error("there is no folder for a cache; set XDG_CACHE_HOME");
  return join(parent, "cdefer");
}
