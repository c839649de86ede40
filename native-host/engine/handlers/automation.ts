import type { Destination } from '../../../shared/automation/destination.ts';
import type { Following } from '../../../shared/automation/subscription.ts';
import { checkTranscriber } from '../../../shared/automation/transcriber.ts';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { withoutSignIn } from '../../../shared/basics/fields.ts';
import type { automationCommands } from '../../../shared/protocol/automation-commands.ts';
import { findPreset } from '../../../shared/settings/presets.ts';
import { checkNameTemplate } from '../../../shared/templates/name-template.ts';
import { signingSecret } from '../../automation/webhooks/signature.ts';
import { chooseFolder } from '../../platform/folder-dialog.ts';
import { done, type Handlers, type Peer, requireLocal } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';
import { FolderAccess } from './folder-access.ts';

export function automationHandlers(services: EngineServices): Pick<Handlers, keyof typeof automationCommands> {
  const { home, settings, events, inspector, subscriptions, rules, destinations, webhooks } = services;
  const { archive } = subscriptions.items;
  const folders = new FolderAccess();
  /** Finding out now spares a failure at night. */
  const checkUses = (uses: Following, before: Following | undefined, peer: Peer): void => {
    folders.check(uses.folder, before?.folder, peer);
    const { choice } = uses.preset ? findPreset(settings.read(), uses.preset) : { choice: {} };
    if (uses.destination) destinations.list.get(uses.destination);
    if (uses.nameTemplate) checkNameTemplate(uses.nameTemplate);
    if (uses.transcribe || ('transcribe' in choice && choice.transcribe)) checkTranscriber(settings.read());
  };
  const allowed = (given: Destination, peer: Peer): Destination => {
    if (peer.staysPublic)
      throw new ReelinError(
        'forbidden',
        'Destinations are set on the server itself, unless it runs with --allow-private.',
      );
    const destination = destinations.completed(given);
    const before = destinations.list.find(given.id);
    if (given.kind === 'folder') folders.check(given.address, before?.address, peer);
    return destination;
  };
  const counted = (count: number): { count: number } => {
    events.automationChanged();
    return { count };
  };
  const ruleList = (_?: unknown) => ({
    rules: rules.all().map((rule) => {
      const { proxy } = rule.actions;
      return proxy ? { ...rule, actions: { ...rule.actions, proxy: withoutSignIn(proxy) } } : rule;
    }),
  });
  const destinationList = (_?: unknown) => ({ destinations: destinations.views() });
  const webhookList = (_?: unknown) => ({ webhooks: webhooks.views() });
  return {
    'subscriptions.list': () => ({ subscriptions: subscriptions.list.all().map((each) => subscriptions.view(each)) }),
    'subscriptions.preview': ({ id, url, start }, { staysPublic }) => {
      if (id !== undefined) return subscriptions.preview({ ...subscriptions.list.get(id), start });
      if (!url) throw new ReelinError('bad_request', 'Give a subscription’s id, or a url.');
      return subscriptions.preview({ id: '', url, start, staysPublic });
    },
    'subscriptions.add': (input, peer) => {
      checkUses(input, undefined, peer);
      return subscriptions.add({ ...input, staysPublic: peer.staysPublic });
    },
    'subscriptions.update': ({ id, ...change }, peer) => {
      checkUses(change, subscriptions.list.get(id), peer);
      return subscriptions.update(id, change);
    },
    'subscriptions.check': ({ id }) => subscriptions.checkNow(id),
    'subscriptions.remove': ({ id }) => done(subscriptions.remove(id)),
    'archive.list': (query) => archive.page(query),
    'archive.add': ({ lines }) => counted(archive.import(lines)),
    'archive.remove': (input) => counted(archive.remove(input)),
    'rules.list': ruleList,
    'rules.save': ({ isNew, ...rule }, peer) => {
      const before = rules.find(rule.id)?.actions;
      const { proxy: own = '' } = before ?? {};
      checkUses(rule.actions, before, peer);
      const keepsProxy = (rule.actions.proxy ?? '') === withoutSignIn(own);
      if (!keepsProxy) requireLocal(peer, 'A rule’s proxy');
      const actions = keepsProxy ? { ...rule.actions, proxy: own || undefined } : rule.actions;
      return ruleList(rules.save({ ...rule, actions }, isNew));
    },
    'rules.move': ({ id, index }) => ruleList(rules.move(id, index)),
    'rules.delete': ({ id }) => ruleList(rules.delete(id)),
    'rules.try': ({ url }, { staysPublic }) => inspector.tryRules({ url, staysPublic }),
    'destinations.list': destinationList,
    'destinations.save': ({ isNew, ...given }, peer) =>
      destinationList(destinations.list.save(allowed(given, peer), isNew)),
    'destinations.test': async (given, peer) => ({ message: await destinations.test(allowed(given, peer)) }),
    'destinations.delete': ({ id }) => {
      checkUnused(services, 'destination', id);
      return destinationList(destinations.list.delete(id));
    },
    'webhooks.list': webhookList,
    'webhooks.save': ({ isNew, ...given }, { staysPublic }) =>
      webhookList(webhooks.list.save(webhooks.completed({ ...given, staysPublic }), isNew)),
    'webhooks.test': (given, { staysPublic }) => webhooks.test(webhooks.completed({ ...given, staysPublic })),
    'webhooks.delete': ({ id }) => webhookList(webhooks.delete(id)),
    'webhooks.secret': ({ renews }) => ({ secret: signingSecret(home, renews) }),
    'deliveries.list': (query) => webhooks.outbox.page(query),
    'deliveries.get': ({ id }) => webhooks.outbox.get(id),
    'deliveries.resend': ({ id }) => webhooks.resend(id),
    'folders.choose': async () => {
      const folder = await chooseFolder(settings.read().downloadDir);
      if (folder) folders.chosen.add(folder);
      return { folder };
    },
  };
}

/** Refuses to delete what a rule or a subscription would then miss. */
export function checkUnused(
  { rules, subscriptions }: EngineServices,
  field: 'preset' | 'destination',
  id: string,
): void {
  const [user] = [
    ...rules.all().flatMap((rule) => (rule.actions[field] === id ? [`rule “${rule.id}”`] : [])),
    ...subscriptions.list.all().flatMap((each) => (each[field] === id ? [`subscription “${each.title}”`] : [])),
  ];
  if (user) throw new ReelinError('wrong_state', `The ${user} uses this ${field}. Change that first.`);
}
