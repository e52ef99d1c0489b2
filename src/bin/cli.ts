import { load } from "./launcher";

load().main.cdefer(process.argv.slice(2));
