import { slotKey } from '../../../shared/planning/plan.ts';
import type { StreamFetch } from '../../../shared/segments/segment-queue.ts';
import { storedLanes } from '../../../shared/timeline/runs.ts';
import { firstKeyframeSeconds } from '../../tools/ffmpeg/packets.ts';
import type { Uses } from '../task/services.ts';
import { mediaOfSegments } from '../task/spool.ts';

/** Fetches back from a clip's first segment to the one that holds the keyframe which its first picture needs. */
export async function fetchLeadIn(
  { plan, spool, queue, controller: { signal } }: StreamFetch,
  { tools, workspace }: Uses<'tools' | 'workspace'>,
): Promise<void> {
  const [lane] = plan.lanes;
  if (!plan.clip || !lane?.keeps?.video) return;
  for (const segment of lane.leadIn?.toReversed() ?? []) {
    const first = storedLanes(plan, spool)[0]?.segments[0];
    if (!first || first.facts.format === 'file') return;
    if (first.slot.sequence <= segment.sequence) continue;
    const media = await mediaOfSegments([first], spool, workspace);
    const keyframe = await firstKeyframeSeconds(tools, media, signal);
    if (first.slot.startSeconds + keyframe <= plan.clip.fromSeconds + 0.001) return;
    const key = slotKey(lane.id, segment);
    queue.add([{ key, lane, segment }]);
    if (!(await queue.stored(key))) throw queue.failures.get(key) ?? signal.reason;
  }
}
