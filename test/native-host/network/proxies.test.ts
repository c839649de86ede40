import { EventEmitter } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dial } from '../../../native-host/network/dial.ts';
import { givenRules, proxyFor } from '../../../native-host/network/proxy.ts';
import { fromGsettings, fromRegistry, fromScutil } from '../../../native-host/platform/system-proxy.ts';
import { certificate } from '../../support/certificates.ts';
import { eventually, expectFailure, useHost, withHost } from '../../support/host.ts';
import { expectSource } from '../../support/judge.ts';
import { hls, source } from '../../support/media.ts';
import { asPublic, engineOnOwnNetwork, withoutDns } from '../../support/own-network.ts';
import { httpProxy, isProxied, socksProxy } from '../../support/proxies.ts';
import { inFrontOf, serveS3, serveWebdav } from '../../support/storage.ts';

const host = useHost();
const film = readFileSync(source());
const FILES = { ...hls(), 'v.mp4': film, watch: '<!doctype html><video src="v.mp4"></video>' };
const onlyProxied = (exchange) => !isProxied(exchange) && exchange.status(451);

describe.concurrent('a proxy', () => {
  const PROXIES = {
    HTTP: async () => (await httpProxy(host)).url('me:secret'),
    'SOCKS 5': async () => (await socksProxy(host, 'me:p@ss')).url('me:p%40ss'),
    'SOCKS 4': async () => (await socksProxy(host)).url().replace('socks5', 'socks4'),
  };

  test.for(Object.keys(PROXIES).flatMap((kind) => ['http', 'https'].map((scheme) => [kind, scheme])))(
    '%s carries the fetcher, yt-dlp, destinations and webhooks over %s',
    ([kind, scheme]) =>
      withHost(
        async (own) => {
          withoutDns(own);
          const { path, ...secure } = await certificate(own.folder, 'server');
          const tls = scheme === 'https' ? secure.tls : undefined;
          await own.call('settings.setMany', { values: { proxy: await PROXIES[kind](), extraCertificates: path } });
          const origin = await own.serve(FILES, onlyProxied, { tls });
          const url = (name) => asPublic(origin.url(name));
          await expectSource(await own.get(url('s.m3u8')));
          await expectSource(await own.get(url('watch'), { route: 'site', callbackUrl: url('hook') }));
          await eventually(() => origin.count('hook')).toBeGreaterThan(0);

          const reached = [];
          const note = ({ socket }) => void reached.push({ from: socket.remoteAddress });
          for (const [id, server] of Object.entries({ webdav: await serveWebdav(own), s3: await serveS3(own) })) {
            const address = asPublic(await inFrontOf(own, server.url, note, tls));
            await own.call('destinations.save', { id, ...server.destination, address });
            const { error, copies } = await own.get(url('v.mp4'), { destination: id });
            expect([error, copies?.length]).toEqual([undefined, 1]);
          }
          expect([...origin.requests, ...reached].filter((exchange) => !isProxied(exchange))).toEqual([]);
        },
        { no_proxy: '' },
      ),
  );

  test('comes from the environment, unless the setting says otherwise', async () => {
    const [proxy, origin] = [await httpProxy(host), await host.serve(FILES)];
    await withHost(
      async (own) => {
        await expectSource(await own.get(origin.url('s.m3u8')));
        expect(proxy.seen.splice(0)).toEqual(
          origin.requests.map(() => expect.objectContaining({ signIn: 'me:secret' })),
        );
        await own.set('proxy', 'none');
        await expectSource(await own.get(origin.url('s.m3u8')));
        expect(proxy.seen).toEqual([]);
      },
      { http_proxy: proxy.url('me:secret'), no_proxy: '' },
    );
  });

  test('comes from the desktop’s settings, and looks the name up itself', async () => {
    const [proxy, origin, folder] = [await socksProxy(host), await host.serve(FILES, onlyProxied), host.newFolder()];
    const settings = `[Proxy Settings]\nProxyType=1\nsocksProxy=socks://127.0.0.1 ${proxy.port}\n`;
    writeFileSync(join(folder, 'kioslaverc'), settings);
    const engine = engineOnOwnNetwork(host, {}, { XDG_CURRENT_DESKTOP: 'KDE', XDG_CONFIG_HOME: folder });
    await expectSource(await engine.get(asPublic(origin.url('s.m3u8'))));
    expect(proxy.seen[0]).toEqual({ hostname: 'public.test' });
  });

  test.for(['auto', 'site'])('that is down or refuses the sign-in is named, and not gone around (%s)', (route) =>
    withHost(
      async (own) => {
        const [proxy, origin] = [await socksProxy(own, 'me:right'), await own.serve(FILES)];
        await own.set('retries', 0);
        await own.set('proxy', proxy.url('me:wrong'));
        expectFailure(await own.get(origin.url('watch'), { route }), 'access_denied', /proxy.*another sign-in/);
        proxy.close();
        const job = await own.get(origin.url('watch'), { route });
        expect(job.error).toMatchObject({ code: 'network', message: expect.stringContaining('The proxy 127.0.0.1') });
        expect(origin.requests).toEqual([]);
      },
      { no_proxy: '' },
    ),
  );
});

