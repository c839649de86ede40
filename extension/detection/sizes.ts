import type { Quality } from '../../shared/jobs/request.ts';
import type { Player } from '../page/signals.ts';
import type { Row } from './model.ts';

/** The height that the engine will choose for a preferred quality. */
export function preferredHeight({ qualities }: Pick<Row, 'qualities'>, quality: Quality): number | undefined {
  const fitting = qualities.find(({ height }) => quality === 'best' || (quality !== 'worst' && height <= quality));
  return (fitting ?? qualities.at(-1))?.height;
}

/** A `<source>` for each size, the tallest first. Of two with one size, the one that plays. */
export function sizesOf({ src, alternatives, pictureHeight }: Player): Row['qualities'] {
  const own = { url: src, height: alternatives.find(({ url }) => url === src)?.height ?? pictureHeight };
  const byHeight = new Map([...alternatives.toReversed(), own].map(({ url, height = 0 }) => [height, url]));
  return [...byHeight]
    .flatMap(([height, url]) => (height && url.startsWith('http') ? [{ height, url }] : []))
    .sort((a, b) => b.height - a.height);
}
