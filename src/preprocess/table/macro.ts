// One `#define`. Its tokens are read on first use, since most macros are never called in a function with defer.
import type { Place } from "../../diagnostics/problem";
import type { Directive } from "../../scan/source";
import type { Token } from "../../scan/token";

/** Where a definition comes from. `dialect` is cdefer's own: `defer` and the feature macros. */
export type Origin = "user" | "system" | "option" | "dialect";

export interface Definition {
  /** Undefined for an object-like macro. The variable arguments are the last parameter. */
  parameters: string[] | undefined;
  variadic: boolean;
  body: Token[];
}

/** A `#define` without such a name defines nothing. */
export function isMacroName(subject: string): boolean {
  return subject !== "" && (subject[0] < "0" || subject[0] > "9");
}

export class Macro {
  private parsed: Definition | undefined = undefined;

  constructor(
    readonly name: string,
    readonly directive: Directive,
    readonly origin: Origin,
  ) {}

  get place(): Place {
    return { file: this.directive.file, offset: this.directive.operands[0].start };
  }

  /** The directive as written, for cheap searches. */
  get text(): string {
    return this.directive.file.text.slice(this.directive.rest, this.directive.end);
  }

  get definition(): Definition {
    return (this.parsed ??= parseDefinition(this.directive));
  }
}

function parseDefinition({ operands, file }: Directive): Definition {
  const gap = file.text.slice(operands[0].end, operands[1]?.start);
  if (operands[1]?.text !== "(" || gap.replace(/\\\r?\n/g, "") !== "") {
    return { parameters: undefined, variadic: false, body: operands.slice(1) };
  }
  const parameters: string[] = [];
  let variadic = false;
  let at = 2;
  for (; at < operands.length && operands[at].text !== ")"; at++) {
    const { text } = operands[at];
    if (text === "...") {
      variadic = true;
      if (at === 2 || operands[at - 1].text === ",") parameters.push("__VA_ARGS__");
    } else if (text !== ",") parameters.push(text);
  }
  return { parameters, variadic, body: operands.slice(at + 1) };
}
