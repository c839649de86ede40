import { resolve } from 'node:path';
import { candidatesFor, ruleFor } from '../../../shared/automation/matching.ts';
import type { Rule } from '../../../shared/automation/rule.ts';
import { hasCode } from '../../../shared/basics/errors.ts';
import type { Fetcher } from '../../../shared/fetching/fetcher.ts';
import type { Session } from '../../../shared/jobs/session.ts';
import type { OpenReply } from '../../../shared/planning/sniff.ts';
import { effectiveChoice } from '../../../shared/settings/presets.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import { inspect } from '../../pipeline/inspect.ts';
import type { OpenTask } from '../../pipeline/open-task.ts';
import type { Ruled, StoredRequest } from '../request.ts';
import { foundFacts, knownFacts, settingsForInspection } from './facts.ts';

export interface RuleMatch {
  rule?: Rule;
  /** If the source had to be inspected: what that has fetched, since a link may be good for one request only. */
  inspection?: {
    settings: Settings;
    fetcher: Fetcher;
    manifests: NonNullable<Session['manifests']>;
    opened?: OpenReply;
  };
}

/** Finds the rule for a request. It inspects the source only if a rule needs more than the request says. */
export async function matchRule(
  request: StoredRequest,
  rules: Rule[],
  stored: Settings,
  open: (settings: Settings) => Promise<OpenTask>,
): Promise<RuleMatch> {
  const known = knownFacts(request);
  const rule = ruleFor(rules, known);
  if (candidatesFor(rules, known)[0] === rule) return { rule };
  const settings = settingsForInspection(request, rules, stored);
  const { task, services } = await open(settings);
  const { fetcher } = services;
  const manifests: NonNullable<Session['manifests']> = [];
  fetcher.onManifest = (url, { url: finalUrl, text }) => manifests.push({ url, finalUrl, text });
  try {
    const inspected = await inspect(task, services);
    const facts = foundFacts(inspected);
    const opened = 'reply' in inspected.source ? inspected.source : undefined;
    return {
      rule: ruleFor(rules, facts),
      inspection: { settings, fetcher, manifests: facts.isLive ? [] : manifests, opened },
    };
  } catch (error) {
    // The job has ways round these that an inspection has not.
    if (!hasCode(error, 'unsupported', 'bad_manifest', 'not_media', 'no_such_track')) throw error;
    return { rule, inspection: { settings, fetcher, manifests } };
  } finally {
    fetcher.onManifest = undefined;
  }
}

/** What a rule changes in a request. Whatever the request names itself stays. */
export function changesBy({ actions }: Rule, request: StoredRequest, settings: Settings): Ruled {
  const { preset, folder, destination, proxy } = actions;
  const { asked } = request;
  return {
    ...(preset && !request.preset && { choice: effectiveChoice({ preset, choice: asked?.choice }, settings) }),
    ...(folder && !asked?.hasFolder && { outDir: resolve(settings.downloadDir, folder) }),
    // What a private window saves is not sent anywhere unasked.
    ...(destination && !request.destination && !request.isPrivate && { destination }),
    ...(proxy && { proxy }),
  };
}

export function skipNotice({ id }: Rule): string {
  return `Skipped, as the rule “${id}” says.`;
}
