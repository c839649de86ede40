import { BlockList } from 'node:net';
import { ReelinError } from '../../shared/basics/errors.ts';
import type { RestreamView } from '../../shared/protocol/restream-commands.ts';
import { settingsSchema } from '../../shared/settings/schema.ts';
import { SpeedLimit } from '../network/speed-limit.ts';
import { Alarm } from '../platform/alarm.ts';
import { lanAddress } from '../platform/lan-address.ts';
import { newId } from '../queue/admission.ts';
import type { StoredRequest } from '../queue/request.ts';
import type { InspectorServices } from '../queue/services.ts';
import type { Listener } from './listener.ts';
import { listenForPlayers } from './listener.ts';
import type { Fresh } from './renewing-source.ts';
import type { RestreamSetup } from './restream.ts';
import { Restream } from './restream.ts';

/** Beyond this, the one that has been unused for longest makes room. Sounds do not count, as their door has a limit. */
const MAX_RESTREAMS = 100;

const LOOPBACK = '127.0.0.1';

/** The restreams of this engine, and the ports that they are served on. A port is open only while one needs it. */
export class Restreams {
  readonly #services: InspectorServices;
  /** By token. */
  readonly #all = new Map<string, Restream>();
  /** By the address that each listens on. */
  readonly #listeners = new Map<string, { listener: Promise<Listener>; users: Set<Restream> }>();
  readonly #alarm = new Alarm(() => this.advance());

  constructor(services: InspectorServices) {
    // The speed limit is for downloads. Here it would only make a player stall.
    this.#services = { ...services, speedLimit: new SpeedLimit() };
  }

  get isActive(): boolean {
    return this.#all.size > 0;
  }

  /** Opens a source, and gives its address. */
  async start({ id = newId(), ...setup }: Omit<RestreamSetup, 'id'> & { id?: string }): Promise<Restream> {
    if (this.#find(id)) throw new ReelinError('wrong_state', `There is a restream ${id} already.`);
    const lan = setup.onLan ? lanAddress() : undefined;
    // Phones and televisions all play H.264.
    const wish = setup.isSound ? { audioOnly: true } : ({ audioOnly: false, videoCodec: 'h264' } as const);
    const choice = { ...wish, convertTo: undefined, transcribe: false, subtitleLanguages: [] };
    const request: StoredRequest = { ...setup.request, list: 'first', choice };
    if (!setup.isSound) this.#makeRoom();
    const restream = new Restream({ ...setup, id, request }, this.#services);
    this.#all.set(restream.token, restream);
    try {
      await restream.source.open();
      if (!this.#all.has(restream.token))
        throw new ReelinError('wrong_state', 'It was ended while it was being opened.');
      restream.place((await this.#listenerFor(restream, lan)).origin);
    } catch (error) {
      await this.#end(restream);
      throw error;
    }
    this.advance();
    return restream;
  }

  view(restream: Restream): RestreamView {
    return restream.view(this.#idleMs);
  }

  list(): RestreamView[] {
    return this.#links()
      .reverse()
      .map((restream) => this.view(restream));
  }

  async end(id: string): Promise<RestreamView> {
    const restream = this.#find(id);
    if (!restream?.isOpen) throw new ReelinError('item_not_found', `There is no restream ${id}. It may have expired.`);
    await this.#end(restream);
    return this.view(restream);
  }

  async endWhere(isMeant: (setup: RestreamSetup) => boolean): Promise<void> {
    await Promise.all([...this.#all.values()].filter(({ setup }) => isMeant(setup)).map((each) => this.#end(each)));
  }

  renew(id: string, fresh: Fresh): void {
    this.#find(id)?.source.supply(fresh);
  }

  /** Ends those that have gone unused for too long. */
  advance(): void {
    const times = this.#links().map((restream) => ({ restream, at: this.view(restream).expiresAt }));
    const now = Date.now();
    for (const { restream, at } of times) if (at <= now) void this.#end(restream);
    this.#alarm.set(times.map(({ at }) => at).filter((at) => at > now));
  }

  get #idleMs(): number {
    try {
      return 1000 * this.#services.readSettings().restreamIdleSeconds;
    } catch {
      // A settings file with a fault in it should not make an address last for ever.
      return 1000 * settingsSchema.parse({}).restreamIdleSeconds;
    }
  }

  #links(): Restream[] {
    return [...this.#all.values()].filter(({ isOpen, setup }) => isOpen && !setup.isSound);
  }

  #find(id: string): Restream | undefined {
    return [...this.#all.values()].find(({ setup }) => setup.id === id);
  }

  #makeRoom(): void {
    const links = this.#links();
    if (links.length < MAX_RESTREAMS) return;
    const [oldest] = links.filter(({ connections }) => connections === 0).sort((a, b) => a.usedAt - b.usedAt);
    if (!oldest) throw new ReelinError('limit_exceeded', `The limit of ${MAX_RESTREAMS} restreams at once is reached.`);
    void this.#end(oldest);
  }

  /** A listener serves only its own restreams. That of the local network answers no one from beyond it. */
  #listenerFor(restream: Restream, lan: ReturnType<typeof lanAddress> | undefined): Promise<Listener> {
    const address = lan?.address ?? LOOPBACK;
    const users = this.#listeners.get(address)?.users ?? new Set<Restream>();
    const find = (token: string, client: string): Restream | undefined => {
      const found = this.#all.get(token);
      const isNear = !lan || this.#services.network.resolver.isPrivate(client) || isInNetwork(client, lan.cidr);
      return found?.isOpen && users.has(found) && isNear ? found : undefined;
    };
    const port = lan ? this.#services.readSettings().restreamLanPort : 0;
    const listener = this.#listeners.get(address)?.listener ?? listenForPlayers(address, port, find);
    this.#listeners.set(address, { listener, users: users.add(restream) });
    return listener;
  }

  async #end(restream: Restream): Promise<void> {
    const { id, request } = restream.setup;
    if (this.#all.delete(restream.token)) this.#services.browsers.ask(request.browserId, { ask: 'forgetRestream', id });
    await restream.end();
    for (const [address, { listener, users }] of this.#listeners) {
      if (!users.delete(restream) || users.size > 0) continue;
      this.#listeners.delete(address);
      (await listener.catch(() => undefined))?.close();
    }
  }
}

function isInNetwork(address: string, cidr: string): boolean {
  const [network = '', prefix] = cidr.split('/');
  const list = new BlockList();
  list.addSubnet(network, Number(prefix));
  return list.check(address);
}
