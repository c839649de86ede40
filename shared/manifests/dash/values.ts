import { ReelinError } from '../../basics/errors.ts';
import type { ByteRange } from '../model.ts';

export function invalid(reason: string): ReelinError {
  return new ReelinError('bad_manifest', `The MPD is not valid: ${reason}.`);
}

const DURATION =
  /^P(?:([\d.]+)Y)?(?:([\d.]+)M)?(?:([\d.]+)W)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const UNIT_SECONDS = [31_536_000, 2_592_000, 604_800, 86_400, 3600, 60, 1];

/** An xs:duration, in seconds. */
export function readDuration(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const match = DURATION.exec(text.trim());
  const seconds = UNIT_SECONDS.reduce((sum, unit, index) => sum + unit * Number(match?.[index + 1] ?? 0), 0);
  if (!match || !Number.isFinite(seconds)) throw invalid(`“${text.slice(0, 40)}” is not a duration`);
  return seconds;
}

/** An xs:dateTime, in milliseconds since the epoch. Without a zone it is UTC. */
export function readDate(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const trimmed = text.trim();
  const time = Date.parse(/(Z|[+-]\d\d:?\d\d)$/.test(trimmed) ? trimmed : `${trimmed}Z`);
  if (Number.isNaN(time)) throw invalid(`“${text.slice(0, 40)}” is not a date`);
  return time;
}

/** Media times pass 2^53 in streams that count ten million ticks a second since 1970. */
export function readTicks(text: string | undefined): bigint | undefined {
  if (text === undefined) return undefined;
  const digits = /^\s*(-?\d{1,20})(\.\d*)?\s*$/.exec(text)?.[1];
  if (digits === undefined) throw invalid(`“${text.slice(0, 40)}” is not a whole number`);
  return BigInt(digits);
}

export function readRange(text: string | undefined): ByteRange | undefined {
  if (text === undefined) return undefined;
  const [first, last] = (/^\s*(\d{1,15})-(\d{1,15})\s*$/.exec(text) ?? []).slice(1).map(Number);
  if (first === undefined || last === undefined || last < first) throw invalid('a byte range is not FIRST-LAST');
  return { offset: first, length: last - first + 1 };
}

/** ISO/IEC 23009-1 §5.3.9.4.4. */
export function fillTemplate(template: string, values: Record<string, string | bigint | undefined>): string {
  return template.replace(/\$(?:(\w+)(?:%0?(\d{0,2})([diuxX]))?)?\$/g, (_, name?: string, width = '', base = 'd') => {
    if (!name) return '$';
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined) throw invalid(`a segment template uses $${name}$, which has no value`);
    const text = typeof value === 'string' ? value : value.toString(/x/i.test(base) ? 16 : 10);
    return (base === 'X' ? text.toUpperCase() : text).padStart(Number(width), '0');
  });
}
