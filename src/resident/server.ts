// The resident process. front.c starts it with the path of its socket, in a folder that only the user can enter.
import { closeSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { FORWARDED_SIGNALS } from "../host/process";
import { tuneForResidence } from "../host/tuning";
import { Conversation } from "./conversation";

/** The front has opened this on the lock that keeps a second process from starting. */
const LOCK = 3;

function setting(name: string, usual: number): number {
  const value = Number(process.env[name]);
  return value > 0 ? Math.min(value, 1e6) : usual;
}

const IDLE_MS = 1000 * setting("CDEFER_RESIDENT_IDLE", 120);

/** Past this it takes no new command, and the next one starts a fresh process. */
const MOST_BYTES = 1e6 * setting("CDEFER_RESIDENT_MEGABYTES", 400);

/** Resolves when the process is to end. */
export function serve(path: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const conversations = new Map<Socket, Conversation>();
    /** The fronts go on by themselves. */
    const stop = (): void => {
      retire();
      for (const conversation of conversations.values()) conversation.abandon();
      resolve();
    };
    const retire = (): void => {
      if (!server.listening) return;
      server.close();
      closeSync(LOCK);
    };
    const idle = setTimeout(() => (conversations.size === 0 ? stop() : idle.refresh()), IDLE_MS);
    const server = createServer((socket) => {
      conversations.set(socket, new Conversation(socket, stop));
      socket.on("close", () => {
        conversations.delete(socket);
        idle.refresh();
        if (process.memoryUsage.rss() > MOST_BYTES) retire();
        if (!server.listening && conversations.size === 0) resolve();
      });
    });
    FORWARDED_SIGNALS.forEach((signal) => process.on(signal, stop));
    tuneForResidence();
    // A process that was killed has left its socket.
    rmSync(path, { force: true });
    server.on("error", reject).listen(path);
  });
}
