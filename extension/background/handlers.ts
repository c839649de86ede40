import type { Runtime } from 'webextension-polyfill';
import type * as z from 'zod';
import { describeIssue } from '../../shared/basics/issues.ts';
import { SAMPLE_CREDENTIALS, SAMPLE_VALUES } from '../../shared/endpoints/check.ts';
import { type Endpoint, freeName, MAX_ENDPOINTS } from '../../shared/endpoints/endpoint.ts';
import { combine } from '../../shared/endpoints/files.ts';
import { sendTo } from '../endpoints/send.ts';
import { browser, isOwnPage } from '../platform/browser.ts';
import { preferencesSchema, SITE_RULE_KEYS } from '../platform/preferences.ts';
import { t } from '../platform/strings.ts';
import { actOnJob, startDownload } from './downloads.ts';
import { engineHandlers } from './engine-handlers.ts';
import { type Answer, FROM_FRAME, FROM_PAGE, type FrameInputs, type PageInputs } from './messages.ts';
import { rememberPick } from './one-click.ts';
import { lanLink, openInPlayer, qrCodeOf, startRestream } from './restreaming.ts';
import type { Services } from './services.ts';
import { commandFor, sendRow } from './sharing.ts';
import { byId, subjectOf, wholePage } from './subject.ts';
import { openPopupWindow } from './windows.ts';

interface Frame {
  tabId: number;
  frameId: number;
  url: string;
}

type Table<Inputs, From> = { [Name in keyof Inputs]: (input: Inputs[Name], from: From) => unknown };

export type PageResults = { [Name in keyof PageInputs]: Awaited<ReturnType<ReturnType<typeof pageHandlers>[Name]>> };
export type FrameResults = { [Name in keyof FrameInputs]: Awaited<ReturnType<ReturnType<typeof frameHandlers>[Name]>> };

/** The sender decides which table a message is looked up in, so a frame can never use a page's commands. */
export function answerMessages(services: Services): void {
  const [fromPage, fromFrame] = [pageHandlers(services), frameHandlers(services)];
  browser.runtime.onMessage.addListener(
    (message: unknown, sender: Runtime.MessageSender): Promise<Answer<unknown>> | undefined => {
      // Those are between the saver's page and the browser's own queue.
      if (Object(message).to) return undefined;
      if (isOwnPage(sender)) return answer<PageInputs, undefined>(message, FROM_PAGE, fromPage, undefined);
      const { id, tab, frameId = 0, url = '' } = sender;
      // A page that is being prerendered, or kept for the Back button, is not the tab's page.
      const isShown = (Reflect.get(sender, 'documentLifecycle') ?? 'active') === 'active';
      if (id !== browser.runtime.id || tab?.id === undefined || !isShown) return undefined;
      return answer<FrameInputs, Frame>(message, FROM_FRAME, fromFrame, {
        tabId: tab.id,
        frameId,
        url: frameId === 0 ? (tab.url ?? url) : url,
      });
    },
  );
}

async function answer<Inputs, From>(
  message: unknown,
  schemas: Record<keyof Inputs, z.ZodType>,
  handlers: Table<Inputs, From>,
  from: From,
): Promise<Answer<unknown>> {
  const { command, input }: { command: keyof Inputs; input: unknown } = Object(message);
  if (!Object.hasOwn(schemas, command)) return { error: 'There is no such command.' };
  const parsed = schemas[command].safeParse(input);
  if (!parsed.success) return { error: describeIssue(parsed.error) };
  try {
    // TypeScript cannot see that the handler and the schema were looked up by the same name.
    return { result: (await handlers[command](parsed.data as never, from)) ?? null };
  } catch (error) {
    return { error: (error as Error).message };
  }
}

function frameHandlers(services: Services) {
  const { detector } = services;
  return {
    'frame.finding': (finding, { tabId, frameId }) => detector.finding(tabId, frameId, finding),
    'frame.report': (report, { tabId, frameId, url }) => detector.report(tabId, frameId, url, report),
    'overlay.download': async ({ rowId, ...wish }, { tabId, frameId }) =>
      startDownload(services, await subjectOf(services, tabId, byId(rowId, frameId)), wish),
    'overlay.remember': ({ pick }, { tabId }) => rememberForTab(services, tabId, pick),
    'overlay.act': async ({ rowId, action }, { tabId, frameId }) => {
      const { state } = await subjectOf(services, tabId, byId(rowId, frameId));
      await actOnJob(services, { id: state.jobs[rowId] ?? '', action });
    },
    'overlay.send': async ({ rowId, endpointId }, { tabId, frameId }) => {
      const { isOk, message, status, elapsedMs, reply } = await sendRow(
        services,
        await subjectOf(services, tabId, byId(rowId, frameId)),
        endpointId,
      );
      return { isOk, message, status, elapsedMs, reply };
    },
    'overlay.play': async ({ rowId }, { tabId, frameId }) =>
      openInPlayer(services, await subjectOf(services, tabId, byId(rowId, frameId))),
    'overlay.link': async ({ rowId }, { tabId, frameId }) =>
      (await startRestream(services, await subjectOf(services, tabId, byId(rowId, frameId)), {})).url,
    'overlay.phone': async ({ rowId }, { tabId, frameId }) => {
      const { row } = await subjectOf(services, tabId, byId(rowId, frameId));
      await openPopupWindow(`tab=${tabId}&phone=${encodeURIComponent(row.id)}`);
    },
    'overlay.wake': async () => {
      const { link } = await services.engines.get();
      if (link.state === 'idle') await link.connect();
    },
    'overlay.turnOff': async ({ where }, { tabId }) => {
      const { hostname } = new URL((await browser.tabs.get(tabId)).url ?? '');
      const { buttonOffSites } = await services.preferences.get();
      await setPreferences(
        services,
        where === 'site' ? { buttonOffSites: [...buttonOffSites, hostname] } : { showsButton: false },
      );
    },
    'overlay.open': async ({ page }, { tabId }) => {
      await (page === 'popup'
        ? openPopupWindow(`tab=${tabId}`)
        : browser.tabs.create({ url: browser.runtime.getURL('options.html#endpoints') }));
    },
  } satisfies Table<FrameInputs, Frame>;
}

