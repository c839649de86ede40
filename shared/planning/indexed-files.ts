import { readSegmentIndex } from '../containers/segment-index.ts';
import { collect, rangeHeader, wantedBytes } from '../fetching/body.ts';
import type { Fetcher } from '../fetching/fetcher.ts';
import { checkManifestSize } from '../manifests/limits.ts';
import type { Segment } from '../manifests/model.ts';
import { endOf, type Plan } from './plan.ts';

/** Turns single-file DASH tracks into their subsegments, so that a clip needs only some of the file. */
export async function splitIndexedFiles(plan: Plan, fetcher: Fetcher, signal: AbortSignal): Promise<Plan> {
  const lanes = plan.lanes.map(async (lane) => {
    if (lane.role === 'text') return lane;
    const lists = await Promise.all(lane.segments.map((segment) => split(segment, fetcher, signal)));
    return { ...lane, segments: lists.flat() };
  });
  return { ...plan, lanes: await Promise.all(lanes) };
}

async function split({ whole, ...file }: Segment, fetcher: Fetcher, signal: AbortSignal): Promise<Segment[]> {
  const range = whole?.index;
  const unsplit = [whole ? { ...file, whole } : file];
  if (!range) return unsplit;
  const index = await fetcher.retrying(file, signal, async (open) =>
    collect(wantedBytes(await open(rangeHeader(range)), range), checkManifestSize),
  );
  const init = { url: file.url, mirrors: file.mirrors, range: { offset: 0, length: range.offset } };
  const segments = (readSegmentIndex(index, range.offset) ?? []).map((part, sequence) => ({
    ...file,
    ...part,
    sequence,
    init,
    startSeconds: part.startSeconds + (file.period?.shiftSeconds ?? 0),
  }));
  // An index may cover only the start of its file, with more indexes further on.
  const last = segments.at(-1);
  if (!last || !file.durationSeconds || endOf(last) < endOf(file) - 1) return unsplit;
  return segments.filter((segment) => endOf(segment) > file.startSeconds && segment.startSeconds < endOf(file));
}
