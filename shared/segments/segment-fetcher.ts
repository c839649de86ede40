import { bytesOfLatin1, indexOfText, latin1, uint32 } from '../basics/bytes.ts';
import { hasCode, ReelinError } from '../basics/errors.ts';
import { findBoxes, isMp4 } from '../containers/boxes.ts';
import { damaged, isEmptySegment, type SegmentFacts } from '../containers/facts.ts';
import { type MovieTracks, readMovie } from '../containers/fragments.ts';
import { HEAD_BYTES, notASegment, type Recognised, recogniseSegment, recogniseText } from '../containers/recognise.ts';
import { collect, peek, rangeHeader, wantedBytes } from '../fetching/body.ts';
import type { Fetcher, Open } from '../fetching/fetcher.ts';
import type { Spool, SpooledBytes, StoredSegment } from '../fetching/spool.ts';
import { LIMITS } from '../manifests/limits.ts';
import type { Resource, Segment } from '../manifests/model.ts';
import { SLIVER_SECONDS } from '../planning/narrow.ts';
import { type Lane, slotOf } from '../planning/plan.ts';
import { percentDecoded } from '../text/headers.ts';
import type { Decipher, SegmentServices } from './services.ts';

const MAX_INIT_BYTES = 16 * 1024 * 1024;

interface Init {
  bytes: SpooledBytes;
  tracks?: MovieTracks;
}

/** Fetches single segments into the spool: decrypted, freed of any disguise, and checked. */
export class SegmentFetcher {
  readonly #fetcher: Fetcher;
  readonly #spool: Pick<Spool, 'write'>;
  readonly #keys = new Map<string, Promise<Uint8Array>>();
  readonly #inits = new Map<string, Promise<Init>>();
  /** Keys that have decrypted something, so that a later failure is the segment's fault. */
  readonly #provenKeys = new Set<string>();

  readonly #decipher: SegmentServices['decipher'];

  constructor({
    fetcher,
    spool,
    decipher,
  }: Pick<SegmentServices, 'fetcher' | 'decipher'> & { spool: Pick<Spool, 'write'> }) {
    this.#decipher = decipher;
    this.#fetcher = fetcher;
    this.#spool = spool;
  }

