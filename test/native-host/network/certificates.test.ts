import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { eventually, expectFailure, withHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { hls, source } from '../../support/media.ts';
import { inFrontOf, serveWebdav } from '../../support/storage.ts';

const FILES = { ...hls(), 'v.mp4': readFileSync(source()), watch: '<!doctype html><video src="v.mp4"></video>' };
const derOf = ({ tls }) => new X509Certificate(tls.cert).raw;

/** A server whose certificate comes from an authority of its own. */
async function signedByOwn(own) {
  const root = await certificate(own.folder, 'root', { isAuthority: true });
  const { tls } = await certificate(own.folder, 'server', { issuer: 'root' });
  return { root, tls, origin: await own.serve(FILES, undefined, { tls }) };
}

describe.concurrent('authorities', () => {
  test('an unknown one is refused whatever the environment says, until the user trusts it', () =>
    withHost(
      async (own) => {
        const { path, tls } = await certificate(own.folder, 'server');
        const origin = await own.serve(FILES, undefined, { tls });
        const job = await own.get(origin.url('s.m3u8'));
        expectFailure(job, 'certificate', /extraCertificates/);
        expectFailure(await own.get(origin.url('watch'), { route: 'site' }), 'certificate', /extraCertificates/);
        expect(origin.requests).toEqual([]);
        writeFileSync(path, `\ufeff${tls.cert.toString().replaceAll('\n', '\r\n')}`);
        await own.set('extraCertificates', path);
        await expectSource(await own.when(await own.act('retry', job)));
      },
      { NODE_TLS_REJECT_UNAUTHORIZED: '0' },
    ));

  test.for([
    [
      'extraCertificates, in DER',
      (own, root) => [writeFileSync(root.path, derOf(root)), own.set('extraCertificates', root.path)][1],
    ],
    ['NODE_EXTRA_CA_CERTS', (own, root) => Object.assign(own.env, { NODE_EXTRA_CA_CERTS: root.path })],
    ['the system’s store', (own, root) => Object.assign(own.env, { SSL_CERT_FILE: root.path })],
  ])('one from %s is trusted by the fetcher, yt-dlp, destinations and webhooks', ([, trust]) =>
    withHost(async (own) => {
      const { root, tls, origin } = await signedByOwn(own);
      const webdav = await serveWebdav(own);
      await trust(own, root);
      await expectSource(await own.get(origin.url('s.m3u8')));
      await expectSource(await own.get(origin.url('watch'), { route: 'site' }));

      const address = await inFrontOf(own, webdav.url, () => {}, tls);
      await own.call('destinations.save', { id: 'nas', ...webdav.destination, address });
      const job = await own.get(origin.url('v.mp4'), { destination: 'nas', callbackUrl: origin.url('hook') });
      expect(job.error).toBeUndefined();
      expect(readFileSync(join(webdav.folder, 'v.mp4')).equals(FILES['v.mp4'])).toBe(true);
      await eventually(() => origin.count('hook')).toBeGreaterThan(0);
    }),
  );

  test('a trusted one does not vouch for another name', () =>
    withHost(async (own) => {
      const { root, tls } = await signedByOwn(own);
      await own.set('extraCertificates', root.path);
      const other = await own.serve(FILES, undefined, { tls, host: '127.0.0.2' });
      expectFailure(await own.get(other.url('v.mp4')), 'certificate');
    }));
});

describe.concurrent('a server that leaves out its intermediate certificate', () => {
  /** `root` is trusted. The intermediate comes from `issuer`, or signs itself. */
  const getFrom = async (own, issuer, ...request) => {
    const issuers = await own.serve({});
    await own.set('extraCertificates', (await certificate(own.folder, 'root', { isAuthority: true })).path);
    const stranger = await certificate(own.folder, 'stranger', { isAuthority: true });
    const middle = await certificate(own.folder, 'middle', {
      isAuthority: true,
      issuer,
      issuerUrl: issuers.url('stranger.der'),
    });
    Object.assign(issuers.files, { 'middle.der': derOf(middle), 'stranger.der': derOf(stranger) });
    const { tls } = await certificate(own.folder, 'server', { issuer: 'middle', issuerUrl: issuers.url('middle.der') });
    const origin = await own.serve(FILES, undefined, { tls });
    return { job: await own.get(origin.url(request[0]), request[1]), origin, issuers };
  };

  test.for([
    ['the fetcher', 's.m3u8', {}],
    ['yt-dlp', 'watch', { route: 'site' }],
  ])('has it fetched, once, for %s', ([, ...request]) =>
    withHost(async (own) => {
      const { job, issuers } = await getFrom(own, 'root', ...request);
      await expectSource(job);
      expect(issuers.requests.map(({ name }) => name)).toEqual(['middle.der']);
    }),
  );

  test.for([
    ['signs itself', ''],
    ['comes from an unknown authority', 'stranger'],
  ])('is refused if that %s', ([, issuer]) =>
    withHost(async (own) => {
      const { job, origin } = await getFrom(own, issuer, 's.m3u8');
      expectFailure(job, 'certificate');
      expect(origin.requests).toEqual([]);
    }),
  );
});
