import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Call } from '../../../shared/protocol/caller.ts';
import { AudioPlayer } from './player.ts';
import { SoundFeed } from './sound-feed.ts';

const MAX_PLAYERS = 50;
/** A player that nobody has listened to for this long is deleted, as its bot has most likely gone. */
const UNHEARD_MS = 3_600_000;

/** A server's audio players, by the ids that their clients have given them. */
export class Players {
  readonly #call: Call;
  /** One whose source is still being opened holds its id with a symbol. */
  readonly #all = new Map<string, AudioPlayer | symbol>();

  constructor(call: Call) {
    this.#call = call;
    setInterval(() => this.#deleteWhere(({ unheardMs }) => unheardMs > UNHEARD_MS), 60_000).unref();
  }

  async add(id: string, url: string): Promise<void> {
    if (this.#all.has(id)) throw new ReelinError('wrong_state', `There is a player “${id}” already. Delete it first.`);
    if (this.#all.size >= MAX_PLAYERS) this.#deleteWhere(({ isOver }) => isOver);
    if (this.#all.size >= MAX_PLAYERS) {
      const message = `The limit of ${MAX_PLAYERS} players at once is reached. Delete one first.`;
      throw Object.assign(new ReelinError('limit_exceeded', message), { status: 429 });
    }
    const hold = Symbol(id);
    this.#all.set(id, hold);
    try {
      const player = new AudioPlayer(new SoundFeed(this.#call, await this.#call('restreams.startSound', { url })));
      if (this.#all.get(id) === hold) this.#all.set(id, player);
      else await player.close();
    } finally {
      if (this.#all.get(id) === hold) this.#all.delete(id);
    }
  }

  get(id: string): AudioPlayer {
    const player = this.#all.get(id);
    if (player instanceof AudioPlayer) return player;
    throw new ReelinError('item_not_found', `There is no player “${id}”.`);
  }

  async delete(id: string): Promise<void> {
    const player = typeof this.#all.get(id) === 'symbol' ? undefined : this.get(id);
    this.#all.delete(id);
    await player?.close();
  }

  closeAll(): void {
    this.#deleteWhere(() => true);
  }

  #deleteWhere(isMeant: (player: AudioPlayer) => boolean): void {
    for (const [id, player] of this.#all) if (player instanceof AudioPlayer && isMeant(player)) void this.delete(id);
  }
}
