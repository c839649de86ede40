import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { childController } from '../../shared/basics/concurrency.ts';
import type { ErrorReport } from '../../shared/basics/errors.ts';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { RequestFailure } from '../../shared/fetching/failures.ts';
import type { RestreamView } from '../../shared/protocol/restream-commands.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import { contentTypeOf } from '../library/send-file.ts';
import { nodeCrypto } from '../platform/crypto.ts';
import type { StoredRequest } from '../queue/request.ts';
import type { InspectorServices } from '../queue/services.ts';
import { refuse } from './listener.ts';
import type { PlayerRequest } from './outlet.ts';
import { Outlet } from './outlet.ts';
import type { Answer } from './relay.ts';
import { RenewingSource } from './renewing-source.ts';
import type { Sound } from './sound.ts';
import { rawSound, soundOf } from './sound.ts';
import type { Playable } from './source.ts';
import { playableOf } from './source.ts';

/** The name at which a sound's raw samples are. No file has it, as those begin with a letter or a digit. */
const RAW_SOUND = '-sound.pcm';

export interface RestreamSetup {
  id: string;
  request: StoredRequest;
  onLan: boolean;
  /** It gives the source's sound, decoded. */
  isSound: boolean;
  /** The connection that it lasts as long as. */
  owner?: object;
}

/** One secret address, and the source behind it. */
export class Restream {
  readonly token = nodeCrypto().randomBytes(16).toString('hex');
  readonly setup: RestreamSetup;
  readonly source: RenewingSource<Playable | Sound>;
  usedAt = Date.now();
  readonly #ending = new AbortController();
  readonly #outlet: Outlet;
  readonly #answering = new Set<Promise<void>>();
  #folderUrl = '';
  #fileName = '';
  #servedBytes = 0;
  #error: ErrorReport | undefined;

  constructor(setup: RestreamSetup, services: InspectorServices) {
    const { id, request, isSound } = setup;
    const { signal } = this.#ending;
    this.setup = setup;
    this.source = new RenewingSource<Playable | Sound>({
      request,
      services,
      signal,
      find: isSound ? soundOf : playableOf,
      askBrowser: () =>
        services.browsers.ask(request.browserId, { ask: 'renewRestream', id, bytes: this.#servedBytes }),
    });
    this.#outlet = new Outlet(
      {
        withRenewal: (attempt, refresh) => this.source.withRenewal(attempt, refresh),
        settings: () => this.source.current.lookup.task.settings,
        playable: () => {
          const { playable } = this.source.current;
          if (playable.kind === 'piped') throw new ReelinError('unsupported', 'Only its sound can be had.');
          return playable;
        },
      },
      signal,
    );
  }

  get isOpen(): boolean {
    return this.#folderUrl !== '';
  }

  get connections(): number {
    return this.#answering.size;
  }

  /** Gives it its address, once its source is open. Players show the name at its end. */
  place(origin: string): void {
    const { title, playable } = this.source.current;
    const words = title
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .match(/[a-z\d]+/gi) ?? ['stream'];
    this.#fileName = playable.kind === 'piped' ? '' : `${words.join('-').slice(0, 40)}.${this.#outlet.extension}`;
    this.#folderUrl = `${origin}/${this.token}/`;
    this.usedAt = Date.now();
  }

  view(idleMs: number): RestreamView {
    const { id, request, onLan, isSound } = this.setup;
    return {
      id,
      url: this.#folderUrl + (isSound ? RAW_SOUND : this.#fileName),
      title: this.source.current.title.slice(0, 500),
      source: redactUrl(request.url.replace(/^blob:/, '')).slice(0, 2000),
      onLan,
      expiresAt: (this.connections > 0 ? Date.now() : this.usedAt) + idleMs,
      connections: this.connections,
      error: this.#error,
    };
  }

  /** The addresses of the picture and of its sound, if those are two plain files. */
  async plainFileUrls(): Promise<string[]> {
    return (await this.#outlet.plainFiles()).map((name) => this.#folderUrl + name);
  }

  /** Answers a player's request for a name below its token. */
  serve(name: string, request: IncomingMessage, response: ServerResponse): void {
    const { controller, release } = childController(this.#ending.signal);
    const { signal } = controller;
    response.on('close', () => controller.abort());
    signal.addEventListener('abort', () => response.writableEnded || response.destroy());
    // No mark of the server's is passed on, so a player that names one has it from elsewhere.
    const range = request.headers['if-range'] ? undefined : request.headers.range;
    const send = async (): Promise<void> => {
      const answer = await this.#answer({ name, range, signal });
      if (!answer) return refuse(response, 404, 'This stream has no such part.');
      response.writeHead(answer.status, { 'content-type': mediaTypeOf(name), ...answer.headers });
      for await (const chunk of request.method === 'HEAD' ? [] : answer.body) {
        this.#servedBytes += chunk.length;
        if (!response.write(chunk)) await once(response, 'drain', { signal });
      }
      response.end();
      if (!this.setup.isSound) this.#error = undefined;
    };
    const answering = send()
      .catch((error) => void (signal.aborted || this.#fail(error, response)))
      .finally(() => {
        controller.abort();
        release();
        this.#answering.delete(answering);
        this.usedAt = Date.now();
      });
    this.#answering.add(answering);
  }

  /** Nothing of it is running or on disk when this resolves. */
  async end(): Promise<void> {
    this.#ending.abort();
    this.source.supply(undefined);
    await Promise.all(this.#answering);
    await this.source.close();
  }

  async #answer(request: PlayerRequest): Promise<Answer | undefined> {
    const { playable, lookup } = this.source.current;
    if (request.name === this.#fileName) return this.#outlet.main(request);
    if (playable.kind === 'manifest') return this.#outlet.part(request);
    if (request.name !== RAW_SOUND || !this.setup.isSound) return undefined;
    const body = rawSound(playable, this.#folderUrl + this.#fileName, lookup.services.tools, request.signal);
    return { status: 200, headers: {}, body };
  }

  #fail(error: unknown, response: ServerResponse): void {
    const { code, message } = this.source.current.lookup.cleaned(error);
    // A file that could not be had is the reason, rather than the decoder that then failed.
    if (!this.setup.isSound || !this.#error) this.#error = { code, message };
    const { status } = error as Partial<RequestFailure>;
    // Ending it in order would pass a part off as the whole.
    if (response.headersSent) response.socket?.destroySoon();
    else refuse(response, status === 404 || status === 416 ? status : code === 'drm' ? 403 : 502, message);
  }
}

/** By its name alone, so that no server can have a reply taken for a web page. */
function mediaTypeOf(name: string): string {
  return contentTypeOf(name).replace(/^image.*/, 'application/octet-stream');
}
