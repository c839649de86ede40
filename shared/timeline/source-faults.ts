import { kindsOfCodecs } from '../manifests/codecs.ts';
import { describeSpans, spans } from '../planning/narrow.ts';
import type { Plan } from '../planning/plan.ts';
import { formatClock } from '../text/format.ts';
import type { Run } from './runs.ts';

/** Runs are cut between segments only, and AAC does not decode with the settings of other frames. */
export function describeGarbled(runs: Run[]): string | undefined {
  const changing = runs
    .flat()
    .flatMap(({ segments }) => segments)
    .filter(({ facts }) => Object.values(facts.codings ?? {}).some((codings) => codings.length > 1));
  if (changing.length === 0) return undefined;
  const where = describeSpans(spans(changing.map(({ slot }) => slot)));
  return `The sound changes its format inside a segment, so some of it is lost at ${where}.`;
}

/** Where the segments' own counters show that packets were lost before they reached the server. */
export function describeLostPackets(runs: Run[]): string[] {
  const lossy = runs.flat().flatMap(({ segments }) => segments.filter(({ facts }) => facts.hasLostPackets));
  if (lossy.length === 0) return [];
  return [`The source itself is damaged at ${describeSpans(spans(lossy.map(({ slot }) => slot)))}.`];
}

/** What a stream has turned out to hold. */
export interface StreamContent {
  seconds: number;
  hasSound: boolean;
  /** Some of its segments are known to be missing. */
  hasHoles: boolean;
}

/** Ways in which a stream, though fetched whole, is not what its manifest says. */
export function differencesFromManifest({ seconds, hasSound, hasHoles }: StreamContent, plan: Plan): string[] {
  const notices: string[] = [];
  const { track, segments = [] } = plan.lanes[0] ?? {};
  if (!hasSound && kindsOfCodecs(track?.codecs).includes('audio'))
    notices.push('The playlist names sound, but the stream has none.');
  const listed = segments.reduce((sum, { durationSeconds }) => sum + durationSeconds, 0);
  const isListed = !segments.some(({ isDurationGuessed }) => isDurationGuessed);
  if (isListed && !plan.isLive && !plan.clip && !hasHoles && seconds < listed - Math.max(1.5, listed * 0.02))
    notices.push(`The manifest says ${formatClock(listed)}, but the stream holds ${formatClock(seconds)}.`);
  return notices;
}
