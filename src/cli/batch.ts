// Works through many files. One that cannot be read or written is reported, and does not stop the others.
import { Failure } from "../host/failure";
import { tuneForManyFunctions } from "../host/tuning";
import { printFailure, Progress, Status } from "../host/terminal";
import type { Project } from "../project/project";

const MANY_FILES = 20;

/** Resolves to the worst status. `work` may add to `files`, and has to clear the progress line before it prints. */
export async function forEachFile(
  files: string[],
  work: (path: string, progress: Progress) => Promise<Status>,
  project?: Project,
): Promise<Status> {
  if (files.length > MANY_FILES) tuneForManyFunctions();
  const progress = new Progress(files.length);
  let read = 0;
  project?.findIncluders((done) => progress.show((read = done)));
  let worst = Status.Success;
  for (const [index, path] of files.entries()) {
    progress.show(Math.max(index, read));
    try {
      worst = Math.max(worst, await work(path, progress));
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      progress.clear();
      worst = printFailure(thrown);
    }
  }
  progress.clear();
  return worst;
}
