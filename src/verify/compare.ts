// The proof for a change to a function as it is written, which has to hold in every configuration.
import type { FunctionModel } from "../analyze/flow/model";
import { findDifference, readVersions } from "./proof/walk";
import { Unproved } from "./unproved";
import { reasonOf } from "./written/reasons";
import { WrittenFunction } from "./written/text";
import { WrittenNames } from "./written/written-names";

/** Throws `Unproved` unless the two do the same, on every path and in every configuration. */
export function checkEquivalence(before: FunctionModel, after: FunctionModel): void {
  const { tokens } = before.stream;
  const { first, last } = before.definition.body;
  const outside = new WrittenNames(before);
  const [old, changed] = [new WrittenFunction(before), new WrittenFunction(after)];
  const versions = readVersions(
    () => old.read(outside),
    () => changed.read(outside),
    ({ message }) => new Unproved("unproved", tokens[first].start, `after the change, ${message}`),
  );
  if (old.frame !== changed.frame)
    throw new Unproved(
      "unproved",
      tokens[first].start,
      "the change would move a directive, or alter the function's head",
    );
  const difference = findDifference(versions);
  if (difference) throw reasonOf(difference, versions, after.stream.file.text, tokens[last].start);
}
