import { InvalidArgumentError } from 'commander';
import type { Clip, Quality } from '../../../shared/jobs/request.ts';
import { NAME_VARIABLES } from '../../../shared/templates/name-values.ts';
import { nameNotFound } from '../../../shared/text/suggest.ts';
import { readTime } from '../../../shared/text/time.ts';

/** Lets an option be given several times, and collects its values. */
export function repeatable<Value>(
  parse: (text: string) => Value,
): (text: string, earlier: Value[] | undefined) => Value[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

/** For laying flags over what is stored. */
export function definedOnly<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<Fields>;
}

export function parseHeader(text: string): [name: string, value: string] {
  const [, name, value] = /^\s*([!#$%&'*+.^_`|~\w-]+)\s*:[ \t]*([^\r\n\0]*?)\s*$/.exec(text) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Expected one line, as 'Name: value'.");
  return [name, Buffer.from(value).toString('latin1')];
}

export function parseQuality(text: string): Quality {
  if (text === 'best' || text === 'worst') return text;
  if (/^[1-9]\d{0,3}p?$/.test(text)) return Number.parseInt(text, 10);
  throw new InvalidArgumentError('Expected best, worst or a height such as 720.');
}

export function parseList(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

export function parseTime(text: string): number {
  const seconds = readTime(text);
  if (seconds === undefined) throw new InvalidArgumentError(`“${text}” is not a time such as 90, 1:30 or 1h30m.`);
  return seconds;
}

export function parseDuration(text: string): number {
  const seconds = parseTime(text);
  if (seconds === 0) throw new InvalidArgumentError('It must be longer than 0.');
  return seconds;
}

export function parseClip(text: string): Clip {
  const [from, to, ...rest] = text.split(/[-–]/);
  if (to === undefined || rest.length > 0 || !(from || to))
    throw new InvalidArgumentError('Expected FROM-TO, such as 1:30-2:45.');
  const clip = { fromSeconds: from ? parseTime(from) : 0, toSeconds: to ? parseTime(to) : undefined };
  if (clip.toSeconds !== undefined && clip.toSeconds <= clip.fromSeconds)
    throw new InvalidArgumentError('It must end after it starts.');
  return clip;
}

/** A number with an optional k, M or G. */
export function parseRate(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([kmg]?)(?:b(?:\/s|ps)?)?$/i.exec(text.trim()) ?? [];
  if (amount === undefined) throw new InvalidArgumentError(`“${text}” is not a number such as 500k or 2.5M.`);
  return Math.round(Number(amount) * 1000 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()));
}

export function parseCount(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

export function parseNameValue(text: string): [variable: string, value: string] {
  const [, name = '', value = ''] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (!NAME_VARIABLES.some((known) => known === name))
    throw new InvalidArgumentError(
      name ? nameNotFound('variable', name, NAME_VARIABLES).message : 'Expected VARIABLE=VALUE, such as season=2.',
    );
  return [name, value];
}

/** `1-3,7,10-`, counted from 1. */
export function parseRanges(text: string): (position: number) => boolean {
  const ranges = parseList(text).map((range) => {
    const [, from, dash, to] = /^(\d*)([-–]?)(\d*)$/.exec(range) ?? [];
    if (!from && !to) throw new InvalidArgumentError('Expected numbers and ranges, such as 1-3,7,10-.');
    return [Number(from || 1), dash ? Number(to || Number.POSITIVE_INFINITY) : Number(from)] as const;
  });
  return (position) => ranges.some(([from, to]) => position >= from && position <= to);
}

/** The next time that the clock shows `23:30`, a date and time, or `+2h` from now. */
export function parseMoment(text: string, _earlier?: number, now = new Date()): number {
  if (/^\+.*[^\d.]/.test(text)) return now.getTime() + Math.round(parseTime(text.slice(1)) * 1000);
  const [, hours, minutes] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(text) ?? [];
  if (hours) {
    const at = new Date(now);
    at.setHours(Number(hours), Number(minutes), 0, 0);
    return at > now ? at.getTime() : at.setDate(at.getDate() + 1);
  }
  const at = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d/.test(text) ? Date.parse(text.replace(' ', 'T')) : Number.NaN;
  // Date.parse would carry 31 February over into March.
  if (Number.isNaN(at) || !new Date(text.slice(0, 10)).toJSON()?.startsWith(text.slice(0, 10)))
    throw new InvalidArgumentError('Expected a time such as 23:30, 2030-01-02 06:00 or +2h.');
  if (at < now.getTime()) throw new InvalidArgumentError('That time has passed.');
  return at;
}
