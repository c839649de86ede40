import { delay } from '../../shared/basics/concurrency.ts';
import { hasCode, ReelinError } from '../../shared/basics/errors.ts';
import { RetryBudget } from '../../shared/fetching/retry.ts';
import type { Reply } from '../../shared/fetching/transport.ts';
import type { Resource } from '../../shared/manifests/model.ts';
import { dataBytes } from '../../shared/segments/segment-fetcher.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { radioConnection } from '../pipeline/fetch/index.ts';
import { ManifestNode } from './manifest-tree.ts';
import type { Answer, Reopen } from './relay.ts';
import { relay, screened, wholeAnswer } from './relay.ts';
import type { RenewingSource } from './renewing-source.ts';
import type { ManifestSource, Playable } from './source.ts';

export interface PlayerRequest {
  /** The last part of its path. */
  name: string;
  range: string | undefined;
  /** Aborts when the player has gone. */
  signal: AbortSignal;
}

/** A name in a rewritten manifest: places, a DASH segment's number and time, and an extension. */
const NAMED = /^_([a-z\d_]+)(?:-n(\d{1,20}))?(?:-t(\d{1,20}))?\.(\w+)$/;

/** What the outlet needs of its source. */
type Feed = Pick<RenewingSource<unknown>, 'withRenewal'> & { playable(): Playable; settings(): Settings };

/** Answers players' requests for one source. */
export class Outlet {
  readonly #feed: Feed;
  readonly #root: ManifestNode;

  constructor(feed: Feed, signal: AbortSignal) {
    this.#feed = feed;
    const source = (): ManifestSource => {
      const playable = feed.playable();
      if (playable.kind !== 'manifest') throw new ReelinError('not_media', 'The address is no longer a stream’s.');
      return playable;
    };
    this.#root = new ManifestNode({ source, signal });
  }

  get extension(): string {
    const playable = this.#feed.playable();
    if (playable.kind !== 'manifest') return playable.extension;
    return playable.format === 'hls' ? 'm3u8' : 'mpd';
  }

  /** The names of the picture and of its sound, if those are two plain files. */
  async plainFiles(): Promise<string[]> {
    const playable = this.#feed.playable();
    return playable.kind === 'manifest' && playable.isOfPlainFiles ? this.#root.names() : [];
  }

  /** The source itself. */
  async main({ range, signal }: PlayerRequest): Promise<Answer> {
    const playable = this.#feed.playable();
    if (playable.kind === 'manifest') return this.#manifest(this.#root);
    const isFromStart = playable.kind === 'radio' || range === undefined || range.startsWith('bytes=0-');
    const first = isFromStart ? playable.takeReply() : undefined;
    if (first) signal.addEventListener('abort', first.close);
    const open = this.#opener(() => this.#feed.playable(), signal);
    const openSized: Reopen = async (headers) => {
      const reply = await open(headers);
      return { ...reply, sizeBytes: reply.sizeBytes ?? playable.countedBytes };
    };
    if (playable.kind === 'file') return relay(openSized, range, first);
    const connect = radioConnection(playable.url, first ?? (await open({})), playable.fetcher);
    return { status: 200, headers: {}, body: connect(signal, undefined) };
  }

  /** Something that its manifests name. Nothing if they do not. */
  async part({ name, range, signal }: PlayerRequest): Promise<Answer | undefined> {
    const [, path = '', number, time, extension] = NAMED.exec(name) ?? [];
    const places = path.split('_');
    const place = places.pop() ?? '';
    const node = places.reduce<ManifestNode | undefined>((parent, each) => parent?.playlist(each), this.#root);
    const named = node?.named(place);
    if (!node || !named || named.extension !== extension) return undefined;
    const playlist = node.playlist(place);
    if (playlist) return this.#manifest(playlist, node);
    if (named.url.startsWith('data:')) return wholeAnswer(dataBytes(named.url));

    const [ordinal, ticks] = [number, time].map((digits) => (digits === undefined ? undefined : BigInt(digits)));
    const locate = (): Resource => {
      const latest = node.named(place) ?? named;
      return latest.fill?.({ Number: ordinal, Time: ticks }) ?? latest;
    };
    // ffmpeg asks for every segment like that.
    const asked = range === 'bytes=0-' && extension === 'ts' ? undefined : range;
    const answer = await relay(this.#opener(locate, signal, node), asked);
    return asked === undefined || asked.startsWith('bytes=0-') ? screened(answer, asked === undefined) : answer;
  }

  async #manifest(node: ManifestNode, parent?: ManifestNode): Promise<Answer> {
    const text = await this.#feed.withRenewal(() => node.text(), parent && (() => parent.refresh()));
    return wholeAnswer(Buffer.from(text));
  }

  #opener(locate: () => Resource, signal: AbortSignal, node?: ManifestNode): Reopen {
    return (headers) =>
      this.#feed.withRenewal(() => this.#open(locate(), headers, signal), node && (() => node.refresh()));
  }

  /** Outside the connection limits, as a player reads at its own pace, and may pause for hours. */
  async #open({ url, mirrors = [] }: Resource, headers: Record<string, string>, signal: AbortSignal): Promise<Reply> {
    const budget = new RetryBudget(this.#feed.settings());
    const urls = [url, ...mirrors];
    for (let tries = 1; ; tries++) {
      try {
        return await this.#feed.playable().fetcher.open(urls[(tries - 1) % urls.length] ?? url, headers, signal);
      } catch (error) {
        signal.throwIfAborted();
        if (tries < urls.length) continue;
        const waitMs = hasCode(error, 'network', 'http_error') ? budget.delayMs(error, false) : undefined;
        if (waitMs === undefined) throw error;
        await delay(waitMs, signal);
      }
    }
  }
}
