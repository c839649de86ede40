import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** An RSS feed of files on the same origin, for yt-dlp's generic extractor. An entry is a file, or `{ file, guid, day }`. */
export const feed =
  (title, entries) =>
  ({ headers: { host }, name, send }) => {
    const items = Object.entries(entries).map(([words, entry]) => {
      const { file = entry, guid, day = 3 } = entry;
      const date = new Date(Date.UTC(2020, 2, day, 10)).toUTCString();
      return `<item><title>${words}</title>${guid ? `<guid>${guid}</guid>` : ''}<pubDate>${date}</pubDate><enclosure url="http://${host}/${file}"/></item>`;
    });
    return (
      name === 'feed' &&
      send(`<?xml version="1.0"?><rss version="2.0"><channel><title>${title}</title>${items.join('')}</channel></rss>`)
    );
  };

const EXTRACTOR = `
import itertools
from yt_dlp.extractor.common import InfoExtractor
from yt_dlp.utils import ExtractorError

class LoopbackIE(InfoExtractor):
    _VALID_URL = r'http://127[.]0[.]0[.]1:[0-9]+/site/'

    def _real_extract(self, url):
        domains = ' '.join(sorted({cookie.domain for cookie in self.cookiejar}))
        data = self._download_json(url, 'video', headers={'X-Cookie-Domains': domains})
        for warning in data.pop('warnings', []):
            self.report_warning(warning)
        if 'error' in data:
            raise ExtractorError(data['error'], expected=True)
        if data.pop('password', None) not in (None, self.get_param('videopassword')):
            given = self.get_param('videopassword')
            raise ExtractorError('Wrong password' if given else 'This video is protected by a password, use the --video-password option', expected=True)
        if 'list=' in url and self._yes_playlist('mix', 'video'):
            entries = (self.url_result(url.split('?')[0] + '?v=%d' % n, LoopbackIE, video_title='Song %d' % n) for n in itertools.count(1))
            return self.playlist_result(entries, 'mix', 'Mix')
        return data

class LoopbackTubeIE(LoopbackIE):
    IE_NAME = 'youtube:loopback'
    _VALID_URL = r'http://127[.]0[.]0[.]1:[0-9]+/tube/'
`;

/**
 * Makes a folder a plugin that gives the real yt-dlp an extractor for `/site/…`, whose reply is the video's description
 * as JSON. That reaches what the generic extractor has no use for. At `/tube/…` the same goes by YouTube's name.
 */
export function sitePlugin(folder) {
  const extractors = join(folder, 'yt_dlp_plugins', 'extractor');
  mkdirSync(extractors, { recursive: true });
  writeFileSync(join(extractors, 'loopback.py'), EXTRACTOR);
  return folder;
}

/** Serves files, and a video's description for that extractor. Each `url` in it is the name of one of the files. */
export function serveSite(host, files, description) {
  return host.serve(files, (exchange) => {
    if (!/^(site|tube)\//.test(exchange.name)) return undefined;
    const own = typeof description === 'function' ? description(exchange) : description;
    const located = (key, value) => (key === 'url' ? `http://${exchange.headers.host}/${value}` : value);
    return exchange.send(JSON.stringify({ id: 'x1', title: 'Talk', duration: 12, ...own }, located));
  });
}
