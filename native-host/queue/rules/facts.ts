import { candidatesFor } from '../../../shared/automation/matching.ts';
import type { Facts, Rule } from '../../../shared/automation/rule.ts';
import { describedValues } from '../../../shared/planning/naming.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import type { Inspected } from '../../pipeline/inspect.ts';
import type { StoredRequest } from '../request.ts';

/** What a request says by itself, before any server is asked. */
export function knownFacts({
  url,
  pageUrl,
  listedBy,
  title,
  names,
  durationSeconds,
  listedSeconds,
}: StoredRequest): Facts {
  return {
    addresses: [pageUrl, url, listedBy].flatMap((address) => (address && URL.canParse(address) ? [address] : [])),
    title: names?.title || title || undefined,
    uploader: names?.uploader,
    durationSeconds: durationSeconds ?? listedSeconds,
  };
}

/** A list has only its site. Its entries are judged one by one. The size is that of the best quality. */
export function foundFacts({ source, offer }: Inspected): Facts {
  const known = knownFacts(source.task.request);
  if (!offer) return { addresses: known.addresses };
  const { title, uploader } = describedValues(source.task);
  const { durationSeconds, formats, isLive = false } = offer;
  return {
    addresses: known.addresses,
    title: known.title ?? title,
    uploader,
    isLive,
    durationSeconds: isLive ? undefined : (known.durationSeconds ?? durationSeconds),
    sizeBytes: formats?.[0]?.sizeBytes,
  };
}

/** A site that may turn out to need a rule's proxy is never asked without it. */
export function settingsForInspection(request: StoredRequest, rules: Rule[], settings: Settings): Settings {
  const candidates = request.ignoresRules ? [] : candidatesFor(rules, knownFacts(request));
  return { ...settings, proxy: candidates.find(({ actions }) => actions.proxy)?.actions.proxy ?? settings.proxy };
}
