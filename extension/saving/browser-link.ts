import type { Runtime } from 'webextension-polyfill';
import { ReelinError } from '../../shared/basics/errors.ts';
import { describeIssue } from '../../shared/basics/issues.ts';
import type { Call } from '../../shared/protocol/caller.ts';
import { commands } from '../../shared/protocol/commands.ts';
import type { HostState, Link, LinkHooks } from '../host/link.ts';
import type { OwnSettings } from '../host/own-settings.ts';
import { browser, isOwnPage } from '../platform/browser.ts';
import { t } from '../platform/strings.ts';
import type { BrowserCommands } from './commands.ts';
import { browserCommands } from './commands.ts';
import { jobOfRecord } from './listing.ts';
import type { FromSaver } from './messages.ts';
import { answerOf } from './messages.ts';
import { BrowserQueue } from './queue.ts';

/** The way to the engine that the browser is by itself. To the rest of the extension it looks like any other. */
export class BrowserLink implements Link {
  state: HostState = 'idle';
  readonly problem = undefined;
  readonly #queue: BrowserQueue;
  readonly #commands: BrowserCommands;
  readonly #connected: Promise<void>;
  #seq = 0;

  /** It adds its listeners at once, or the browser would not wake the background for them. */
  constructor(hooks: LinkHooks, settings: OwnSettings) {
    const queue = new BrowserQueue({
      settings: () => settings.get(),
      onJob: (record) => hooks.onEvent({ event: 'job.updated', seq: ++this.#seq, data: jobOfRecord(record) }),
      onRemoved: (id) => hooks.onEvent({ event: 'job.removed', seq: ++this.#seq, data: { id } }),
    });
    this.#queue = queue;
    this.#commands = browserCommands(queue, settings, () => this.#seq);
    browser.runtime.onMessage.addListener((message: unknown, sender: Runtime.MessageSender) => {
      const call: FromSaver = Object(message);
      return call.to === 'saving' && isOwnPage(sender) ? answerOf(() => queue.answer(call)) : undefined;
    });
    browser.alarms.onAlarm.addListener(() => queue.recover());
    // The folders of private jobs outlast their records, if the browser closed in the middle of one.
    browser.runtime.onStartup.addListener(() => queue.recover(true));
    this.#connected = queue.records.loaded.then(async () => {
      await hooks.prepare(this.call);
      this.state = 'ready';
      hooks.onState();
      await queue.recover().catch(console.error);
    });
  }

  readonly call: Call = async (command, input) => {
    await this.#queue.records.loaded;
    const handler = this.#commands[command];
    if (!handler) throw new ReelinError('needs_host', t('takesHost'));
    const { data, error } = commands[command].input.safeParse(input);
    if (error) throw new ReelinError('bad_request', describeIssue(error));
    // TypeScript cannot see that the handler and the schema were looked up by the same name.
    return (await handler(data as never)) as never;
  };

  connect(): Promise<void> {
    return this.#connected;
  }
}
