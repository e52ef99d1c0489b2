// The editor's settings, on top of the command line's options.
import type { TranspileOptions } from "../config/options";
import { Failure } from "../host/failure";
import { whyInvalid } from "../pipeline/validation";

export const SECTION = "cdefer";

/** An editor may send nothing, or only the settings of other servers. */
export function hasSettings(sent: unknown): boolean {
  return Object.entries(sent ?? {}).some(
    ([name, value]) => value !== null && [SECTION, "warnings", "extensions", "unwind"].includes(name),
  );
}

/** Editors send the section, or all their settings with the section among them. Throws a `Failure` for a wrong value. */
export function withSettings(options: TranspileOptions, sent: unknown): TranspileOptions {
  const all = (sent ?? {}) as Record<string, unknown>;
  const section = (all[SECTION] ?? all) as Record<string, unknown>;
  const flags = section.warnings ?? [];
  if (!Array.isArray(flags) || !flags.every((flag) => typeof flag === "string"))
    throw new Failure(`the setting 'warnings' must be a list, such as ["all", "no-immediate"]`);
  const warnings = flags.map((flag) => flag.replace(/^-W/, ""));
  const reason = whyInvalid({ warnings });
  if (reason) throw new Failure(`${reason} in the setting 'warnings'`);
  // Off leaves the choice to the build's flags.
  const switchOf = (name: "extensions" | "unwind"): boolean | undefined => {
    if (typeof (section[name] ?? false) !== "boolean") throw new Failure(`the setting '${name}' must be true or false`);
    return section[name] === true || options[name];
  };
  return {
    ...options,
    warnings: [...(options.warnings ?? []), ...warnings],
    extensions: switchOf("extensions"),
    unwind: switchOf("unwind"),
  };
}
