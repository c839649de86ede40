import type { Manifest } from '../fetching/fetcher.ts';
import type { Choice } from '../jobs/request.ts';
import { type Period, parseMpd } from '../manifests/dash/mpd.ts';
import { nameOf, planDash, type Spares } from './dash-plan.ts';
import type { ManifestLoader } from './manifest-loader.ts';
import type { StreamSource } from './plan.ts';

/** Chooses among an MPD's representations, and lists their segments. */
export async function openDash(
  url: string,
  first: Manifest,
  choice: Choice,
  manifests: ManifestLoader,
  signal: AbortSignal,
  spares?: Spares,
): Promise<StreamSource> {
  let mpd = parseMpd(first.text, first.url);
  let { clockSkewMs } = first;
  const source: StreamSource = {
    plan: planDash(mpd, choice, Date.now() + clockSkewMs, spares),
    // The longest period is the programme.
    offered: mpd.periods.toSorted((a, b) => lengthOf(b) - lengthOf(a))[0]?.representations.map(({ track }) => track),
    async reload(reloadSignal) {
      const manifest = await manifests.fresh(mpd.isLive).load(mpd.location ?? url, reloadSignal);
      mpd = parseMpd(manifest.text, manifest.url);
      clockSkewMs = manifest.clockSkewMs;
      return planDash(mpd, choice, Date.now() + clockSkewMs, spares);
    },
    without(laneIds, mayBeLower, spareSignal) {
      const lost = source.plan.lanes.filter(({ id }) => laneIds.includes(id)).map(({ track }) => nameOf(track));
      return openDash(url, first, choice, manifests, spareSignal, {
        dead: [...(spares?.dead ?? []), ...lost],
        mayBeLower,
      });
    },
  };
  // The page's copy of a live MPD is already out of date.
  if (mpd.isLive && manifests.isFromPage(url)) source.plan = await source.reload(signal);
  return source;
}

function lengthOf({ startSeconds, endSeconds = Number.MAX_VALUE }: Period): number {
  return endSeconds - startSeconds;
}
