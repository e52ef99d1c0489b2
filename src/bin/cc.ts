import { load } from "./launcher";

load().main.cdeferCc(process.argv.slice(2));
