// The resident process. client.c starts it with the path of its socket, in a folder that only the user can enter.
import { closeSync, renameSync, rmSync, utimesSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { dirname, join } from "node:path";
import { statusOf } from "../host/files";
import { FORWARDED_SIGNALS } from "../host/process";
import { tuneForResidence } from "../host/tuning";
import { Conversation } from "./conversation";

/** The client has opened this on the lock that keeps a second process from starting. */
const LOCK = 3;

function setting(name: string, usual: number): number {
  const value = Number(process.env[name]);
  return value > 0 ? Math.min(value, 1e6) : usual;
}

const IDLE_MS = 1000 * setting("CDEFER_RESIDENT_IDLE", 120);

/** Past this it takes no new command, and the next one starts a fresh process. */
const MOST_BYTES = 1e6 * setting("CDEFER_RESIDENT_MEGABYTES", 400);

/** How often it looks whether it still has its socket. */
const WATCH_MS = 500;

/** The socket's file. Someone may remove it, and a later process then has the same path. */
class SocketFile {
  private readonly inode: number | undefined;

  /** Node removes the path that it listens on when it ends, so that has to be another, `bound`. */
  constructor(
    bound: string,
    private readonly path: string,
  ) {
    this.inode = statusOf(bound)?.ino;
    renameSync(bound, path);
  }

  get isOwn(): boolean {
    return statusOf(this.path)?.ino === this.inode;
  }

  /** The sign of life by which a client tells a busy process from one that hangs. */
  touch(): void {
    try {
      utimesSync(this.path, new Date(), new Date());
    } catch {
      // The next look finds that it is gone.
    }
  }

  remove(): void {
    if (this.isOwn) rmSync(this.path, { force: true });
  }
}

/** Resolves when the process is to end. */
export async function serve(path: string): Promise<void> {
  tuneForResidence();
  const bound = join(dirname(path), `new-${process.pid}`);
  const server = createServer();
  rmSync(bound, { force: true });
  await new Promise<void>((resolve, reject) => server.on("error", reject).listen(bound, resolve));
  const file = new SocketFile(bound, path);
  const conversations = new Map<Socket, Conversation>();

  return new Promise((resolve) => {
    /** Takes no new command, and ends after the last. */
    const retire = (): void => {
      if (server.listening) {
        file.remove();
        server.close();
        closeSync(LOCK);
      }
      if (conversations.size === 0) resolve();
    };
    /** The clients go on by themselves. */
    const stop = (): void => {
      retire();
      for (const conversation of conversations.values()) conversation.abandon();
      resolve();
    };
    const idle = setTimeout(() => (conversations.size === 0 ? stop() : idle.refresh()), IDLE_MS);
    setInterval(() => file.isOwn || retire(), WATCH_MS);
    server.on("connection", (socket) => {
      conversations.set(socket, new Conversation(socket, stop, () => file.touch()));
      socket.on("close", () => {
        conversations.delete(socket);
        idle.refresh();
        if (!server.listening || process.memoryUsage.rss() > MOST_BYTES) retire();
      });
    });
    FORWARDED_SIGNALS.forEach((signal) => process.on(signal, stop));
  });
}
