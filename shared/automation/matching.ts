import { networkUrl } from '../manifests/urls.ts';
import { fits, matchesSite } from '../settings/site-rules.ts';
import { folded } from '../text/folded.ts';
import { formatBytes, formatClock } from '../text/format.ts';
import type { Facts, Rule, Trial } from './rule.ts';

/** `holds` is undefined while the fact is not known. */
interface Reason {
  holds: boolean | undefined;
  text: string;
}

function reasonsOf({ conditions }: Rule, facts: Facts): Reason[] {
  const { sites = [], titles, uploaders, minSeconds, maxSeconds, minBytes, maxBytes, isLive } = conditions;
  const reasons: Reason[] = [];
  const add = <Value>(what: string, value: Value | undefined, judge: (known: Value) => [boolean, string]): void => {
    const [holds, text] = value === undefined ? [undefined, 'is not known'] : judge(value);
    reasons.push({ holds, text: `${what} ${text}.` });
  };
  const contains = (what: string, value: string | undefined, phrases: string[] = []): void => {
    if (phrases.length === 0) return;
    add(what, value || undefined, (text) => {
      const found = phrases.find((phrase) => fits(`*${folded(phrase)}*`, folded(text)));
      return found ? [true, `contains “${found}”`] : [false, `does not contain “${phrases.join('” or “')}”`];
    });
  };
  const between = (
    what: string,
    value: number | undefined,
    format: typeof formatBytes,
    least?: number,
    most?: number,
  ) => {
    if (least === undefined && most === undefined) return;
    add(what, value, (amount) => {
      const is = `is ${format(amount)},`;
      if (least !== undefined && amount < least) return [false, `${is} less than ${format(least)}`];
      if (most !== undefined && amount > most) return [false, `${is} more than ${format(most)}`];
      const bounds = [
        least !== undefined && `at least ${format(least)}`,
        most !== undefined && `at most ${format(most)}`,
      ];
      return [true, `${is} ${bounds.filter(Boolean).join(' and ')}`];
    });
  };
  if (sites.length > 0) {
    const site = sites.find((each) => facts.addresses.some((address) => matchesSite([each], address)));
    add('The site', networkUrl(facts.addresses[0] ?? '').hostname, (host) =>
      site ? [true, `matches ${site}`] : [false, `is ${host}, which does not match ${sites.join(' or ')}`],
    );
  }
  contains('The title', facts.title, titles);
  contains('The uploader', facts.uploader, uploaders);
  between('The length', facts.durationSeconds, formatClock, minSeconds, maxSeconds);
  between('The size', facts.sizeBytes, formatBytes, minBytes, maxBytes);
  if (isLive !== undefined)
    add(facts.isLive === undefined ? 'Whether it is live' : 'It', facts.isLive, (live) => [
      live === isLive,
      live ? 'is live' : 'is not live',
    ]);
  return reasons;
}

/** The first rule that holds. A fact that is not known fulfils no condition. */
export function ruleFor(rules: Rule[], facts: Facts): Rule | undefined {
  return rules.find((rule) => !rule.isOff && reasonsOf(rule, facts).every(({ holds }) => holds));
}

/** The rules that further facts could make the one that applies, in their order. */
export function candidatesFor(rules: Rule[], facts: Facts): Rule[] {
  const match = ruleFor(rules, facts);
  return rules
    .slice(0, match ? rules.indexOf(match) + 1 : undefined)
    .filter((rule) => !rule.isOff && reasonsOf(rule, facts).every(({ holds }) => holds !== false));
}

/** Which rule applies to a source, and why each of the others does not. */
export function explain(rules: Rule[], facts: Facts): Pick<Trial, 'ruleId' | 'rules'> {
  const match = ruleFor(rules, facts);
  return {
    ruleId: match?.id,
    rules: rules.map((rule, index) => {
      const isLater = match && index > rules.indexOf(match);
      const result = rule === match ? 'matches' : rule.isOff ? 'off' : isLater ? 'later' : 'fails';
      const reasons = rule.isOff || isLater ? [] : reasonsOf(rule, facts);
      return { id: rule.id, result, reasons: reasons.map(({ holds = false, text }) => ({ holds, text })) };
    }),
  };
}
