import type { LookupAddress } from 'node:dns';
import { connect, type Socket } from 'node:net';

/** RFC 8305 §5: the head start that each address gets. */
const STAGGER_MS = 250;

/**
 * Connects to whichever of a host's addresses answers first. Node's own way drops each attempt when it starts the
 * next, so on a link slower than that head start it never connects.
 */
export function dial(addresses: LookupAddress[], port: number, signal: AbortSignal, open = connect): Promise<Socket> {
  signal.throwIfAborted();
  const waiting = alternating(addresses);
  const attempts = new Set<Socket>();
  let timer: NodeJS.Timeout | undefined;
  let firstFailure: Error | undefined;
  return new Promise((resolve, reject) => {
    const settle = (winner: Socket | undefined, failure?: unknown): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      for (const socket of attempts) if (socket !== winner) socket.destroy();
      attempts.clear();
      if (winner) resolve(winner);
      else reject(failure);
    };
    const abort = (): void => settle(undefined, signal.reason);
    const tryNext = (): void => {
      clearTimeout(timer);
      const host = waiting.shift()?.address;
      if (!host) {
        if (attempts.size === 0) settle(undefined, firstFailure);
        return;
      }
      const socket: Socket = open({ host, port, noDelay: true }, () => settle(socket));
      attempts.add(socket);
      socket.on('error', (error) => {
        firstFailure ??= error;
        if (attempts.delete(socket)) tryNext();
      });
      if (waiting.length > 0) timer = setTimeout(tryNext, STAGGER_MS);
    };
    signal.addEventListener('abort', abort);
    tryNext();
  });
}

/** IPv6 and IPv4 take turns, starting with the family that the resolver put first. */
function alternating(addresses: LookupAddress[]): LookupAddress[] {
  const turnOf = (address: LookupAddress): number =>
    addresses.filter(({ family }) => family === address.family).indexOf(address);
  return addresses.toSorted((a, b) => turnOf(a) - turnOf(b));
}