  /** Does not commit. `onBytes` follows the bytes received, and takes back those of a failed try. */
  async fetch(
    lane: Lane,
    segment: Segment,
    signal: AbortSignal,
    onBytes: (change: number) => void,
  ): Promise<StoredSegment> {
    const [key, init] = await Promise.all([
      this.#key(segment, signal),
      segment.init && this.#init(segment.init, signal),
    ]);
    const attempt = async (open: Open): Promise<StoredSegment> => {
      let received = 0;
      try {
        const body = await this.#openBody(open, segment, key);
        const [source, { scanner, leadingBytes }] = await recognise(body, (head) =>
          lane.role === 'text' ? recogniseText(head) : recogniseSegment(head, init?.tracks),
        );
        let facts: SegmentFacts = { format: 'text', streams: [] };
        async function* scanned(): AsyncGenerator<Uint8Array> {
          for await (const chunk of source) {
            const media = received === 0 ? chunk.subarray(leadingBytes) : chunk;
            received += chunk.length;
            onBytes(chunk.length);
            checkSegmentSize(received);
            scanner.push(media);
            yield media;
          }
        }
        const bytes = await this.#spool.write(scanned(), () => {
          const result = scanner.finish();
          facts = result.facts;
          return result.trailingBytes ?? 0;
        });
        if (segment.key) this.#provenKeys.add(segment.key.url);
        return { lane: lane.id, slot: slotOf(segment), facts, init: init?.bytes, ...bytes };
      } catch (error) {
        // Packagers write such slivers, so asking again and again would only waste time.
        if (isEmptySegment(error) && segment.durationSeconds < SLIVER_SECONDS)
          Object.assign(error as Error, { status: 204 });
        throw error;
      } finally {
        onBytes(-received);
      }
    };
    return this.#fetcher.retrying(segment, signal, attempt).catch((error) => {
      const isKeySuspect = segment.key && !this.#provenKeys.has(segment.key.url) && hasCode(error, 'damaged');
      if (!isKeySuspect || !/not video or audio|decrypt/.test(error.message)) throw error;
      throw new ReelinError(
        'bad_key',
        'The stream’s AES-128 key does not decrypt it. The site may be using a scheme of its own.',
      );
    });
  }

  #key({ key }: Resource, signal: AbortSignal): Promise<Uint8Array> | undefined {
    if (!key) return undefined;
    return once(this.#keys, key.url, async () => {
      if (key.url.startsWith('data:')) return checkKey(dataBytes(key.url));
      const checkSize = (sizeBytes: number): unknown => sizeBytes > 65_536 && checkKey(new Uint8Array(sizeBytes));
      return checkKey(
        await this.#fetcher.retrying(key, signal, async (open) => collect((await open({})).body, checkSize)),
      );
    });
  }

  #init(resource: Resource, signal: AbortSignal): Promise<Init> {
    return once(this.#inits, `${resource.url} ${resource.range?.offset}`, async () => {
      const key = await this.#key(resource, signal);
      return this.#fetcher.retrying(resource, signal, async (open) => {
        const data = await collect(await this.#openBody(open, resource, key), (sizeBytes) => {
          if (sizeBytes > MAX_INIT_BYTES)
            throw new ReelinError('limit_exceeded', 'An initialization segment is larger than the limit of 16 MiB.');
        });
        const { media, tracks } = readInit(data);
        return { tracks, bytes: await this.#spool.write([media]) };
      });
    });
  }

  async #openBody(
    open: Open,
    { range, key }: Resource,
    keyBytes: Uint8Array | undefined,
  ): Promise<AsyncIterable<Uint8Array>> {
    checkSegmentSize(range?.length ?? 0);
    const reply = await open(rangeHeader(range));
    if (!range) checkSegmentSize(reply.sizeBytes ?? 0);
    const body = range || reply.status === 206 ? wantedBytes(reply, range) : reply.body;
    if (!key || !keyBytes) return body;
    const iv = Uint8Array.from(key.iv.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
    return decrypt(body, this.#decipher(keyBytes, iv));
  }
}

function readInit(data: Uint8Array): { media: Uint8Array; tracks?: MovieTracks } {
  const disguise = isMp4(data) ? 0 : indexOfText(data, 'ftyp') - 4;
  if (disguise < 0) {
    const recognised = recogniseSegment(data, undefined);
    if (!recognised) throw notASegment(data);
    return { media: data.subarray(recognised.leadingBytes) };
  }
  const media = data.subarray(disguise);
  const [moov] = findBoxes(media, 'moov');
  const start = moov ? moov.byteOffset - media.byteOffset - 8 : 0;
  if (!moov || uint32(media, start) > moov.length + 8) throw damaged('an initialization segment that is cut off');
  try {
    return { media, tracks: readMovie(moov) };
  } catch (error) {
    throw error instanceof RangeError ? damaged('a corrupt initialization segment') : error;
  }
}

async function recognise(
  body: AsyncIterable<Uint8Array>,
  test: (head: Uint8Array) => Recognised | undefined,
): Promise<[AsyncIterable<Uint8Array>, Recognised]> {
  let peeked: Awaited<ReturnType<typeof peek>> = { body, head: new Uint8Array(0) };
  for (const sizeBytes of HEAD_BYTES) {
    peeked = await peek(peeked.body, sizeBytes);
    const recognised = test(peeked.head);
    if (recognised) return [peeked.body, recognised];
  }
  throw notASegment(peeked.head);
}

/** RFC 8216 §4.3.2.4: CBC over the whole segment, with PKCS#7 padding. */
async function* decrypt(body: AsyncIterable<Uint8Array>, decipher: Decipher): AsyncGenerator<Uint8Array> {
  let isEmpty = true;
  for await (const chunk of body) {
    isEmpty &&= chunk.length === 0;
    yield await decipher.update(chunk);
  }
  if (isEmpty) return;
  let last: Uint8Array;
  try {
    last = await decipher.finish();
  } catch {
    throw damaged('a segment that does not decrypt');
  }
  yield last;
}

function checkKey(data: Uint8Array): Uint8Array {
  if (data.length >= 16 && /^(\r?\n)?$/.test(latin1(data, 16, 19))) return data.subarray(0, 16);
  throw new ReelinError(
    'bad_key',
    `The stream’s key is ${data.length} bytes long, and an AES-128 key has 16. The server may have refused it, or the site wraps its keys in a way of its own.`,
  );
}

/** What a `data:` address holds. */
export function dataBytes(url: string): Uint8Array {
  const comma = url.indexOf(',');
  const text = percentDecoded(url.slice(comma + 1));
  if (!/;base64$/i.test(url.slice(0, comma))) return bytesOfLatin1(text);
  // Either alphabet, with or without padding. A last digit by itself holds no byte.
  const digits = text
    .replaceAll('-', '+')
    .replaceAll('_', '/')
    .replace(/[^\w+/]/g, '');
  return bytesOfLatin1(atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits));
}

function checkSegmentSize(sizeBytes: number): void {
  if (sizeBytes > LIMITS.segmentBytes)
    throw new ReelinError('limit_exceeded', 'A segment is larger than the limit of 1 GiB.');
}

/** Shares one request among all who need it, and lets a later caller try again after a failure. */
function once<Value>(cache: Map<string, Promise<Value>>, key: string, load: () => Promise<Value>): Promise<Value> {
  const known = cache.get(key);
  if (known) return known;
  const loading = load();
  cache.set(key, loading);
  loading.catch(() => cache.delete(key));
  return loading;
}
