import { once } from 'node:events';
import { request } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Call } from '../../../shared/protocol/caller.ts';

/** As many as the engine keeps. */
const KEPT = 100;

const PASSED_ON = /^(content-|access-control-|accept-ranges|cache-control|referrer-policy|x-content-type)/;

/** What `/resolve` has given. The engine serves those on loopback, so this server passes them on to its own clients. */
export class ResolvedLinks {
  readonly #call: Call;
  /** By token. */
  readonly #links = new Map<string, { sourceUrl: string; engineOrigin: string }>();

  constructor(call: Call) {
    this.#call = call;
  }

  /** Gives the address itself if a player can open that, and otherwise one below `base`. */
  async resolve(sourceUrl: string, base: string): Promise<string> {
    if (/^rt[ms]p/i.test(sourceUrl)) {
      await this.#call('restreams.end', await this.#call('restreams.startSound', { url: sourceUrl }));
      return sourceUrl;
    }
    const { id, url, isPlain } = await this.#call('restreams.start', { url: sourceUrl });
    if (isPlain) {
      await this.#call('restreams.end', { id });
      return sourceUrl;
    }
    const { origin, pathname } = new URL(url);
    this.#links.set(pathname.split('/')[1] ?? '', { sourceUrl, engineOrigin: origin });
    for (const old of [...this.#links.keys()].slice(0, -KEPT)) this.#links.delete(old);
    return base + pathname;
  }

  /** What an address stands for, if it is one of these. */
  sourceOf(url: string): string {
    return this.#links.get(/\/restream\/(\w+)\//.exec(url)?.[1] ?? '')?.sourceUrl ?? url;
  }

  async passOn(
    token: string,
    name: string,
    { method, headers }: FastifyRequest,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    const gone = new ReelinError('item_not_found', 'This address has expired. Resolve its link again.');
    const link = this.#links.get(token);
    if (!link) throw gone;
    const url = `${link.engineOrigin}/${token}/${encodeURIComponent(name)}`;
    const asked = request(url, { method, agent: false, headers: headers.range ? { range: headers.range } : {} });
    reply.raw.on('close', () => asked.destroy());
    const [answer] = await once(asked.on('error', () => {}).end(), 'response').catch(() => Promise.reject(gone));
    const kept = Object.entries<string>(answer.headers).filter(([header]) => PASSED_ON.test(header));
    return reply.code(answer.statusCode).headers(Object.fromEntries(kept)).send(answer);
  }
}
