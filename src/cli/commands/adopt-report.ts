// What `cdefer adopt` says on standard error.
import type { AdoptedFunction, AdoptNote, AdoptReason } from "../../adopt/report";
import { countOf } from "./source-edits";

export type Entry = { file: string } & AdoptedFunction;

export function remarksOn(entry: Entry): string {
  const line = (kind: string, { line, column, message }: AdoptNote): string =>
    `${entry.file}:${line}:${column}: ${kind}: ${message}`;
  const leaks = entry.possibleLeaks.map((leak) => `${line(`possible leak in '${entry.name}'`, leak)}\n`);
  const what = `kept ${entry.status === "kept" ? "" : "a part of "}'${entry.name}'`;
  const kept = entry.reason ? `${line(what, entry.reason)} [${entry.reason.code}]\n` : "";
  return kept + leaks.join("");
}

export interface AdoptSummary {
  changedFiles: number;
  converted: number;
  lostAllGotos: number;
  kept: number;
  convertsWithAll: number;
  possibleLeaks: number;
}

export function summarize(entries: Entry[]): AdoptSummary {
  const converted = entries.flatMap((each) => (each.status === "converted" ? each : []));
  return {
    changedFiles: new Set(converted.map(({ file }) => file)).size,
    converted: converted.length,
    lostAllGotos: converted.filter(({ gotos, gotosLeft }) => gotos > 0 && gotosLeft === 0).length,
    kept: entries.length - converted.length,
    convertsWithAll: entries.filter((each) => each.status === "kept" && each.convertsWithAll).length,
    possibleLeaks: entries.reduce((sum, { possibleLeaks }) => sum + possibleLeaks.length, 0),
  };
}

const MOST_FLAGS = 5;

function adviceOn({ code, obstacle }: AdoptReason, hasExtensions: boolean): string | undefined {
  if (obstacle?.kind === "header") return `-I with the folder of '${obstacle.name}'`;
  if (obstacle) return `-U${obstacle.name}, if no build defines that,`;
  return !hasExtensions && (code === "failure-only" || code === "sets-result") ? "--extensions" : undefined;
}

/** A line for each flag that lifts the reason of some kept functions, the weightiest first. They may have another. */
export function flagAdvice(entries: Entry[], hasExtensions: boolean): string {
  const counts = new Map<string, number>();
  for (const { status, reason } of entries) {
    const advice = status === "kept" && adviceOn(reason, hasExtensions);
    if (advice) counts.set(advice, (counts.get(advice) ?? 0) + 1);
  }
  return [...counts]
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_FLAGS)
    .map(([advice, count]) => `cdefer: note: ${advice} could convert up to ${countOf(count, "more function")}\n`)
    .join("");
}

export function summaryLine(summary: AdoptSummary, flags: { write?: boolean; function?: string }): string {
  const { changedFiles, converted, lostAllGotos, kept, convertsWithAll, possibleLeaks } = summary;
  if (flags.function !== undefined && converted + kept === 0)
    return `cdefer: no function '${flags.function}' has cleanup to convert\n`;
  const done = `${flags.write ? "converted" : "would convert"} ${countOf(converted, "function")} in ${countOf(changedFiles, "file")}`;
  const more = convertsWithAll > 0 ? `, of which --all would convert ${convertsWithAll}` : "";
  return `cdefer: ${done}, removing every goto from ${lostAllGotos}; kept ${kept}${more}; ${countOf(possibleLeaks, "possible leak")}\n`;
}
