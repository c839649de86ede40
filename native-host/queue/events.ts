import type { EngineEvent } from '../../shared/protocol/messages.ts';

type Unnumbered<Event> = Event extends unknown ? Omit<Event, 'seq'> : never;

/** Numbers the engine's events and passes them to whoever listens. */
export class Events {
  seq = 0;
  readonly listeners = new Set<(event: EngineEvent) => void>();

  #isChangeDue = false;

  /** Many changes in a row are told as one. */
  automationChanged(): void {
    if (this.#isChangeDue) return;
    this.#isChangeDue = true;
    setImmediate(() => {
      this.#isChangeDue = false;
      this.emit({ event: 'automation.changed', data: {} });
    });
  }

  emit(event: Unnumbered<EngineEvent>): void {
    const numbered = { ...event, seq: ++this.seq };
    for (const listener of this.listeners) listener(numbered);
  }
}