function pageHandlers(services: Services) {
  const { endpoints: store } = services;
  const change = async (how: (all: Endpoint[]) => Endpoint[]): Promise<void> => {
    await store.endpoints.update(how);
  };
  return {
    download: async ({ tabId, rowId, ...options }) =>
      startDownload(services, await subjectOf(services, tabId, byId(rowId)), options),
    remember: ({ tabId, pick }) => rememberForTab(services, tabId, pick),
    downloadPage: async ({ tabId }) => startDownload(services, await subjectOf(services, tabId, wholePage)),
    command: async ({ tabId, rowId, tool, title }) =>
      commandFor(await subjectOf(services, tabId, byId(rowId)), tool, title),
    send: async ({ tabId, rowId, endpointId }) =>
      sendRow(services, await subjectOf(services, tabId, byId(rowId)), endpointId),
    'restream.play': async ({ tabId, rowId }) => openInPlayer(services, await subjectOf(services, tabId, byId(rowId))),
    'restream.link': async ({ tabId, rowId }) =>
      (await startRestream(services, await subjectOf(services, tabId, byId(rowId)), {})).url,
    'restream.phone': async ({ tabId, rowId }) => {
      const link = await lanLink(services, await subjectOf(services, tabId, byId(rowId)));
      return link && { id: link.id, url: link.url, code: qrCodeOf(link.url) };
    },
    'job.act': (input) => actOnJob(services, input),
    ...engineHandlers(services),
    'preferences.set': ({ changes }) => setPreferences(services, changes),
    'backup.restore': async ({ preferences, settings: values, endpoints }) => {
      const { local } = services.engines;
      // Too many endpoints, or a value that the engine refuses, must show before anything is changed.
      combine(await store.endpoints.get(), endpoints, 'merge');
      const settings = values && (await local.link.call('settings.setMany', { values }));
      await change((all) => combine(all, endpoints, 'merge'));
      if (settings) await local.noteSettings(settings);
      await setPreferences(services, preferences);
    },
    'endpoints.save': ({ endpoint, index }) =>
      change((all) => {
        const others = all.filter(({ id }) => id !== endpoint.id);
        if (others.length >= MAX_ENDPOINTS) throw new Error(t('endpointsFull', MAX_ENDPOINTS));
        const place =
          index ?? (others.length < all.length ? all.findIndex(({ id }) => id === endpoint.id) : all.length);
        return others.toSpliced(place, 0, { ...endpoint, name: freeName(endpoint.name, others) });
      }),
    'endpoints.delete': ({ id }) => change((all) => all.filter((endpoint) => endpoint.id !== id)),
    'endpoints.import': ({ endpoints, how }) => change((all) => combine(all, endpoints, how)),
    'endpoints.replace': ({ endpoints }) => change(() => endpoints),
    'endpoints.test': async ({ endpoint }) => {
      const record = await sendTo(endpoint, SAMPLE_VALUES, SAMPLE_CREDENTIALS);
      await store.log(record);
      return record;
    },
    'calls.clear': async () => {
      await store.calls.update(() => []);
    },
  } satisfies Table<PageInputs, undefined>;
}

async function setPreferences({ preferences, engines }: Services, changes: Record<string, unknown>): Promise<void> {
  await preferences.update((all) => {
    const result = preferencesSchema.safeParse({ ...all, ...changes });
    if (!result.success) throw new Error(describeIssue(result.error));
    return { ...all, ...result.data };
  });
  if (SITE_RULE_KEYS.some((key) => key in changes)) await engines.local.sendSiteRules();
}

async function rememberForTab({ preferences }: Services, tabId: number, pick: string | undefined): Promise<void> {
  await rememberPick(preferences, (await browser.tabs.get(tabId)).url ?? '', pick);
}
