import { ReelinError } from '../../../shared/basics/errors.ts';
import { withoutSignIn } from '../../../shared/basics/fields.ts';
import { reportOf } from '../../../shared/jobs/error-report.ts';
import { PROTOCOL_VERSION } from '../../../shared/protocol/identity.ts';
import { LOCAL_SETTINGS } from '../../../shared/settings/access.ts';
import { nameParts, templateFor } from '../../../shared/settings/naming.ts';
import { findPreset, listPresets, withoutPreset, withPreset } from '../../../shared/settings/presets.ts';
import type { SettingKey, Settings } from '../../../shared/settings/schema.ts';
import { NAME_EXAMPLES } from '../../../shared/templates/name-values.ts';
import { BUILD } from '../../platform/build.ts';
import { chooseFolder } from '../../platform/folder-dialog.ts';
import { freeBytes } from '../../platform/free-space.ts';
import { viewOf } from '../../queue/record.ts';
import { damageWarnings } from '../../storage/damage.ts';
import { settingKey } from '../../storage/settings-file.ts';
import { done, type Handlers, type Peer, requireLocal } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';
import { automationHandlers, checkUnused } from './automation.ts';
import { diagnostics } from './diagnostics.ts';
import { jobHandlers } from './jobs.ts';
import { libraryHandlers } from './library.ts';
import { restreamHandlers } from './restreams.ts';
import { workerHandlers } from './workers.ts';

/** The command table's one implementation. */
export function createHandlers(services: EngineServices, stop: (isHandover: boolean) => void): Handlers {
  const { home, queue, records, settings, events, browsers, logs, tools, toolKeeper } = services;
  const changeSettings = (values: [name: string, value: unknown][], peer: Peer): Settings => {
    const changes = values.map(([name, value]): [SettingKey, unknown] => [settingKey(name), value ?? null]);
    for (const [key] of changes) if (LOCAL_SETTINGS.includes(key)) requireLocal(peer, key);
    const changed = settings.setMany(changes);
    for (const [key] of changes) logs.app(`The setting ${key} was changed.`, 'debug');
    services.advance();
    if (changes.some(([key]) => key === 'updatesYtDlp')) toolKeeper.lookNow();
    if (changes.some(([key]) => key === 'restreamOnLan') && !changed.restreamOnLan)
      void services.restreams.endWhere(({ onLan }) => onLan);
    return visibleTo(peer, changed);
  };
  return {
    ...jobHandlers(services),
    ...libraryHandlers(services),
    ...automationHandlers(services),
    ...workerHandlers(services),
    ...restreamHandlers(services),
    hello: ({ protocol, door, staysPublic, version }, peer) => {
      // A newer client can speak this version. It learns which that is from the reply.
      if (protocol < 1)
        throw new ReelinError(
          'protocol_mismatch',
          `This host speaks protocol ${PROTOCOL_VERSION}. Update the extension.`,
        );
      peer.door ??= door;
      if (version) services.extensions.set(peer, version);
      peer.staysPublic ||= staysPublic;
      return { protocol: PROTOCOL_VERSION, ...BUILD, pid: process.pid, warnings: warningsOf(services, false) };
    },
    'engine.status': () => ({
      pid: process.pid,
      version: BUILD.version,
      home,
      activeJobs: queue.activeCount,
      extensionVersions: [...new Set(services.extensions.values())],
      freeBytes: attempted(() => freeBytes(settings.read().downloadDir)).value,
      warnings: warningsOf(services),
    }),
    'engine.stop': ({ isHandover = false }) => {
      setImmediate(stop, isHandover);
      return {};
    },
    'tools.status': async () => ({ tools: await toolKeeper.status() }),
    'tools.install': async ({ name }) => ({
      message: await toolKeeper.install(name),
      tool: await tools().statusOf(name === 'deno' ? 'yt-dlp' : name),
    }),
    'settings.get': (_, peer) => visibleTo(peer, settings.read()),
    'settings.set': ({ key, value }, peer) => changeSettings([[key, value]], peer),
    'settings.setMany': ({ values }, peer) => changeSettings(Object.entries(values), peer),
    'settings.chooseFolder': async (_, peer) => {
      const folder = await chooseFolder(settings.read().downloadDir);
      return visibleTo(peer, folder ? settings.set('downloadDir', folder) : settings.read());
    },
    'presets.list': () => ({ presets: listPresets(settings.read()) }),
    'presets.save': (preset) => ({
      presets: listPresets(settings.set('presets', withPreset(settings.read().presets, preset))),
    }),
    'presets.delete': ({ id }) => {
      const changes = withoutPreset(settings.read(), id);
      if (findPreset(settings.read(), id).origin === 'own') checkUnused(services, 'preset', id);
      return { presets: listPresets(settings.setMany(Object.entries(changes) as [SettingKey, unknown][])) };
    },
    'names.preview': async ({ nameTemplate, kind, names }) => {
      const current = settings.read();
      const { template, values } = templateFor(names ?? NAME_EXAMPLES[kind ?? 'other'], current, {
        nameTemplate,
        kind,
      });
      return { template, name: (await nameParts(template, values, current.asciiNames)).join('/') };
    },
    'logs.read': ({ id, ...query }) => logs.read({ ...query, id: id === undefined ? id : records.get(id).id }),
    'logs.diagnostics': async ({ id }) => ({
      text: diagnostics({
        settings: settings.read(),
        tools: await tools().status(),
        counts: records.list({ limit: 1 }).counts,
        appLog: logs.read({ level: 'info' }).entries,
        job: id === undefined ? id : { ...viewOf(records.get(id)), log: logs.read({ id }).entries },
      }),
    }),
    'events.subscribe': (_, peer) => {
      events.listeners.add(peer.send);
      return { seq: events.seq };
    },
    'texts.append': ({ name, text }, peer) => done(peer.longTexts.append(name, text)),
    'browser.attach': ({ browserId }, peer) => done(browsers.attach(browserId, peer)),
    'fetch.head': ({ fetchId, status, headers }, peer) => done(browsers.exchange(fetchId, peer).head(status, headers)),
    'fetch.data': ({ fetchId, base64 }, peer) =>
      done(browsers.exchange(fetchId, peer).data(Buffer.from(base64, 'base64'))),
    'fetch.end': ({ fetchId, error }, peer) => done(browsers.exchange(fetchId, peer).end(error)),
  };
}

/** A proxy's address can hold a password, and a command's arguments a key. */
function visibleTo(peer: Peer, settings: Settings): Settings {
  if (peer.door === 'cli') return settings;
  const transcribeCommand = settings.transcribeCommand.trim().replace(/\s.*/s, ' …');
  return { ...settings, proxy: withoutSignIn(settings.proxy), transcribeCommand };
}

/** Reading the files first finds any that has been damaged since. A wrong value is also told by whatever needs it. */
function warningsOf(
  { home, settings, rules, destinations, subscriptions, webhooks }: EngineServices,
  withFaults = true,
): string[] {
  const lists = [rules, destinations.list, subscriptions.list, webhooks.list];
  const reads = [() => settings.read(), ...lists.map((list) => () => list.all())];
  const faults = reads.flatMap((read) => attempted<unknown>(read).fault ?? []);
  return [...(withFaults ? faults : []), ...damageWarnings(home)];
}

function attempted<Value>(work: () => Value): { value?: Value; fault?: string } {
  try {
    return { value: work() };
  } catch (error) {
    return { fault: reportOf(error).message };
  }
}
