/** Some players ask for a range of a file in its address, rather than in a header. */

const NAMED = /^((byte|range)s?[_-]?(start|end|from|to)=\d*|(byte[_-]?)?(range|bytes)=(bytes(=|%3D))?\d+-\d*)$/i;
const MAYBE_NAMED = /^((start|end|from|to|offset|length|size)=\d+|(rn|rbuf)=\d+)$/i;

/** The address of the whole file. A number counts as an offset by its name, or if it accounts for the reply's size. */
export function wholeAddress(url: string, sizeBytes: number): string {
  const [path = '', query = ''] = url.replace(/#.*/s, '').split(/\?(.*)/s);
  const pairs = query.split('&').filter(Boolean);
  const numberIn = (pair: string): number => Number(/=(\d+)$/.exec(pair)?.[1]);
  const spans = (from: number, to: number): boolean => to - from === sizeBytes || to - from === sizeBytes - 1;
  const isSpan = (text: string): boolean => {
    const [, from, to] = /[=/](\d+)-(\d+)$/.exec(text) ?? [];
    return spans(Number(from), Number(to));
  };
  const isOffset = (pair: string): boolean =>
    NAMED.test(pair) ||
    isSpan(pair) ||
    (numberIn(pair) === sizeBytes && /^(len|length|count|limit)=/i.test(pair)) ||
    pairs.some((other) => spans(numberIn(pair), numberIn(other)) || spans(numberIn(other), numberIn(pair)));
  const isRanged = pairs.some(isOffset);
  const kept = pairs.filter((pair) => !(isRanged && (isOffset(pair) || MAYBE_NAMED.test(pair))));
  return path.replace(/\/(range|bytes)\/\d+-\d+(?=\/|$)/, '') + (kept.length > 0 ? `?${kept.join('&')}` : '');
}
