import { expect, test } from 'vitest';
import { AddressGuard } from '../../../extension/saving/worker/guard.ts';

const guardFor = (url, route?) =>
  new AddressGuard({ url, session: route && { routes: { [new URL(url).origin]: route } } });
const PUBLIC = { peerAddress: '93.184.216.34' };

test.for(['127.0.0.1', '10.1.2.3', '[::1]', '[::ffff:192.168.0.1]', '0x7f.1', 'localhost.', 'nas.local'])(
  'a public source may not lead to %s',
  (host) => {
    expect(() => guardFor('https://video.example/a.m3u8').check(new URL(`http://${host}/s.ts`))).toThrow(
      /private network/,
    );
  },
);

test('a public name whose reply comes from a private address is refused, unless that is a proxy', () => {
  const check = (route) => () =>
    guardFor('https://video.example/a.m3u8', route).check(new URL('https://cdn.example/s.ts'), '10.0.0.1');
  expect(check(PUBLIC)).toThrow(/private network/);
  expect(check({ peerAddress: '10.0.0.1', proxy: 'http://10.0.0.1:3128' })).not.toThrow();
});

test('a source on a private network may lead anywhere', () => {
  const target = new URL('http://10.0.0.2/s.ts');
  expect(() => guardFor('http://192.168.0.5/a.m3u8').check(target)).not.toThrow();
  expect(() => guardFor('http://intranet.example/a.m3u8', { peerAddress: '10.0.0.1' }).check(target)).not.toThrow();
});
