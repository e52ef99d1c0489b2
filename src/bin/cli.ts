import { plainForm } from "../cli/plain-form";
import { exit, load } from "./load";

const args = process.argv.slice(2);
void load(plainForm(args) !== undefined)
  .cdefer(args)
  .then(exit);
