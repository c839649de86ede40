/** The probe tells the watcher by this event on the document. Unlike `postMessage`, no page is listening for it. */
export const PROBE_EVENT = 'reelin:finding';

/** A longer manifest is left for the engine to fetch. */
export const MAX_TEXT_LENGTH = 4 * 1024 * 1024;

export const MEDIA_EXTENSIONS = 'mp4|m4v|mov|webm|mkv|flv|ogv|mp3|aac|m4a|ogg|oga|opus|flac|wav|wma|wmv';
const LIST_EXTENSIONS = 'm3u8|mpd|m3u|pls|asx';

export const MEDIA_ADDRESS = new RegExp(
  String.raw`^(rtmp|rtsp)s?://|^[^?#]*\.(${MEDIA_EXTENSIONS}|${LIST_EXTENSIONS})([?#]|$)`,
  'i',
);

/** The watcher asks the probe by the one event, and is answered by the other. */
export const ASK_EVENT = 'reelin:ask';
export const ANSWER_EVENT = 'reelin:answer';

/** In a sandboxed frame, blob: addresses name no origin. They get that of the frame's own address. */
export function withOrigin(text: string): string {
  return text.includes('blob:null/')
    ? text.replaceAll('blob:null/', `blob:${new URL(document.baseURI).origin}/`)
    : text;
}
