// The launcher where no client can be had, and what a client becomes without a resident process.
import { exit, load } from "./load";

void load()
  .cdefer(["cc", ...process.argv.slice(2)])
  .then(exit);
