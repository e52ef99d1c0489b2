// Removes what the compiler would not understand, and defines what the program asks it about.
import { probesDeferHeader } from "../macros/condition";
import { FEATURE_MACRO, HEADER_MACROS } from "../macros/predefined";
import type { Preprocessor } from "../macros/preprocessor";
import type { SourceFile } from "../scan/source";
import type { Part, Patch } from "./patch";

function isTested(file: SourceFile, name: string): boolean {
  if (!file.text.includes(name)) return false;
  if (
    file.directives.some(
      (each) =>
        each.name !== "define" &&
        each.name !== "undef" &&
        each.name !== "include" &&
        each.operands.some(({ text }) => text === name),
    )
  )
    return true;
  if (name === "defer") return false;
  for (let at = file.text.indexOf(name); at >= 0; at = file.text.indexOf(name, at + 1)) {
    const index = file.tokens.indexAt(at);
    const directive = file.directivesIn(file.tokens.starts[index], at).at(0);
    if (
      directive ? directive.operands.slice(1).some(({ text }) => text === name) : file.tokens.spelling(index) === name
    )
      return true;
  }
  return false;
}

function define(name: string, value: string): Part[] {
  return [`#ifndef ${name}`, `#define ${name} ${value}`, "#endif"].map((text) => ({ kind: "directive", text }));
}

/** Patches for `#include <stddefer.h>`, probes for that header, and `#pragma cdefer`. */
export function directivePatches({ file, reached, headers }: Preprocessor, dropsLineMarkers: boolean): Patch[] {
  const patches: Patch[] = [];
  const probes = file.text.includes("__has_include") && file.text.includes("stddefer.h");
  for (const { directive, included } of reached.values()) {
    const { start, end, name } = directive;
    if (included === "stddefer") {
      const tested = Object.entries(HEADER_MACROS).filter(([macro]) =>
        [file, ...headers].some((each) => isTested(each, macro)),
      );
      patches.push({ start, end, parts: tested.flatMap(([macro, value]) => define(macro, value)) });
    } else if ((name === "pragma" && directive.subject === "cdefer") || (dropsLineMarkers && directive.isLineMarker)) {
      patches.push({ start, end, parts: [] });
    } else if (probes && (name === "if" || name === "elif")) {
      directive.operands.forEach((token, at, operands) => {
        const length = probesDeferHeader(operands, at);
        if (length) patches.push({ start: token.start, end: operands[at + length - 1].end, parts: ["1"] });
      });
    }
  }
  return patches;
}

/** The definition of the feature macro, if the program tests it and does not define it. */
export function featureDefinition({ file, headers, table }: Preprocessor, usesDefer: boolean): Part[] {
  const isDefined = table.definitions(FEATURE_MACRO)?.some((macro) => macro.origin !== "dialect");
  const isInOutput = file.text.includes(`#define ${FEATURE_MACRO} `);
  const isAsked = [file, ...(usesDefer ? headers : [])].some((each) => isTested(each, FEATURE_MACRO));
  return isAsked && !isDefined && !isInOutput ? define(FEATURE_MACRO, "2") : [];
}
