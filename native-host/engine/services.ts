import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ruleSchema } from '../../shared/automation/rule.ts';
import { Governors } from '../../shared/fetching/governor.ts';
import { Destinations } from '../automation/destinations/destinations.ts';
import { Subscriptions } from '../automation/subscriptions/subscriptions.ts';
import { Webhooks } from '../automation/webhooks/webhooks.ts';
import { Library } from '../library/library.ts';
import { Player } from '../library/player.ts';
import { Browsers } from '../network/browsers.ts';
import type { Network } from '../network/network.ts';
import { SpeedLimit } from '../network/speed-limit.ts';
import { WHOLE_FOLDER } from '../platform/held-files.ts';
import { Events } from '../queue/events.ts';
import { IdempotencyKeys } from '../queue/idempotency-keys.ts';
import { Inspector } from '../queue/inspector.ts';
import { JobRecords } from '../queue/job-records.ts';
import { Queue } from '../queue/queue.ts';
import { sqliteStore } from '../queue/store.ts';
import { Workforce } from '../queue/workers/workforce.ts';
import { Restreams } from '../restream/restreams.ts';
import { openDatabase } from '../storage/database.ts';
import { JsonList } from '../storage/json-list.ts';
import { Logs } from '../storage/logs.ts';
import { SettingsFile } from '../storage/settings-file.ts';
import { Tools } from '../tools/tools.ts';
import { pluginsAt } from '../tools/yt-dlp/plugins.ts';
import { ToolKeeper } from './tool-keeper.ts';

export type EngineServices = ReturnType<typeof assembleEngine>;

/** Only the holder of the engine's lock may call this. */
export function assembleEngine(home: string, network: Network) {
  const events = new Events();
  const settings = new SettingsFile(home, pluginsAt);
  const readSettings = () => settings.read();
  const database = openDatabase(home);
  const logs = new Logs(home);
  const records = new JobRecords(home, sqliteStore(database), events, logs, database.isRebuilt);
  const library = new Library({ home, database, events, readSettings });
  library.onMoved = ({ id, files }) => records.noteFiles(id, files);
  const rules = new JsonList({ home, events }, 'rule', ruleSchema);
  // What a crash has left of an inspection.
  rmSync(join(home, 'secrets', 'inspections'), WHOLE_FOLDER);
  const common = {
    home,
    network,
    browsers: new Browsers(),
    governors: new Governors(),
    speedLimit: new SpeedLimit(),
    database,
    events,
    logs,
    records,
    library,
    readSettings,
    readRules: () => rules.all(),
    workforce: new Workforce(home),
  };
  const destinations = new Destinations(common);
  const queue = new Queue({ ...common, destinations });
  const inspector = new Inspector(common);
  const restreams = new Restreams(common);
  const subscriptions = new Subscriptions({ ...common, queue, inspector });
  const webhooks = new Webhooks(common);
  const toolKeeper = new ToolKeeper({ ...common, queue });
  // With a part of the archive lost, a check could fetch everything again.
  if (database.isRebuilt) subscriptions.pauseAll();
  records.onRest.push(
    (record) => subscriptions.noteEnd(record),
    (record, request) => webhooks.noteEnd(record, request),
  );
  return {
    ...common,
    settings,
    queue,
    inspector,
    restreams,
    rules,
    destinations,
    subscriptions,
    webhooks,
    toolKeeper,
    /** Starts whatever is due. */
    advance(): void {
      for (const part of [queue, subscriptions, webhooks, toolKeeper, restreams]) part.advance();
    },
    isBusy: () =>
      queue.activeCount > 0 ||
      queue.hasRetries ||
      [subscriptions, webhooks, toolKeeper, restreams].some(({ isActive }) => isActive),
    /** The version of each extension that is connected. */
    extensions: new Map<object, string>(),
    player: new Player(),
    idempotencyKeys: new IdempotencyKeys(database),
    tools: () => new Tools(settings.read(), home),
  };
}
