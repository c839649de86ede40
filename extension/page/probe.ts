import { Feeding, type Intake, type Reply } from './feeding.ts';
import { ANSWER_EVENT, ASK_EVENT, PROBE_EVENT } from './findings.ts';
import { hashOf, tellInline } from './inline.ts';
import { Lending } from './lending.ts';
import type { Tell } from './signals.ts';
import { sniff } from './sniff.ts';

const KEPT_HASHES = 100;
/** A text that is decoded within this time of a reply is taken to come from it. */
const DECODING_MS = 1000;

/**
 * Runs in the page's own world, and sees what the page itself reads.
 *
 * Each hook calls the original first, and hands back its very result: no promise is wrapped, so none settles later.
 * `fetch` is not touched, and nothing is cloned or read ahead, so the probe never holds a body open.
 * Whatever goes wrong in here stays in here.
 */
export function installProbe(): void {
  // Taken now, before the page can replace them.
  const { apply } = Reflect;
  const { parse, stringify } = JSON;
  const { then } = Promise.prototype;
  const { addEventListener, dispatchEvent } = EventTarget.prototype;
  const FindingEvent = CustomEvent;

  const raise = (type: string, detail: unknown): unknown =>
    apply(dispatchEvent, document, [new FindingEvent(type, { detail: stringify(detail) })]);
  // A manifest that has come as a reply is often decoded and parsed afterwards, and is no news then.
  const toldTexts = new Set<string>();
  const tell: Tell = (finding) => {
    const hash = 'text' in finding ? hashOf(finding.text.trim()) : '';
    if (finding.type === 'inline' && toldTexts.has(hash)) return;
    if (hash) toldTexts.add(hash);
    for (const old of toldTexts) if (toldTexts.size > KEPT_HASHES) toldTexts.delete(old);
    raise(PROBE_EVENT, finding);
  };
  const quietly = (work: () => unknown): void => {
    try {
      work();
    } catch {
      // The page must not notice.
    }
  };
  const when = <Value>(promise: Promise<Value>, use: (value: Value) => unknown): unknown =>
    apply(then, promise, [(value: Value) => quietly(() => use(value)), () => {}]);

  const feeding = new Feeding();
  const lending = new Lending();
  let latest = { url: '', at: 0 };
  const see = (url: string, content: unknown, isPart?: boolean): Reply | undefined => {
    latest = { url, at: Date.now() };
    sniff(url, content, tell, isPart);
    return feeding.noteReply(url, content);
  };

  /** A proxy keeps the function's name, length and native look. */
  function hook<Self, Result, Argument = unknown>(
    owner: object,
    name: string,
    after: (self: Self, result: Result, first: Argument) => unknown,
  ): void {
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    const slot = descriptor?.get ? 'get' : 'value';
    if (!descriptor?.configurable) return;
    const watched = new Proxy(descriptor[slot], {
      apply(original, self, args) {
        const result = apply(original, self, args);
        quietly(() => after(self, result as Result, args[0]));
        return result;
      },
    });
    Object.defineProperty(owner, name, { ...descriptor, [slot]: watched });
  }

  for (const method of ['text', 'json', 'arrayBuffer', 'bytes', 'blob']) {
    hook(Response.prototype, method, ({ ok, url }: Response, content: Promise<unknown>) => {
      if (ok && url) when(content, (value) => see(url, value));
    });
  }

  // For a body that is read as a stream, only the page's own first reads are looked at.
  const bodies = new WeakMap<object, string | Reply>();
  hook(Response.prototype, 'body', ({ ok, url }: Response, body: ReadableStream | null) => {
    if (ok && url && body && !body.locked) bodies.set(body, url);
  });
  hook(ReadableStream.prototype, 'getReader', (body: object, reader: object) => {
    const url = bodies.get(body);
    if (url && bodies.delete(body)) bodies.set(reader, url);
  });
  hook(ReadableStreamDefaultReader.prototype, 'read', (reader: object, read: Promise<{ value: unknown }>) => {
    const begun = bodies.get(reader);
    if (!begun || !bodies.delete(reader)) return;
    when(read, ({ value }) => {
      const reply = typeof begun === 'string' ? see(begun, value, true) : feeding.noteMore(begun, value) && begun;
      if (reply) bodies.set(reader, reply);
    });
  });

  function onState(this: XMLHttpRequest): void {
    quietly(() => {
      if (this.readyState === 4 && this.status >= 200 && this.status < 300) see(this.responseURL, this.response);
    });
  }
  // A capturing listener runs before the page's own, which may reuse the request or give its buffer away.
  hook(XMLHttpRequest.prototype, 'open', (request: XMLHttpRequest) =>
    apply(addEventListener, request, ['readystatechange', onState, true]),
  );

  const noteDecoded = (text: unknown): void => {
    if (typeof text !== 'string' || text.length < 60 || !/^\s*[#<]/.test(text.slice(0, 16))) return;
    const by = Date.now() - latest.at < DECODING_MS && latest.url.startsWith('http') ? latest.url : undefined;
    // The probe's own look at a reply decodes it too, and has to be told first.
    if (/#EXTM3U|MPD/.test(text.slice(0, 1024))) setTimeout(quietly, 0, () => tellInline(text, by, tell));
  };
  hook(TextDecoder.prototype, 'decode', (_, text) => noteDecoded(text));
  hook(globalThis, 'atob', (_, text) => noteDecoded(text));
  hook(DOMParser.prototype, 'parseFromString', (_, __, text) => noteDecoded(text));

  const sources = new WeakMap<object, Pick<Intake, 'src' | 'since'>>();
  hook(URL, 'createObjectURL', (_, url: string, object: object) => {
    if (!(object instanceof Blob)) {
      sources.set(object, { src: url, since: feeding.replyCount });
      tell({ type: 'mediaSource', url });
    } else if (!/^image|script/.test(object.type))
      when(lending.noteBlob(url, object, tell), (isMedia) => isMedia || sniff(url, object, tell));
  });
  hook(URL, 'revokeObjectURL', (_, __, url: string) => lending.noteRevoked(url));

  const buffers = new WeakMap<object, Intake & { source: MediaSource; isVideo: boolean; seconds?: number }>();
  // Firefox has a switch that takes these two away.
  hook(
    globalThis.MediaSource?.prototype ?? {},
    'addSourceBuffer',
    (source: MediaSource, buffer: SourceBuffer, type: string) => {
      const made = sources.get(source);
      const isVideo = /^video(?!.*codecs="?(mp4a|opus|vorbis|flac|.c-3)[^,]*$)/i.test(type);
      if (made) buffers.set(buffer, { ...made, source, isVideo, looks: 0, told: new Set() });
    },
  );
  hook(globalThis.SourceBuffer?.prototype ?? {}, 'appendBuffer', (buffer: SourceBuffer, _, bytes) => {
    const intake = buffers.get(buffer);
    if (!intake) return;
    const { src, isVideo, source } = intake;
    // With another length, it may have gone on to another video.
    if (source.duration < (intake.seconds ?? 0) - 2) Object.assign(intake, { looks: 0, told: new Set() });
    intake.seconds = Number.isFinite(source.duration) ? source.duration : undefined;
    const feeders = feeding.feedersOf(intake, bytes);
    const isSplit = source.sourceBuffers.length > 1;
    if (feeders) tell({ type: 'fed', src, feeders, isSplit, isSound: isSplit && !isVideo });
  });

  const onAsk = (event: CustomEvent): void => {
    const { number, ask } = parse(event.detail);
    event.preventDefault();
    const answer = lending.answer(ask).catch((error) => ({ error: String(error) }));
    when(answer, (result) => raise(`${ANSWER_EVENT}:${number}`, result));
  };
  apply(addEventListener, document, [ASK_EVENT, (event: CustomEvent) => quietly(() => onAsk(event))]);

  // An element outside the document, as `new Audio()` makes, shows its length nowhere else.
  function onLength(this: HTMLMediaElement): void {
    quietly(
      () => this.duration && tell({ type: 'length', url: this.currentSrc, seconds: Math.min(this.duration, 1e9) }),
    );
  }
  hook(HTMLMediaElement.prototype, 'play', (element: HTMLMediaElement) => {
    if (element.getRootNode() === document) return;
    apply(addEventListener, element, ['loadedmetadata', onLength]);
    apply(onLength, element, []);
  });
}
