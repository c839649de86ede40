import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BLUEPRINTS } from '../../../shared/endpoints/blueprints.ts';
import { checkEndpoint, SAMPLE_CREDENTIALS, SAMPLE_VALUES } from '../../../shared/endpoints/check.ts';
import { blankEndpoint } from '../../../shared/endpoints/endpoint.ts';
import { buildRequest } from '../../../shared/endpoints/request.ts';
import { holds, hostileText } from '../../support/property.ts';

const endpoint = (fields) => blankEndpoint({ name: 'E', endpointTemplate: 'http://service.example/', ...fields });
const build = (fields, values = {}) =>
  buildRequest(endpoint(fields), { ...SAMPLE_VALUES, ...values }, SAMPLE_CREDENTIALS);

describe('a page’s text stays text', () => {
  const forAnyTitle = (check) =>
    holds(
      fc.property(hostileText, (pageTitle) =>
        check((fields) => build(fields, { pageTitle }), pageTitle.toWellFormed()),
      ),
      500,
    );

  test('in a URL', () =>
    forAnyTitle((send, title) => {
      const url = new URL(
        send({
          endpointTemplate:
            'http://service.example/a/{{pageTitle}}/{{pageTitle|url}}/b?x={{pageTitle}}&y={{pageTitle|url}}&z={{pageTitle|base64}}',
        }).url,
      );
      expect([url.host, url.hash, url.pathname.split('/').length]).toEqual(['service.example', '', 5]);
      expect(Object.fromEntries(url.searchParams)).toEqual({
        x: title,
        y: title,
        z: Buffer.from(title).toString('base64'),
      });
    }));

  test('in JSON, inside a string or outside one', () =>
    forAnyTitle((send, title) => {
      const { body } = send({
        bodyTemplate:
          '{"a\\"": "<{{pageTitle}}>", "b": {{pageTitle}}, "c": {"d":{{pageTitle|json}}}, "e": "{{pageTitle|json}}"}',
      });
      expect(JSON.parse(body)).toEqual({ 'a"': `<${title}>`, b: title, c: { d: title }, e: JSON.stringify(title) });
    }));

  test('in a form, in XML and in a header, even with raw', () =>
    forAnyTitle((send, title) => {
      expect([...new URLSearchParams(send({ bodyTemplate: 't={{pageTitle}}&n=1' }).body)]).toEqual([
        ['t', title],
        ['n', '1'],
      ]);
      expect(send({ bodyTemplate: '<t a="{{pageTitle}}"/>' }).body).toMatch(/^<t a="[^<>"]*"\/>$/);
      expect(send({ headers: { 'X-T': '{{pageTitle|raw}}' } }).headers['X-T']).toMatch(/^[\x20-\x7e\x80-\xff]*$/);
    }));
});

describe('templates', () => {
  test.for([
    ['{{ PAGE title }}', 'a b/é'],
    ['{{pageTitle | URL}}', 'a%20b%2F%C3%A9'],
    ['{{pageTitle|json}}', '"a b/é"'],
    ['{{pageTitle|base64|url}}', 'YSBiL8Op'],
    ['{{pageTitle|url|json|raw}}', '"a%20b%2F%C3%A9"'],
    ['{{epochMs}} {{timestamp}} {{type}}', '1893553445000 2030-01-02T03:04:05.000Z hls'],
  ])('%s gives %s', ([bodyTemplate, text]) => expect(build({ bodyTemplate }, { pageTitle: 'a b/é' }).body).toBe(text));

  test.for([
    [{ endpointTemplate: 'http://s.example/?{{stream}}' }, 18, 28, /no value named “stream”/],
    [{ endpointTemplate: 'http://s.example/?{{pageUrl|url|hex}}' }, 32, 35, /no filter named “hex”/],
    [{ bodyTemplate: 'a {{pageUrl' }, 2, 11, /not closed/],
    [{ bodyTemplate: '{{cookies}}' }, 0, 11, /Send cookies/],
    [{ bodyTemplate: '{"a": 1,}' }, 0, 0, /not valid JSON/],
    [{ headers: { 'a b': '' } }, 0, 0, /header name/],
    ...['{{streamUrl}}', 'http://{{pageTitle}}/', 'https://s.example{{pageTitle}}', 'http:///{{pageTitle}}'].map(
      (endpointTemplate) => [{ endpointTemplate }, 0, 0, /server’s name/],
    ),
    ...['javascript:1', ' JaVa\nScript:1', 'data:text/html,a', 'file:///a', 'chrome://settings'].map(
      (endpointTemplate) => [{ endpointTemplate, mode: 'tab', method: 'GET' }, 0, 0, /not allowed/],
    ),
    [{ endpointTemplate: 'vlc://a' }, 0, 0, /Open in tab/],
    [{ endpointTemplate: 'localhost:8080/add' }, 0, 0, /Start it with http/],
  ])('%j is flagged', ([fields, start, end, message]) => {
    expect(checkEndpoint(endpoint(fields))).toMatchObject([{ start, end, message: expect.stringMatching(message) }]);
  });

  test('even raw cannot make a tab run code', () => {
    expect(() =>
      build({ mode: 'tab', method: 'GET', endpointTemplate: 'h{{pageTitle|raw}}://a' }, { pageTitle: '!' }),
    ).toThrow(/whole address/);
    expect(() =>
      build(
        { mode: 'tab', method: 'GET', endpointTemplate: '{{streamUrl|raw}}' },
        { streamUrl: 'javascript:alert(1)' },
      ),
    ).toThrow(/not allowed/);
  });

  test('an app gets a whole address, and a device one with : and / readable', () => {
    const open = (endpointTemplate) =>
      build({ mode: 'tab', method: 'GET', endpointTemplate }, { streamUrl: 'https://m.example/a?b=1&c' }).url;
    expect(open('vlc://{{streamUrl}}')).toBe('vlc://https://m.example/a?b=1&c');
    expect(open('macvidcatch://download?url={{streamUrl}}')).toBe(
      'macvidcatch://download?url=https://m.example/a%3Fb%3D1%26c',
    );
  });
});

describe('requests', () => {
  test('GET and HEAD have no body, and no template means an empty one', () => {
    expect(['GET', 'HEAD'].map((method) => build({ method, bodyTemplate: '{}' }).body)).toEqual([undefined, undefined]);
    expect(build({})).toEqual({ method: 'POST', url: 'http://service.example/', headers: {}, body: '' });
  });

  test('a sign-in in the address becomes a header, and page details can be withheld', () => {
    expect(
      build({ endpointTemplate: 'http://:p%40ss@s.example/?t={{pageTitle}}{{pageUrl}}', includePageInfo: false }),
    ).toMatchObject({ url: 'http://s.example/?t=', headers: { Authorization: `Basic ${btoa(':p@ss')}` } });
  });

  test('MeTube gets the fields that it requires, YTPTube its key, and a WiiM a tab for its certificate', () => {
    expect(JSON.parse(build(BLUEPRINTS.metube).body)).toMatchObject({
      download_type: 'video',
      format: 'any',
      quality: 'best',
    });
    expect(build(BLUEPRINTS.ytptube).headers.Authorization).toMatch(/^Bearer /);
    expect(BLUEPRINTS.wiim).toMatchObject({ mode: 'tab', method: 'GET' });
  });

  test.for(Object.keys(BLUEPRINTS))('the %s blueprint is valid and carries the stream', (id) => {
    const { url, body = '' } = build(BLUEPRINTS[id]);
    expect(decodeURIComponent(url) + body).toContain(SAMPLE_VALUES.streamUrl);
  });
});
