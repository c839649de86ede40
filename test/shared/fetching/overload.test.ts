import { expect, test, vi } from 'vitest';
import { statusFailure } from '../../../shared/fetching/failures.ts';
import { OverloadCheck } from '../../../shared/fetching/overload.ts';
import { gate } from '../../support/origin.ts';

const failure = (status) => statusFailure('origin', status, {}, '');
const refuse = () => Promise.reject(failure(403));

/** Plays a story of two requests: `(` and `)` are the start and end of the refused one, `[` and `]` of the other. */
async function refusalIn(overload, story, { status = 403, other = async () => {} } = {}) {
  const refusal = failure(status);
  const begin = (outcome) => {
    const end = gate();
    const followed = overload.follow(end.opened.then(outcome)).catch(() => {});
    return () => end.open() ?? followed;
  };
  const ends = {};
  for (const step of story) {
    if (step === '(') ends[')'] = begin(() => Promise.reject(refusal));
    else if (step === '[') ends[']'] = begin(other);
    else await ends[step]();
  }
  return refusal;
}

test.for([
  ...['[()]', '[(])', '([)]', '([])'].map((story) => [story, 403, true]),
  ['[]()', 403, false],
  ['()[]', 403, false],
  ['([])', 404, false],
])('in %s, whether the served request explains a %s is %s with no trial', async ([story, status, isExplained]) => {
  const [overload, sendAlone] = [new OverloadCheck(), vi.fn(refuse)];
  expect(await overload.mayExplain(await refusalIn(overload, story, { status }), sendAlone)).toBe(isExplained);
  expect(sendAlone).not.toHaveBeenCalled();
});

test('refusals among refusals share one trial, which waits until it is alone', async () => {
  const [overload, last, sendAlone] = [new OverloadCheck(), gate(), vi.fn(async () => {})];
  const first = await refusalIn(overload, '([])', { other: refuse });
  const second = await refusalIn(overload, '[()]', { other: refuse });
  overload.follow(last.opened.then(refuse)).catch(() => {});
  const verdicts = Promise.all([first, second].map((refusal) => overload.mayExplain(refusal, sendAlone)));
  await vi.waitFor(() => expect(overload.trial).toBeDefined());
  expect(sendAlone).not.toHaveBeenCalled();
  last.open();
  expect(await verdicts).toEqual([true, true]);
  expect(sendAlone).toHaveBeenCalledOnce();
  expect(overload.trial).toBeUndefined();
});

test('a refusal of a lone request is believed until the server serves again', async () => {
  const [overload, sendAlone] = [new OverloadCheck(), vi.fn(refuse)];
  const ask = async () => overload.mayExplain(await refusalIn(overload, '([])', { other: refuse }), sendAlone);
  expect([await ask(), await ask()]).toEqual([false, false]);
  expect(sendAlone).toHaveBeenCalledOnce();
  await overload.follow(Promise.resolve());
  await ask();
  expect(sendAlone).toHaveBeenCalledTimes(2);
});
