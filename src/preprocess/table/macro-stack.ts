// `#pragma push_macro` and `pop_macro`. A name's stack depends on the configuration like any macro, so it is kept in the
// table too, under a name that no macro can have.
import { nextId, outcomes, select, type State } from "./state";
import type { MacroTable } from "./table";

export class MacroStacks {
  /** What each state that stands for a stack holds. */
  private readonly frames = new Map<State, { saved: State; below: State }>();

  constructor(private readonly table: MacroTable) {}

  push(name: string): void {
    const { table } = this;
    const top: State = { kind: "undefined", id: nextId(), isOutside: false };
    this.frames.set(top, { saved: table.at(name), below: table.at(`#stack ${name}`) });
    table.set(`#stack ${name}`, top);
  }

  pop(name: string): void {
    const { table, frames } = this;
    const stack = table.at(`#stack ${name}`);
    const tops = outcomes(stack);
    const choose = (sideOf: (top: State) => State): State =>
      select(stack, tops.map(sideOf), (top) => tops.indexOf(top));
    table.set(
      name,
      choose((top) => frames.get(top)?.saved ?? table.at(name)),
    );
    table.set(
      `#stack ${name}`,
      choose((top) => frames.get(top)?.below ?? top),
    );
  }
}
