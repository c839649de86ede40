import * as z from 'zod';
import { ReelinError } from '../../shared/basics/errors.ts';
import { MAX_KEPT } from '../../shared/basics/fields.ts';
import { MAX_FRAME_BYTES } from '../../shared/protocol/identity.ts';
import { nameNotFound } from '../../shared/text/suggest.ts';
import { JsonFile } from './json-file.ts';

/** The whole list goes into one frame. */
const MAX_BYTES = MAX_FRAME_BYTES / 2;

/** Told whenever one of the lists has changed. */
interface Listener {
  automationChanged(): void;
}

/** The user's subscriptions, rules, destinations or webhooks, in a file of that name. It may hold secrets. */
export class JsonList<Item extends { id: string }> {
  readonly #noun: string;
  readonly #file: JsonFile<{ items: Item[] }>;
  readonly #events: Listener;

  constructor({ home, events }: { home: string; events: Listener }, noun: string, schema: z.ZodType<Item>) {
    this.#noun = noun;
    this.#file = new JsonFile(home, `${noun}s.json`, z.object({ items: z.array(schema).default([]) }));
    this.#events = events;
  }

  all(): Item[] {
    return this.#file.read().items;
  }

  find(id: string): Item | undefined {
    return this.all().find((item) => item.id === id);
  }

  get(id: string): Item {
    const item = this.find(id);
    if (item) return item;
    const ids = this.all().map((each) => each.id);
    throw new ReelinError('item_not_found', nameNotFound(this.#noun, id, ids).message);
  }

  save(item: Item, isNew = false): void {
    const all = this.all();
    const index = all.findIndex(({ id }) => id === item.id);
    if (isNew && index >= 0) throw new ReelinError('name_taken', `There is a ${this.#noun} “${item.id}” already.`);
    const items = index < 0 ? [...all, item] : all.with(index, item);
    if (items.length > MAX_KEPT || Buffer.byteLength(JSON.stringify(items)) > MAX_BYTES)
      throw new ReelinError('limit_exceeded', `There can be at most ${MAX_KEPT} ${this.#noun}s, of 512 KiB in all.`);
    this.#write(items);
  }

  move(id: string, index: number): void {
    const item = this.get(id);
    this.#write(this.#without(item).toSpliced(index, 0, item));
  }

  delete(id: string): void {
    this.#write(this.#without(this.get(id)));
  }

  #without(item: Item): Item[] {
    return this.all().filter(({ id }) => id !== item.id);
  }

  #write(items: Item[]): void {
    this.#file.write({ items });
    // Reading renews the last good version, which should not outlive a deleted password.
    this.all();
    this.#events.automationChanged();
  }
}
