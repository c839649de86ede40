import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { findEngine } from '../../../../native-host/doors/client.ts';
import { caveatsIn, ytDlpFailure } from '../../../../native-host/tools/yt-dlp/errors.ts';
import { expectFailure, useHost, withHost } from '../../../support/host.ts';
import { expectSource } from '../../../support/judge.ts';
import { source } from '../../../support/media.ts';
import { serveSite, sitePlugin } from '../../../support/sites.ts';

const host = useHost();
beforeAll(() => host.set('ytDlpPlugins', sitePlugin(host.newFolder())));
const FILES = { 'v.mp4': readFileSync(source()) };
const formats = [{ url: 'v.mp4' }];

describe.concurrent('cookies', () => {
  const cookie = (domain) => ({ name: 'SID', value: 'signed-in', domain, hostOnly: false, path: '/', secure: false });
  const session = { cookies: [cookie('youtube.com'), cookie('other.example')] };
  /** Gives the job, and for each look at the page the domains that yt-dlp had cookies for. */
  const get = async (own, refusal = undefined) => {
    const looks = [];
    const origin = await serveSite(own, FILES, ({ headers }) => {
      looks.push(headers['x-cookie-domains']);
      return looks.at(-1).includes('youtube') || !refusal ? { formats } : { error: refusal };
    });
    return { job: await own.get(origin.url('tube/v'), { route: 'site', session }), looks };
  };
  const [WITHOUT, WITH] = ['.other.example', '.other.example .youtube.com'];

  test('YouTube gets none while it serves without, and other sites get theirs at once', async () => {
    expect(await get(host)).toMatchObject({ job: { state: 'done' }, looks: [WITHOUT] });
  });

  test('YouTube gets them once it wants a sign-in, but not when that would not help', async () => {
    expect(await get(host, 'Sign in to confirm your age')).toMatchObject({
      job: { state: 'done' },
      looks: [WITHOUT, WITH],
    });
    expect((await get(host, 'This video is not available in your country')).looks).toEqual([WITHOUT]);
  });

  test('unless the user has said always, or never', () =>
    withHost(async (own) => {
      await own.set('ytDlpPlugins', sitePlugin(own.newFolder()));
      await own.set('youtubeCookies', 'always');
      expect((await get(own)).looks).toEqual([WITH]);
      await own.set('youtubeCookies', 'never');
      const { job, looks } = await get(own, 'Private video');
      expectFailure(job, 'access_denied', /youtubeCookies is set to never/);
      expect(looks).toEqual([WITHOUT]);
    }));
});

test('only the command line can name a plugin', () =>
  withHost(async (own) => {
    const url = (await serveSite(own, FILES, { formats })).url('site/v');
    const plugin = sitePlugin(own.newFolder());
    expect((await own.get(url, { route: 'site' })).state).toBe('failed');
    const { client } = await findEngine(own.home, 'browser');
    await expect(client.call('settings.set', { key: 'ytDlpPlugins', value: plugin })).rejects.toMatchObject({
      code: 'forbidden',
    });
    client.close();
    expect((await own.cli(['config', 'set', 'ytDlpPlugins', own.newFolder()])).stderr).toMatch(/there is no plugin/);
    await own.cli(['config', 'set', 'ytDlpPlugins', plugin]);
    await expectSource(await own.get(url, { route: 'site' }));
  }));

describe('what yt-dlp reports', () => {
  const OLD = { version: '2023.03.04', isOutdated: true };
  const NO_FORMATS = 'Requested format is not available. Use --list-formats for a list of available formats';

  test.for([
    ['Private video. Sign in if you have been granted access', 'access_denied', /is private/],
    ['The web client only works when logged-in. Use --cookies', 'access_denied', /wants a sign-in for this/],
    ['Join this channel to get access to members-only content', 'access_denied', /paying members/],
    ['Sign in to confirm your age. Use --cookies', 'access_denied', /age-restricted/],
    ['Sign in to confirm you’re not a bot. Use --cookies', 'access_denied', /suspects a bot/],
    ['Got HTTP Error 403 caused by Cloudflare anti-bot challenge', 'browser_only', /bot check/],
    ['The uploader has not made this video available in your country', 'access_denied', /in your region/],
    ['Unable to download webpage: HTTP Error 429: Too Many Requests', 'rate_limited', /Wait a while/],
    ['Video unavailable. This content isn’t available, try again later', 'rate_limited', /Wait a while/],
    ['This live event will begin in 3 hours', 'not_found', /not begun/],
    ['Unable to download webpage: HTTP Error 403: Forbidden', 'access_denied', /refused access/],
    ['Something nobody has seen before', 'tool_failed', /could not save/],
    ['Unable to extract uploader id', 'tool_outdated', /2023\.03\.04 is too old/],
  ])('“%s” becomes a plain sentence', ([text, code, message]) => {
    const line = `ERROR: [youtube] login: ${text}`;
    expect(ytDlpFailure(`WARNING: noise\n${line}`, OLD)).toMatchObject({
      code,
      message: expect.stringMatching(message),
      detail: expect.stringContaining(line),
    });
  });

  test.for([
    ['No supported JavaScript runtime could be found', 'tool_missing', /reelin tools install deno/],
    ['Some web client https formats have been skipped: they require a GVS PO Token', 'access_denied', /ytDlpPlugins/],
    ['Unable to download API page: HTTP Error 429', 'rate_limited', /limiting requests/],
    ['This video is DRM protected', 'drm', /DRM/],
  ])('with no formats left, the warning “%s” is the reason', ([warning, code, message]) => {
    const failure = ytDlpFailure(`WARNING: [youtube] ${warning}\nERROR: [youtube] x1: ${NO_FORMATS}`, OLD);
    expect(failure).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test('a new yt-dlp is not called old', () => {
    const failure = ytDlpFailure('ERROR: [a] x1: Unable to extract title', {
      version: '2099.01.01',
      isOutdated: false,
    });
    expect([failure.code, failure.message]).toEqual(['tool_failed', expect.not.stringMatching(/old|update/i)]);
  });

  test('a warning about formats that were out of reach becomes a notice', async () => {
    const warnings = ['n challenge solving failed: Some formats may be missing'];
    const job = await host.get((await serveSite(host, FILES, { formats, warnings })).url('site/v'), { route: 'site' });
    expect(job.notices).toEqual([expect.stringMatching(/out of reach.*JavaScript/)]);
    expect(caveatsIn('WARNING: Falling back on generic information extractor', {}).notices).toEqual([]);
  });
});
