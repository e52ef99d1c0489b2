// `cdefer explain` for the terminal.
import type { ExplainedDefer, ExplainedExit, ExplainedFunction } from "./report";

const WIDTH = 72;

function shorten(text: string): string {
  const line = text.replace(/\p{Cc}/gu, " ");
  return line.length > WIDTH ? `${line.slice(0, WIDTH - 3)}...` : line;
}

/** Where something comes from, and when it applies. */
export function remarksOn({ macro, conditions, kind }: ExplainedDefer | ExplainedExit): string[] {
  return [
    ...(macro ? [`in ${macro}`] : []),
    ...(conditions.length > 0 ? [`if ${conditions.join(" and ")}`] : []),
    ...(kind === "defer_function" ? ["if reached"] : []),
    ...(kind === "defer_recover" ? ["recovers"] : []),
  ];
}

function explainOne({ name, file, line, conditions, defers, exits }: ExplainedFunction): string {
  const lines = [`${name} (${file}:${line})${conditions.length > 0 ? ` if ${conditions.join(" and ")}` : ""}`];
  for (const exit of exits) {
    const remarks = remarksOn(exit);
    lines.push(`  line ${exit.line}: ${shorten(exit.text)}${remarks.length > 0 ? `  (${remarks.join(", ")})` : ""}`);
    if (exit.cleanups.length === 0) lines.push("      no cleanup");
    exit.cleanups.forEach((id, index) => {
      const defer = defers[id - 1];
      lines.push(
        `      ${index + 1}. ${shorten(defer.text)}  (${[`line ${defer.line}`, ...remarksOn(defer)].join(", ")})`,
      );
    });
  }
  return `${lines.join("\n")}\n`;
}

export function explainAsText(file: string, functions: ExplainedFunction[]): string {
  return functions.length > 0 ? functions.map(explainOne).join("\n") : `No function in ${file} uses defer.\n`;
}