describe('what the systems say of their proxy', () => {
  const routes = (rules) =>
    ['http://a.example', 'https://a.example', 'https://nas.lan', 'http://10.1.2.3', 'http://printer'].map(
      (url) => proxyFor(new URL(url), rules)?.host ?? 'direct',
    );
  const registry = (server, enabled = 1) =>
    `\r\nHKEY_CURRENT_USER\\Software\r\n    ProxyEnable    REG_DWORD    0x${enabled}\r\n    ProxyServer    REG_SZ    ${server}\r\n    ProxyOverride    REG_SZ    *.lan;10.*;<local>\r\n`;
  const scutil = `<dictionary> {
  ExceptionsList : <array> {
    0 : *.lan
    1 : 10/8
  }
  ExcludeSimpleHostnames : 1
  HTTPEnable : 1
  HTTPPort : 1
  HTTPProxy : web
  HTTPSEnable : 0
  HTTPSPort : 9
  HTTPSProxy : off
  SOCKSEnable : 1
  SOCKSPort : 2
  SOCKSProxy : socks
}`;
  const gsettings = (mode) =>
    [
      ` ignore-hosts ['*.lan', '10.0.0.0/8', 'printer']`,
      ` mode '${mode}'`,
      `.http host 'web'`,
      '.http port 1',
      `.https host ''`,
      '.https port 0',
      `.socks host 'socks'`,
      '.socks port 2',
    ]
      .map((line) => `org.gnome.system.proxy${line}`)
      .join('\n');
  const LOCAL = ['direct', 'direct', 'direct'];

  test.for([
    ['Windows, one for all', fromRegistry(registry('web:1')), ['web:1', 'web:1']],
    ['Windows, one for each', fromRegistry(registry('http=web:1;socks=socks:2')), ['web:1', 'socks:2']],
    ['Windows, switched off', fromRegistry(registry('web:1', 0)), ['direct', 'direct']],
    ['macOS', fromScutil(scutil), ['web:1', 'socks:2']],
    ['GNOME', fromGsettings(gsettings('manual')), ['web:1', 'socks:2']],
    ['GNOME, switched off', fromGsettings(gsettings('none')), ['direct', 'direct']],
    [
      'the environment',
      givenRules('', { http_proxy: 'web:1', ALL_PROXY: 'socks5h://socks:2', NO_PROXY: '.lan, 10.0.0.0/8,printer' }),
      ['web:1', 'socks:2'],
    ],
  ])('%s', ([, rules, wanted]) => expect(routes(rules)).toEqual([...wanted, ...LOCAL]));
});

describe('a host with several addresses', () => {
  const addresses = ['2001:db8::1', '2001:db8::2', '192.0.2.1'].map((address) => ({
    address,
    family: address.includes(':') ? 6 : 4,
  }));
  /** Nothing is really dialled. */
  const dialling = () => {
    const attempts = [];
    const open = ({ host: address }, answer) => {
      const socket = Object.assign(new EventEmitter(), { address, answer, destroy: () => socket.emit('destroyed') });
      attempts.push(socket.on('destroyed', () => Object.assign(socket, { isDropped: true })));
      return socket;
    };
    return { attempts, connected: dial(addresses, 443, new AbortController().signal, open) };
  };

  test('on a slow link, the first attempt still counts after the others have begun', async () => {
    const { attempts, connected } = dialling();
    await eventually(() => attempts.map(({ address }) => address)).toEqual(['2001:db8::1', '192.0.2.1', '2001:db8::2']);
    attempts[0].answer();
    expect(await connected).toBe(attempts[0]);
    expect(attempts.map(({ isDropped }) => isDropped)).toEqual([undefined, true, true]);
  });

  test('it fails only once all have', async () => {
    const { attempts, connected } = dialling();
    for (const index of [0, 1, 2]) attempts[index].emit('error', new Error(`Refusal ${index}`));
    await expect(connected).rejects.toThrow('Refusal 0');
  });
});
