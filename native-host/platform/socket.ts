import { connect, type Socket } from 'node:net';

/** Connects to a Unix socket or a named pipe. Gives nothing if no one listens there. */
export function connectLocally(path: string): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket: Socket = connect(path, () => resolve(socket)).once('error', () => resolve(undefined));
  });
}
