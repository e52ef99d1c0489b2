// A failure of usage or I/O, as opposed to an error in the C. It ends in one line and exit status 2.

export class Failure extends Error {}

const REASONS: Record<string, string> = {
  ENOENT: "no such file or directory",
  EACCES: "permission denied",
  EISDIR: "it is a directory",
  ENOTDIR: "a part of the path is not a directory",
  ENOSPC: "no space left on device",
  EROFS: "read-only file system",
};

export function failure(action: string, subject: string, cause: unknown): Failure {
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new Failure(`cannot ${action} '${subject}': ${REASONS[code] ?? message}`);
}
