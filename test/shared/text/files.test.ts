import { expect, test } from 'vitest';
import { cookiesFromFile, readCookieFile, writeCookieFile } from '../../../shared/jobs/cookie-file.ts';
import { decodeText } from '../../../shared/text/decode.ts';
import { readLinks } from '../../../shared/text/link-list.ts';

const [A, B] = ['https://a.example/v_(1).mp4?x=1,2', 'https://b.example/é'];
const SAVED = {
  'with a byte order mark': (text) => Buffer.from(`\ufeff${text}`),
  'as UTF-16': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'as big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'with old Mac line ends': (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'with stray spaces and blank lines': (text) => Buffer.from(`\n  ${text.replaceAll('\n', ' \u00a0\n\n ')}`),
};

test.for(Object.keys(SAVED))('links and cookies saved %s read as clean ones do', (how) => {
  expect(readLinks(decodeText(SAVED[how](`# Talks\n${A}\n; old: https://c.example/\n${B}\n${A}\n`)))).toEqual({
    urls: [A, B],
    skipped: [],
  });
  const cookies = [
    { name: 'id', value: 'a b', domain: '.a.example', hostOnly: false, path: '/', secure: true, expirationDate: 2e9 },
    { name: 'empty', value: '', domain: 'b.example', hostOnly: true, path: '/x', secure: false },
  ];
  expect(readCookieFile(decodeText(SAVED[how](writeCookieFile(cookies).replace('\n.a', '\n#HttpOnly_.a'))))).toEqual(
    cookies,
  );
});

test.for([
  `1. ${A}\n2. ${B}`,
  `"${A}","${B}"`,
  `See [this](${A}), and <${B}>.`,
  `${A} # was https://c.example/\n\u200b${B}\t(long)`,
  `[InternetShortcut]\nURL=${A}\nb.example/é`,
])('%j holds two links', (text) => expect(readLinks(text)).toEqual({ urls: [A, B], skipped: [] }));

test('a line without a link is named, and too many links are refused', () => {
  expect(readLinks(`${A}\n\nhtp://typo`).skipped).toEqual([{ line: 3, text: 'htp://typo' }]);
  expect(() => readLinks(Array.from({ length: 10_001 }, (_, index) => A + index).join('\n'))).toThrow(/At most 10,000/);
});

test('cookies exported as JSON are refused as such', () => {
  expect(() => cookiesFromFile('[{"name": "id"}]', A)).toThrow(/Netscape format.*It is JSON/);
});

test('a file’s name may have spaces, and a note after a link is no part of it', () => {
  expect(readLinks('https://a.example/my film.mp4\nhttps://a.example/b.mp4 save as c.mp4').urls).toEqual([
    'https://a.example/my%20film.mp4',
    'https://a.example/b.mp4',
  ]);
});

test('letters from a code page are not guessed', () => {
  const saved = (text) => decodeText(Buffer.from(text, 'latin1'));
  expect(readLinks(saved(`${A} café\n${B}`))).toEqual({
    urls: [A],
    skipped: [{ line: 2, text: expect.stringContaining('UTF-8') }],
  });
  expect(() => cookiesFromFile(saved('a.example\tFALSE\t/\tFALSE\t0\tname\tRené'), A)).toThrow(/UTF-8/);
});
