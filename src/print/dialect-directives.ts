// Removes what the compiler would not understand, and defines what the program asks it about.
import { FEATURE_MACRO, HEADER_MACROS, isSwitch } from "../preprocess/directives/predefined";
import type { Preprocessor } from "../preprocess/directives/preprocessor";
import { probeAt } from "../preprocess/directives/probes";
import type { SourceFile, Directive } from "../scan/source";
import type { PatchPart, Patch } from "./patch";

function isTested(file: SourceFile, name: string): boolean {
  if (!file.mentions(name)) return false;
  const isMacroOnly = name === "defer";
  const asks = (each: Directive): boolean =>
    (each.isConditional || (each.name === "define" && !isMacroOnly)) &&
    file.text.slice(each.start, each.end).includes(name) &&
    each.operands.slice(each.isConditional ? 0 : 1).some(({ text }) => text === name);
  return file.directives.some(asks) || (!isMacroOnly && file.occurrences(name).length > 0);
}

function define(name: string, value: string): PatchPart[] {
  return [`#ifndef ${name}`, `#define ${name} ${value}`, "#endif"].map((text) => ({ kind: "directive", text }));
}

/** Patches for `#include <stddefer.h>`, probes for defer, and `#pragma cdefer`. */
export function directivePatches({ file, reached, headers, table }: Preprocessor, dropsLineMarkers: boolean): Patch[] {
  const patches: Patch[] = [];
  const probes = file.mentions("stddefer.h") || file.mentions("_Defer");
  for (const each of reached) {
    if (!each) continue;
    const { directive, included } = each;
    const { start, end, name } = directive;
    if (included === "stddefer") {
      const tested = Object.entries(HEADER_MACROS).filter(([macro]) =>
        [file, ...headers].some((source) => isTested(source, macro)),
      );
      patches.push({ start, end, parts: tested.flatMap(([macro, value]) => define(macro, value)) });
    } else if (
      (name === "pragma" && directive.subject === "cdefer" && isSwitch(directive.operands[1]?.text)) ||
      (dropsLineMarkers && directive.isLineMarker)
    ) {
      patches.push({ start, end, parts: [] });
    } else if (probes && ["if", "elif", "define"].includes(name) && file.text.slice(start, end).includes("efer")) {
      for (let at = 0; at < directive.operands.length; at++) {
        const probe = probeAt(directive.operands, at, table);
        if (!probe) continue;
        patches.push({ start: probe.answer.start, end: probe.answer.end, parts: [probe.answer.text] });
        at += probe.length - 1;
      }
    }
  }
  return patches;
}

/** The definition of the feature macro, if the program tests it and does not define it. */
export function featureDefinition({ file, headers, table }: Preprocessor, usesDefer: boolean): PatchPart[] {
  const isDefined = table.definitions(FEATURE_MACRO)?.some((macro) => macro.origin !== "dialect");
  const isAsked = [file, ...(usesDefer ? headers : [])].some((each) => isTested(each, FEATURE_MACRO));
  return isAsked && !isDefined && !file.mentions(`#define ${FEATURE_MACRO} `) ? define(FEATURE_MACRO, "2") : [];
}
