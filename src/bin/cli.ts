import { plainForm } from "../cli/plain-form";
import { exit, load } from "./load";
import { lookAhead } from "./look-ahead";

const args = process.argv.slice(2);
const plain = plainForm(args);
const prospect = plain && lookAhead(plain.input);
void load(prospect?.cache).cdefer(args, prospect?.content).then(exit);
