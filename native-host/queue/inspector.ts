import { explain, ruleFor } from '../../shared/automation/matching.ts';
import type { Trial } from '../../shared/automation/rule.ts';
import { childController } from '../../shared/basics/concurrency.ts';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { DryRun, Inspection, ListItem } from '../../shared/jobs/inspection.ts';
import { describedValues } from '../../shared/planning/naming.ts';
import { redactUrl } from '../../shared/text/redact.ts';
import { dryRun } from '../pipeline/dry-run.ts';
import { inspect } from '../pipeline/inspect.ts';
import type { OpenTask } from '../pipeline/open-task.ts';
import { resolve } from '../pipeline/resolve/index.ts';
import { listOnSite } from '../tools/yt-dlp/find.ts';
import { listIn, type SiteList } from '../tools/yt-dlp/list.ts';
import { sourceKey } from './admission.ts';
import type { Lookup } from './lookup.ts';
import { openLookup } from './lookup.ts';
import type { StoredRequest } from './request.ts';
import { changesBy, skipNotice } from './rules/apply.ts';
import { foundFacts, knownFacts } from './rules/facts.ts';
import type { InspectorServices } from './services.ts';

const INSPECTION_MS = 10 * 60_000;
const LIST_KEPT_MS = 30 * 60_000;
const LISTS_KEPT = 20;
/** Leaves room in a frame. */
const PAGE_BYTES = 700_000;

/** Inspects sources without saving them. */
export class Inspector {
  readonly #services: InspectorServices;
  readonly #lists = new Map<string, ListItem[]>();
  readonly #closing = new AbortController();

  constructor(services: InspectorServices) {
    this.#services = services;
  }

  inspect(request: StoredRequest): Promise<Inspection> {
    // The user's own defaults should neither hide a format nor be reported as missing.
    const choice = { convertTo: undefined, audioOnly: false, audioLanguages: [], subtitleLanguages: [] };
    return this.#with({ ...request, choice }, async ({ task, services }) => {
      const { source, offer } = await inspect(task, services);
      const { title = '', uploader } = describedValues(source.task);
      const common = {
        title,
        uploader,
        pictureUrl: source.task.metadata.pictureUrl,
        isLive: false,
        formats: [],
        subtitles: [],
        notices: [],
        hasList: request.list !== 'whole' && listIn(request.url) !== undefined,
        savedBefore: this.#services.library.savedAs(sourceKey(request)),
      };
      if (source.kind !== 'list') return { ...common, kind: 'media', ...offer };
      const { items, entries: _, ...list } = source.list;
      return { ...common, ...list, kind: 'list', list: { id: this.#keep(items), count: items.length } };
    });
  }

  items(id: string, offset = 0): ListItem[] {
    const list = this.#lists.get(id);
    if (!list) throw new ReelinError('item_not_found', 'That list is no longer kept. Inspect its address again.');
    let bytes = 0;
    return list.slice(offset, offset + 500).filter((item) => {
      bytes += Buffer.byteLength(JSON.stringify(item));
      return bytes < PAGE_BYTES;
    });
  }

  plan(given: StoredRequest): Promise<DryRun> {
    return this.#with(given, async ({ task, services }) => {
      const inspected = await inspect(task, services);
      const rule = given.ignoresRules ? undefined : ruleFor(this.#services.readRules(), foundFacts(inspected));
      if (rule?.actions.skips) return { steps: [skipNotice(rule)], files: [], commands: [], notices: [] };
      const changes = rule && changesBy(rule, task.request, task.settings);
      const request = { ...task.request, ...changes };
      const choice = request.choice ?? {};
      const source = changes?.choice
        ? await resolve({ ...task, request, choice }, services)
        : { ...inspected.source, task: { ...inspected.source.task, request } };
      const { steps, notices, ...result } = await dryRun(source, services);
      const earlier = this.#services.library.savedAs(sourceKey(request));
      const later = [
        choice.transcribe && 'Save its transcript beside it.',
        request.destination && `Send it to “${request.destination}”.`,
      ];
      const asides = [rule && `The rule “${rule.id}” applies.`, earlier && `This was saved before, as ${earlier}`];
      const present = (lines: unknown[]): string[] => lines.filter((line) => typeof line === 'string');
      return { ...result, steps: present([...steps, ...later]), notices: present([...notices, ...asides]) };
    });
  }

  /** The entries of a channel, a playlist or a feed, however few. */
  list(request: StoredRequest): Promise<SiteList> {
    return this.#with({ ...request, choice: { transcribe: false } }, ({ services }) =>
      listOnSite(request.url, services.ytDlp, services.fetcher),
    );
  }

  /** A source that cannot be inspected is judged by its address alone. */
  async tryRules(request: StoredRequest): Promise<Trial> {
    const notices: string[] = [];
    const facts = await this.#with(request, async ({ task, services }) => {
      const inspected = await inspect(task, services);
      if (inspected.source.kind === 'list') notices.push('This is a list. Each of its entries is judged by itself.');
      return foundFacts(inspected);
    }).catch((error) => {
      notices.push(`Only its address is known. ${error.message}`);
      return knownFacts(request);
    });
    const addresses = facts.addresses.map(redactUrl);
    return { ...explain(this.#services.readRules(), facts), facts: { ...facts, addresses }, notices };
  }

  close(): void {
    this.#closing.abort();
  }

  #keep(items: ListItem[]): string {
    const id = Math.random().toString(36).slice(2);
    this.#lists.set(id, items);
    for (const old of [...this.#lists.keys()].slice(0, -LISTS_KEPT)) this.#lists.delete(old);
    setTimeout(() => this.#lists.delete(id), LIST_KEPT_MS).unref();
    return id;
  }

  async #with<Result>(given: StoredRequest, use: (opened: OpenTask) => Promise<Result>): Promise<Result> {
    const { controller, release } = childController(this.#closing.signal);
    const tooSlow = new ReelinError('network', 'The site took more than ten minutes to say what it offers.');
    const timer = setTimeout(() => controller.abort(tooSlow), INSPECTION_MS);
    let lookup: Lookup | undefined;
    try {
      lookup = await openLookup(given, this.#services, controller.signal);
      return await use(lookup);
    } catch (error) {
      throw lookup ? lookup.cleaned(error) : error;
    } finally {
      clearTimeout(timer);
      release();
      await lookup?.close();
    }
  }
}
