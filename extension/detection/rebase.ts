import type { TabState } from './model.ts';
import { listersOf } from './segment-marks.ts';
import { summarise } from './summarise.ts';

/** For a manifest with no address of its own, only a segment that the player has asked for shows what it is relative to. */
export function rebase(tab: TabState, segmentUrl: string): void {
  if (listersOf(segmentUrl, tab.sources).length > 0) return;
  const inline = tab.sources.filter(({ base, summary, played }) => base && summary?.shapes.length && !played);
  // Where several would fit, the address says nothing.
  const fitting = inline.slice(-5).flatMap((source) => {
    for (const base of ['.', '..', '../..'].map((up) => new URL(up, segmentUrl).href)) {
      const summary = summarise(tab.texts[source.id] ?? '', base)?.summary;
      if (listersOf(segmentUrl, [{ summary }]).length > 0) return [{ source, base, summary }];
    }
    return [];
  });
  const [{ source, ...placed } = { source: undefined }] = fitting;
  if (source && fitting.length === 1) Object.assign(source, placed);
}
