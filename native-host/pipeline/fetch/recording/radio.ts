import { uint8 } from '../../../../shared/basics/bytes.ts';
import type { Fetcher } from '../../../../shared/fetching/fetcher.ts';
import type { Reply } from '../../../../shared/fetching/transport.ts';
import { headerOf } from '../../../../shared/fetching/transport.ts';
import type { Connect } from './reconnect.ts';

/** Icecast, Shoutcast and any other reply that does not end. The reply that showed the station to be one serves as the first connection. */
export function radioConnection(url: string, first: Reply | undefined, fetcher: Fetcher): Connect {
  let unused = first;
  return async function* (signal, seconds) {
    const opened = unused;
    unused = undefined;
    const reply = opened ?? (await fetcher.open(url, {}, signal));
    signal.addEventListener('abort', reply.close);
    // A station sends in real time after a first burst, so the clock gives at least the wanted length.
    const until = Date.now() + (seconds ?? Number.POSITIVE_INFINITY) * 1000;
    const interval = Number(headerOf(reply.headers, 'icy-metaint'));
    try {
      for await (const chunk of interval > 0 ? withoutTitles(reply.body, interval) : reply.body) {
        yield chunk;
        if (Date.now() >= until) return;
      }
    } finally {
      signal.removeEventListener('abort', reply.close);
      reply.close();
    }
  };
}

/** Some servers insert song titles unasked: after every `interval` bytes, a length in sixteens and then the text. */
async function* withoutTitles(body: AsyncIterable<Uint8Array>, interval: number): AsyncGenerator<Uint8Array> {
  let audioLeft = interval;
  let titleLeft = 0;
  for await (const chunk of body) {
    for (let at = 0; at < chunk.length; ) {
      const taken = Math.min(titleLeft || audioLeft, chunk.length - at);
      if (titleLeft > 0) {
        titleLeft -= taken;
      } else if (audioLeft > 0) {
        yield chunk.subarray(at, at + taken);
        audioLeft -= taken;
      } else {
        [titleLeft, audioLeft] = [uint8(chunk, at++) * 16, interval];
      }
      at += taken;
    }
  }
}
