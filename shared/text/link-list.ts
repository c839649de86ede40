import { ReelinError } from '../basics/errors.ts';

const MAX_LINKS = 10_000;
const MAX_LIST_BYTES = 16 * 1024 * 1024;

const ADDRESS = /\b(?:https?|rtmps?|rtsps?):\/\/[^\s"<>“”]+/gi;
/** As copied from a list of files: the address has no extension until after its spaces. */
const FILE_WITH_SPACES =
  /^https?:\/\/[^\s/]+\/(?:[^\s?#]*\/)?[^\s./?#]+ [^:?#]*\.(mp4|m4[av]|mkv|webm|mov|mp3|flac|m3u8|mpd)$/i;
const BARE_ADDRESS = /^(?:[\w-]+\.)+[a-z]{2,}(?::\d+)?\/\S*$/i;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these tell other files from text
const BINARY = /[\x01-\x06\x10-\x19]/g;

export interface LinkList {
  /** In order, each once. */
  urls: string[];
  /** The lines that hold something else, counted from 1. */
  skipped: { line: number; text: string }[];
}

export function checkListSize(sizeBytes: number): void {
  if (sizeBytes > MAX_LIST_BYTES) throw new ReelinError('limit_exceeded', 'A list may be at most 16 MiB.');
}

/** Finds the links in a text as people write it: with comments, blank lines, bullets, quotes and notes around them. */
export function readLinks(text: string): LinkList {
  checkListSize(text.length);
  // A video may well hold an address, in its encoder's name for one.
  if ((text.slice(0, 65_536).match(BINARY)?.length ?? 0) > 16)
    throw new ReelinError('bad_request', 'That is not a text file. A list of links has one on each line.');
  const urls = new Set<string>();
  const skipped: LinkList['skipped'] = [];
  for (const [index, raw] of text.split(/\r\n|[\n\r\v\f\u0085\u2028\u2029]/).entries()) {
    // Word processors and chat programs leave invisible characters behind, and DOS an end-of-file mark.
    const line = raw.replace(/[\p{Cf}\p{Cc}]/gu, (character) => (character === '\t' ? ' ' : '')).trim();
    if (line === '' || /^(#|;|\/\/|\[InternetShortcut\])/.test(line)) continue;
    const content = line
      .replace(/\s(#|\/\/)\s.*/, '')
      .replace(FILE_WITH_SPACES, (address) => address.replaceAll(' ', '%20'))
      .replace(/[,;](?=https?:\/\/)/gi, (mark, at, all) => (/\?\S*$/.test(all.slice(0, at)) ? mark : ' '));
    const found = content.match(ADDRESS)?.map(unwrapped) ?? (BARE_ADDRESS.test(content) ? [`https://${content}`] : []);
    // Letters from a code page could not be read, and guessing them would give another address.
    const isGarbled = found.some((url) => url.includes('\uFFFD'));
    const valid = isGarbled ? [] : found.filter((url) => URL.canParse(url));
    if (valid.length === 0)
      skipped.push({ line: index + 1, text: line.slice(0, 80) + (isGarbled ? ' (save the file as UTF-8)' : '') });
    for (const url of valid) urls.add(url);
    if (urls.size > MAX_LINKS) throw new ReelinError('limit_exceeded', 'At most 10,000 links can be added at once.');
  }
  return { urls: [...urls], skipped };
}

/** Without the punctuation of the sentence around it. A bracket that the address itself opened stays. */
function unwrapped(address: string): string {
  const text = address.replace(/[.,;'’]+$/, '');
  const opening = { ')': '(', ']': '[' }[text.at(-1) ?? ''];
  const isStray = opening && text.split(opening).length < text.split(text.at(-1) ?? '').length;
  return isStray ? unwrapped(text.slice(0, -1)) : text;
}
