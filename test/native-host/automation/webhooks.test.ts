import { readdirSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { findEngine } from '../../../native-host/doors/client.ts';
import { DAY, injectClock, MINUTE } from '../../support/clock.ts';
import { eventually, withHost } from '../../support/host.ts';
import { source } from '../../support/media.ts';

const FILES = { 'Talk.mp4': readFileSync(source()) };

/** `answer(count)` gives a status, or nothing to leave the request hanging. */
async function receiver(own, answer = () => 200) {
  const calls = [];
  const origin = await own.serve({}, async ({ request, url, headers, status }) => {
    calls.push({ url, headers, body: await text(request) });
    const code = answer(calls.length);
    return !code || status(code, {}, 'thanks');
  });
  return { url: origin.url, calls, gets: (count) => eventually(() => calls.length).toBe(count) };
}
const newest = async (own) => (await own.call('deliveries.list')).deliveries[0];

describe.concurrent('webhooks', () => {
  test('each event reaches those who want it, signed, and a page’s text stays text in a template', () =>
    withHost(async (own) => {
      const [all, some, callback] = [await receiver(own), await receiver(own), await receiver(own)];
      await own.call('webhooks.save', { id: 'all', endpointTemplate: all.url('hook') });
      const body = '{"text": "{{pageTitle}}: {{error}}", "size": {{sizeBytes}}}';
      await own.cli([
        'webhooks',
        'add',
        'some',
        some.url('?t={{title}}'),
        '--on',
        'failed',
        '-H',
        'X-Code: {{errorCode}}',
        '--body',
        body,
      ]);
      const origin = await own.serve(FILES);
      const title = 'A "talk" & {{file}}\nmore';
      const done = await own.get(origin.url('Talk.mp4?token=link-secret'), {
        callbackUrl: callback.url('done?key=1'),
        callbackSecret: 'plain words',
      });
      await all.gets(1);
      await own.get(origin.url('Gone.mp4'), { title });
      await all.gets(2);
      await own.get(origin.url('Talk.mp4'), { outDir: done.outDir, onConflict: 'ask' });
      await own.get(origin.url('Talk.mp4'), { isPrivate: true });
      await Promise.all([all.gets(3), some.gets(1), callback.gets(1)]);
      expect((await own.call('deliveries.list')).total).toBe(5);

      const verifier = new Webhook((await own.cli(['webhooks', 'secret'])).stdout);
      const told = all.calls.map((call) => verifier.verify(call.body, call.headers));
      expect(told).toMatchObject([
        { event: 'finished', id: all.calls[0].headers['webhook-id'], job: { id: done.id, files: done.files } },
        { event: 'failed', job: { error: { code: 'not_found' } } },
        { event: 'attention', job: { error: { code: 'name_taken' } } },
      ]);
      expect(all.calls[0].body).not.toContain('link-secret');
      const [{ url, headers, body: sent }] = some.calls;
      expect([[...url.searchParams], headers['x-code'], verifier.verify(sent, headers)]).toEqual([
        [['t', title]],
        'not_found',
        { text: `${title}: ${told[1].job.error.message}`, size: 0 },
      ]);
      const [back] = callback.calls;
      expect(new Webhook('plain words', { format: 'raw' }).verify(back.body, back.headers).job.id).toBe(done.id);
    }));

  test('a dead receiver costs no download: its delivery backs off, is given up, and can be sent again', () =>
    withHost(async (own) => {
      const clock = injectClock(own);
      let status = 503;
      const hook = await receiver(own, () => status);
      await own.call('webhooks.save', { id: 'hook', endpointTemplate: hook.url() });
      const origin = await own.serve(FILES);
      const job = await own.get(origin.url('Talk.mp4'));
      const requests = origin.requests.length;
      const waits = [];
      for (let tries = 1; tries <= 11; tries++) {
        await eventually(async () => (await newest(own)).attempts.length).toBeGreaterThanOrEqual(tries);
        const { nextAt, attempts } = await newest(own);
        if (attempts.length > tries) continue;
        if (nextAt) waits.push(nextAt - attempts.at(-1).at);
        if (nextAt) await clock.jump(nextAt - clock.now());
      }
      expect(waits).toEqual(waits.toSorted((a, b) => a - b));
      expect([waits[0] < MINUTE, waits.at(-1) > 0.8 * DAY]).toEqual([true, true]);
      const { id, state, attempts } = await newest(own);
      expect([state, attempts.at(-1)]).toMatchObject(['failed', { status: 503, reply: 'thanks' }]);
      status = 204;
      await own.cli(['webhooks', 'resend', id]);
      await eventually(async () => (await newest(own)).state).toBe('delivered');
      expect(hook.calls.map(({ headers }) => headers['webhook-id'])).toEqual(Array(12).fill(id));
      expect([(await own.when(job)).state, origin.requests.length, readdirSync(job.outDir)]).toEqual([
        'done',
        requests,
        ['Talk.mp4'],
      ]);
      await clock.jump(8 * DAY);
      expect(await newest(own)).toBeUndefined();
    }));

  test('kill -9 during a delivery sends it again under its id, and saves no second file', () =>
    withHost(async (own) => {
      const hook = await receiver(own, (count) => count > 1 && 200);
      const job = await own.getFrom(FILES, 'Talk.mp4', { callbackUrl: hook.url('back') });
      await hook.gets(1);
      await own.killEngine();
      await eventually(async () => (await own.call('deliveries.list')).deliveries).toMatchObject([
        { state: 'delivered' },
      ]);
      const [first, second, ...more] = hook.calls.map(({ headers, body }) => [headers['webhook-id'], body]);
      expect([second, more, readdirSync(job.outDir)]).toEqual([first, [], ['Talk.mp4']]);
    }));

  test('a page sees no token, keeps it by saving, and cannot send it elsewhere; a public server’s client stays public', () =>
    withHost(async (own) => {
      const [hook, other] = [await receiver(own), await receiver(own)];
      const headers = { Authorization: 'Bearer header-secret' };
      await own.call('webhooks.save', {
        id: 'hook',
        endpointTemplate: hook.url('?token=query-secret'),
        headers,
        secret: 'sign-secret',
      });
      const { client } = await findEngine(own.home, 'browser');
      const [seen] = (await client.call('webhooks.list', {})).webhooks;
      expect(JSON.stringify(seen)).not.toMatch(/\w+-secret/);
      await client.call('webhooks.save', { ...seen, events: ['failed'] });
      expect((await client.call('webhooks.test', seen)).isOk).toBe(true);
      expect([hook.calls[0].url.search, hook.calls[0].headers.authorization]).toEqual([
        '?token=query-secret',
        headers.Authorization,
      ]);
      await expect(client.call('webhooks.test', { ...seen, endpointTemplate: other.url() })).rejects.toThrow(
        /real value again in: Authorization/,
      );
      await expect(client.call('webhooks.save', { id: 'b', endpointTemplate: other.url('{{nope}}') })).rejects.toThrow(
        /no value named “nope”/,
      );
      await expect(client.call('webhooks.secret', {})).rejects.toMatchObject({ code: 'forbidden' });
      client.close();
      const guarded = (await findEngine(own.home, { door: 'http', staysPublic: true })).client;
      expect((await guarded.call('webhooks.test', { id: 'b', endpointTemplate: other.url() })).message).toMatch(
        /private network/,
      );
      guarded.close();
      expect(other.calls).toEqual([]);
    }));
});
