// Runs the warnings that are on against one function's model.
import type { FunctionModel } from "../analyze/model";
import { Reporter } from "../analyze/reporter";
import type { Problem } from "../diagnostics/problem";
import { immediate, skipped, unreachable } from "./control";
import { ResourceChecks } from "./resources";
import { levelOf } from "./selection";

export function findWarnings(model: FunctionModel, flags: string[]): Problem[] {
  if (flags.includes("none")) return [];
  const reporter = new Reporter(model.stream);
  const resources = new ResourceChecks(model, reporter);
  const problems = immediate(model, reporter).concat(skipped(model, reporter), unreachable(model, reporter));
  if (!resources.hasReleases) return problems;
  const reassigned = levelOf("reassigned", flags) === "off" ? [] : resources.reassigned();
  return problems.concat(resources.doubleRelease(), resources.danglingReturn(), reassigned);
}
