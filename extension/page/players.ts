import type { Player } from '../detection/signals.ts';
import { isSeen } from './seen.ts';

const AD_BOX = '.ad, .ads, .advert, .advertisement, .ad-container, .ima-ad-container, [data-ad], [id^="google_ads"]';
const AD_LABEL = /^\s*(ad|advert(isement)?|sponsored|anzeige|werbung|publicit[éà]|publicidade?)\s*$/i;
const PICTURE_WIDTH = 192;

interface Known {
  id: number;
  src: string;
  loadedAt: number;
  readyAt?: number;
  isProtected?: boolean;
  frame?: string;
}

/** Gives the frame's media elements lasting ids, and describes them. */
export class Players {
  /** How often any of them has been given a new source. */
  loads = 0;
  readonly #known = new WeakMap<HTMLMediaElement, Known>();
  readonly #byId = new Map<number, WeakRef<HTMLMediaElement>>();

  element(id: number): HTMLMediaElement | undefined {
    return this.#byId.get(id)?.deref();
  }

  /** Called for each of an element's events, so that a new source is timed when it is set. */
  notice(element: HTMLMediaElement, eventType?: string): Known {
    const src = sourceOf(element);
    const before = this.#known.get(element);
    const known = before?.src === src ? before : { id: before?.id ?? this.#byId.size, src, loadedAt: Date.now() };
    if (!before) this.#byId.set(known.id, new WeakRef(element));
    else if (before !== known && before.src) this.loads++;
    if (eventType === 'encrypted') known.isProtected = true;
    if (eventType === 'loadedmetadata') known.readyAt ??= Date.now();
    this.#known.set(element, known);
    return known;
  }

  describe(element: HTMLMediaElement): Player {
    const known = this.notice(element);
    const video = element instanceof HTMLVideoElement ? element : undefined;
    const { width, height } = element.getBoundingClientRect();
    const caption = element.closest('figure')?.querySelector('figcaption')?.textContent;
    const label = element.title || element.getAttribute('aria-label') || caption || '';
    const tracks = [...element.querySelectorAll('track')].filter(({ kind, src }) => src && /^(subt|capt)/.test(kind));
    known.frame ??= video && !video.poster && !known.isProtected ? frameOf(video) : undefined;
    return {
      id: known.id,
      src: known.src,
      alternatives: [...element.querySelectorAll('source')].slice(0, 10).map(({ src }) => src),
      tracks: tracks.slice(0, 32).map(({ src, srclang, label }) => ({ url: src, language: srclang, label })),
      loadedAt: known.loadedAt,
      readyAt: known.readyAt,
      seconds: element.duration > 0 ? Math.min(element.duration, 1e9) : undefined,
      width: Math.round(width),
      area: isSeen(element) ? Math.round(width * height) : 0,
      pictureHeight: (video && Math.min(video.videoWidth, video.videoHeight)) || undefined,
      isAudio: !video || (element.readyState > 0 && video.videoWidth === 0),
      isPlaying: !element.paused && !element.ended,
      hasControls: element.controls,
      isBackdrop: element.muted && element.loop && !element.controls,
      isAd: element.closest(AD_BOX) !== null || AD_LABEL.test(label),
      isProtected: Boolean(known.isProtected),
      hasError: element.error !== null,
      label: /^\s*(video|audio|media)?\s*(player)?\s*$/i.test(label) ? '' : label,
      poster: video?.poster,
      frame: known.frame,
    };
  }
}

/** `currentSrc` lags behind a new `src`, and lingers after the source is taken away. */
function sourceOf(element: HTMLMediaElement): string {
  const first = element.querySelector('source')?.src;
  const src = element.src || (first && (element.currentSrc || first)) || '';
  return src.startsWith('data:') ? '' : src;
}

/** A small still of what is showing. A picture from another origin cannot be read, and a black one is no use. */
function frameOf(video: HTMLVideoElement): string | undefined {
  if (video.readyState < 2 || !video.videoWidth) return undefined;
  try {
    const canvas = document.createElement('canvas');
    canvas.width = PICTURE_WIDTH;
    canvas.height = Math.min(PICTURE_WIDTH, Math.round((PICTURE_WIDTH * video.videoHeight) / video.videoWidth));
    const context = canvas.getContext('2d', { willReadFrequently: true });
    context?.drawImage(video, 0, 0, canvas.width, canvas.height);
    const pixels = context?.getImageData(0, canvas.height >> 1, canvas.width, 1).data;
    for (let at = 0; pixels && at < pixels.length; at++) {
      if (at % 4 < 3 && (pixels[at] ?? 0) > 32) return canvas.toDataURL('image/jpeg', 0.7);
    }
    return undefined;
  } catch {
    return '';
  }
}
