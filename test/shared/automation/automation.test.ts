import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readTranscript } from '../../../native-host/pipeline/transcribe/read.ts';
import { readArchive } from '../../../shared/automation/archive-file.ts';
import { candidatesFor, ruleFor } from '../../../shared/automation/matching.ts';
import { nextCheck } from '../../../shared/automation/schedule.ts';
import { commandWords, filledCommand } from '../../../shared/automation/transcriber.ts';
import { readTime, writeTime } from '../../../shared/text/time.ts';
import { holds, hostileText } from '../../support/property.ts';

const friday = new Date(2030, 0, 4, 8).getTime();

test.for([
  ['90m', undefined, 0, new Date(2030, 0, 4, 9, 30)],
  ['90m', undefined, 1, new Date(2030, 0, 4, 9, 39)],
  ['1d', 3600, 0.5, new Date(2030, 0, 5, 8, 30)],
  ['0 7 * * 1-5', 0, 1, new Date(2030, 0, 7, 7)],
  ['0 7 * * 1-5', undefined, 1, new Date(2030, 0, 7, 7, 10)],
  ['@daily', 0, 0, new Date(2030, 0, 5)],
])('%s with a spread of %s and a chance of %s', ([schedule, spreadSeconds, chance, expected]) =>
  expect(new Date(nextCheck({ schedule, spreadSeconds }, friday, chance))).toEqual(expected),
);

test.for(['5s', '400d', '6', 'often', '* * * * * *', '0 0 31 2 *', '2030-02-02T00:00:00'])(
  '“%s” is no schedule',
  (schedule) => expect(() => nextCheck({ schedule }, friday)).toThrow(expect.objectContaining({ code: 'bad_request' })),
);

test('a time that is written reads back the same', () =>
  holds(fc.property(fc.nat(1e7), (seconds) => void expect(readTime(writeTime(seconds))).toBe(seconds))));

test('an archive reads as people save it, and a line that does not fit refuses the file', () => {
  expect(readArchive('# mine\r\n"YouTube\ta b"\r\ufeffvimeo 1 \n\nvimeo 1\n\x1a')).toEqual(['youtube a b', 'vimeo 1']);
  expect(() => readArchive('vimeo 1\nhttps://example.com/v 2')).toThrow('Line 2');
});

test('whatever a look finds, the rule that applies was among the candidates before it', () => {
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const conditions = fc.record({
    titles: maybe(fc.constantFrom(['a'], ['b'])),
    maxSeconds: maybe(fc.nat(3)),
    minBytes: maybe(fc.nat(3)),
    isLive: maybe(fc.boolean()),
  });
  const rules = fc.array(fc.record({ id: fc.uuid(), isOff: fc.boolean(), conditions, actions: fc.constant({}) }), {
    maxLength: 4,
  });
  const found = fc.record({ durationSeconds: maybe(fc.nat(3)), sizeBytes: maybe(fc.nat(3)), isLive: fc.boolean() });
  holds(
    fc.property(rules, fc.constantFrom('a', 'b'), found, (all, title, more) => {
      const known = { addresses: [], title };
      const [match, candidates] = [ruleFor(all, { ...known, ...more }), candidatesFor(all, known)];
      expect(match ? candidates.includes(match) : ruleFor(all, known) === undefined).toBe(true);
    }),
  );
});

test('a value stays one word of the speech-to-text command, whatever is in it', () =>
  holds(
    fc.property(hostileText, (audio) => {
      expect(
        filledCommand(String.raw`"C:\My Tools\w.exe" --in={audio} -l {language}`, { audio, language: 'en' }),
      ).toEqual([String.raw`C:\My Tools\w.exe`, `--in=${audio}`, '-l', 'en']);
    }),
  ));

test.for([
  ['w "{audio}', /not closed/],
  ['w {audio} | jq', /no shell/],
  ['w {adio}', /Did you mean audio/],
  ['w', /needs \{audio\}/],
])('the command %s is refused', ([command, reason]) => expect(() => commandWords(command)).toThrow(reason));

test.for([
  ['{\n "text": " Hi "\n}\nDone in 1 s', { text: 'Hi', segments: [] }],
  [
    '{"progress": 1}\n{"segments": [{"start": "1.5", "end": 2, "text": "a\\n\\nb"}]}',
    { text: 'a b', segments: [{ start: 1.5, end: 2, text: 'a b' }] },
  ],
  ['{"transcription": []}', { text: '', segments: [] }],
  ['{"error": "no key"}', undefined],
  ['{"text": "cut', undefined],
])('output %j', ([output, expected]) => expect(readTranscript(output)).toEqual(expected));
