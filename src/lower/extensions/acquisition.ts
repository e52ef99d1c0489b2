// `using` and `use`. The parser already reads them as a declaration and a defer, so only their spelling changes.
//
//     using (T x = init; cleanup) S   ->   { T x = init; defer cleanup; S }
//     use T x = init defer S          ->   T x = init; defer S
import type { Acquisition } from "../../analyze/extensions/syntax";
import type { Defer } from "../../analyze/flow/model";
import type { Context } from "../context";
import { token } from "../edits";

export function lowerAcquisition(
  { services: { edits } }: Context,
  { statement }: Defer,
  { form, keyword }: Acquisition,
): void {
  if (form === "use") {
    edits.replace(token(keyword));
    edits.after({ first: keyword, last: statement.first - 1 }, ";");
    return;
  }
  edits.replace(token(keyword), "{");
  edits.replace(token(keyword + 1));
  edits.before(statement.first, "; ");
  edits.replace(token(statement.last), ";");
}
