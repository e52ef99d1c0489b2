// `cdefer explain FILE`
import { explainAsHtml } from "../../explain/html";
import { type ExplainedFunction, explainFunction, mergeConfigurations, toJson } from "../../explain/report";
import { explainAsText } from "../../explain/text";
import { Failure } from "../../host/failure";
import { refuseToOverwrite, writeOutput } from "../../host/files";
import { narrow } from "../../scan/encoding";
import { Project } from "../../project/project";
import type { Settings } from "../../config/settings";
import { printDiagnostics, Status } from "../../host/terminal";

export async function explain(
  path: string,
  settings: Settings,
  format: "text" | "json" | "html",
  name?: string,
): Promise<Status> {
  refuseToOverwrite([settings.output], [path]);
  const found: ExplainedFunction[] = [];
  const tidy = { ...settings, options: { ...settings.options, lineDirectives: false } };
  const outcome = await new Project([path], tidy).transpile(path, (model, conditions) => {
    found.push(explainFunction(model, conditions));
  });
  printDiagnostics(outcome.diagnostics);
  if (!outcome.output) return Status.Errors;

  const all = mergeConfigurations(found);
  const functions = all.filter((each) => name === undefined || each.name === name);
  if (functions.length === 0 && name !== undefined) {
    const names = [...new Set(all.map((each) => each.name))];
    throw new Failure(
      `no function '${name}' uses defer in '${path}'${names.length > 0 ? `; these do: ${names.slice(0, 20).join(", ")}` : ""}`,
    );
  }
  const fileName = path === "-" ? "<stdin>" : path;
  if (format === "html")
    writeOutput(settings.output, explainAsHtml(fileName, functions, narrow(outcome.output.bytes).content, outcome));
  else
    writeOutput(
      settings.output,
      format === "text"
        ? explainAsText(fileName, functions)
        : `${JSON.stringify(toJson(fileName, functions), null, 2)}\n`,
    );
  return Status.Success;
}
