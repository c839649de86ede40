import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nameParts, templateFor } from '../../../shared/settings/naming.ts';
import { settingsSchema } from '../../../shared/settings/schema.ts';
import { languageTag } from '../../../shared/templates/language-tags.ts';
import { NAME_SCHEMES } from '../../../shared/templates/name-schemes.ts';
import { renderName } from '../../../shared/templates/name-template.ts';
import { NAME_VARIABLES } from '../../../shared/templates/name-values.ts';
import { holds, hostileText } from '../../support/property.ts';

const VALUES = { title: 'Pilot', series: 'Show', episode: '5', quality: '720p' };
const PORTABLE = /^(?![. -])[^\p{Cc}/\\:*?"<>|]+(?<![. ])$/u;

test.for([
  ['{series}/E{episode:02} {title}', 'Show/E05 Pilot'],
  ['{ Title:03 }', 'Pilot'],
  ['{title} ({year?})', 'Pilot'],
  ['{title} [{year?}] {quality}', 'Pilot 720p'],
  ['{title} ({quality?})', 'Pilot (720p)'],
  ['{title}.{year?}.{quality}', 'Pilot.720p'],
  ['{year?} - {title}', 'Pilot'],
  ['{title} - {year?} - {tag?} - {quality}', 'Pilot - 720p'],
  ['{title} [{hdr?} {quality}]', 'Pilot [720p]'],
  ['{title} [{quality} {hdr?}]', 'Pilot [720p]'],
  ['{title} [{hdr?} {tag?}]', 'Pilot'],
  ['{title} {year?}{quality}', 'Pilot 720p'],
  ['{title}_{season:02?}', 'Pilot'],
  ['{playlist}/{title}', 'Pilot'],
  ['<Season {season}/>{title}', 'Pilot'],
  ['<{series}< S{season}> E{episode} - >{title}', 'Show E5 - Pilot'],
  ['<{season}<{series}>>{title}', 'Pilot'],
  ['<{series} ({year?}) >{title}', 'Show Pilot'],
  ['<{?series}TV/><{!series}Films/>{title}', 'TV/Pilot'],
  ['<{?season}Seasons/><{!season}Specials/>{title}', 'Specials/Pilot'],
  ['{series}/{year}', 'Show/Pilot'],
])('%s gives %s', ([template, name]) => expect(renderName(template, VALUES).join('/')).toBe(name));

test.for([
  ['{titel}', /unknown variable \{titel\}. Did you mean title\?/],
  ['a{title', /brace without its partner, at character 2/],
  ['ab<{title}', /< without its >, at character 3/],
  ['{title}>', /> without its </],
  ['{?season}', /only inside a group/],
  ['{episode:xx}', /cannot use \{episode:xx\}/],
  ['../{title}', /inside the download folder/],
  ['C:\\{title}', /inside the download folder/],
])('%s is refused', ([template, message]) => expect(() => renderName(template, VALUES)).toThrow(message));

test.for([
  ['plex', { title: 'The Show S01E02 Pilot' }, 'TV Shows/The Show/Season 01/The Show - s01e02 - Pilot'],
  ['plex', { title: 'x', series: 'Show', episode: '7' }, 'TV Shows/Show/Season 01/Show - s01e07'],
  ['jellyfin', { title: 'Show.2x10' }, 'Shows/Show/Season 02/Show S02E10'],
  ['jellyfin', { title: 'Metropolis (1927)', quality: '1080p' }, 'Movies/Metropolis (1927)/Metropolis (1927) - 1080p'],
  ['plex', { title: 'x', artist: 'AC/DC', track: 'T.N.T.' }, 'Music/AC-DC/T.N.T'],
  ['plex', { title: 'A talk at 1920x1080', year: '2030' }, 'A talk at 1920x1080'],
  ['plain', { title: 'Metropolis (1927)' }, 'Metropolis (1927)'],
])('the %s templates name %j', ([scheme, given, name]) => {
  const { template, values } = templateFor(given, settingsSchema.parse(NAME_SCHEMES[scheme]));
  expect(renderName(template, values).join('/')).toBe(name);
});

test.for([
  [['fr', 'en'], [], 'MULTI'],
  [['ja'], ['fr-CA'], 'VOSTFR'],
  [['fra'], [], 'VF'],
  [['de'], [], 'VO'],
  [['de'], ['en'], undefined],
])('sound in %j with subtitles in %j is tagged %s', ([audio, subtitles, tag]) => {
  const rules = ['audio:multi = MULTI', 'audio:fr = VF', 'subs:fr = VOSTFR', 'subs:none=VO'];
  expect(languageTag(rules, audio, subtitles)).toBe(tag);
});

test('ASCII spelling makes no folder, and a long value leaves room for what follows it', async () => {
  expect(await nameParts('{title}', { title: 'Café ½ Москва' }, true)).toEqual(['Cafe 1-2 Moskva']);
  const [name] = renderName('{title} S{episode:02}', { title: '講'.repeat(200), episode: '2' });
  expect(name).toBe(`${'講'.repeat(65)} S02`);
});

test('whatever the values, only the template makes folders, and every name is portable', () => {
  const variable = fc
    .tuple(fc.constantFrom(...NAME_VARIABLES), fc.constantFrom('', '?', ':02'))
    .map(([name, mark]) => `{${name}${mark}}`);
  const { template } = fc.letrec((again) => ({
    template: fc
      .array(
        fc.oneof(
          { depthSize: 'medium' },
          variable,
          fc.constantFrom(' ', '.', ' - ', '(', ')', 'x/', 'con'),
          again('template').map((inner) => `<${inner}>`),
        ),
        { maxLength: 6 },
      )
      .map((parts) => parts.join('')),
  }));
  const value = fc.oneof(
    fc.tuple(hostileText, fc.nat(30)).map(([text, count]) => text.repeat(count)),
    fc.constantFrom('..', '/', '../..', 'NUL'),
  );
  holds(
    fc.property(template, fc.dictionary(fc.constantFrom(...NAME_VARIABLES), value), (text, values) => {
      fc.pre(!/(^|\/)\.\.($|\/)/.test(text));
      const parts = renderName(text, values);
      expect(parts.length).toBeLessThanOrEqual(text.split('/').length);
      for (const part of parts) {
        expect(part).toMatch(PORTABLE);
        expect(part).not.toMatch(/^(con|nul)(\.|$)/i);
        expect(Buffer.byteLength(part)).toBeLessThanOrEqual(201);
      }
    }),
  );
});
