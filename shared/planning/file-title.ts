import type { Reply } from '../fetching/transport.ts';
import { headerOf } from '../fetching/transport.ts';
import { networkUrl } from '../manifests/urls.ts';
import { dispositionName, headerText, percentDecoded } from '../text/headers.ts';

/** Names that packagers give to every stream. The folder above usually says more. */
const GENERIC = /^(index|master|manifest|playlist|main|media|stream|chunklist.*|prog_index|hls|dash|\d+p?)$/i;

export function titleFromUrl(address: string): string {
  const url = networkUrl(address);
  if (address.startsWith('blob:')) return url.hostname;
  const parts = url.pathname.split('/').map((part) => headerText(percentDecoded(part.replace(/;\w+=.*/, ''))));
  const names = [...parts.slice(0, -1), withoutExtension(parts.at(-1) ?? '')].filter(Boolean);
  const isManifest = /\.(m3u8|mpd)$/i.test(url.pathname);
  const telling = names.slice(-3).findLast((name) => !(isManifest && (GENERIC.test(name) || /=|\w{24}/.test(name))));
  return telling ?? url.hostname;
}

/** The title that the request gave, or else the server's name for the file, or else that of its entry in a list. */
export function titleOfFile(
  { reply, title }: { reply: Reply; title?: string },
  given: string | undefined,
): string | undefined {
  return (
    given?.trim() || withoutExtension(dispositionName(headerOf(reply.headers, 'content-disposition')) ?? '') || title
  );
}

export function withoutExtension(name: string): string {
  return name.replace(/(?<=.)\.(?=\d*[a-z])[a-z\d]{2,5}$/i, '');
}
