import { concatBytes } from '../basics/bytes.ts';
import { damaged } from './facts.ts';

/** One element of a length-prefixed format. `onWhole` asks for its bytes; otherwise they are skipped. */
export interface Element {
  sizeBytes: number;
  onWhole?(bytes: Uint8Array): void;
}

/** Splits arriving chunks into elements, holding only the ones that are asked for. */
export class Walker {
  #head: Uint8Array = new Uint8Array(0);
  #current: { element: Element; leftBytes: number; parts: Uint8Array[] } | undefined;
  readonly #readHeader: (data: Uint8Array) => Element | undefined;

  /** `readHeader` gives nothing when it needs more bytes. */
  constructor(readHeader: (data: Uint8Array) => Element | undefined) {
    this.#readHeader = readHeader;
  }

  push(chunk: Uint8Array): void {
    let data = this.#head.length > 0 ? concatBytes([this.#head, chunk]) : chunk;
    try {
      while (data.length > 0) {
        if (!this.#current) {
          const element = this.#readHeader(data);
          if (!element) break;
          this.#current = { element, leftBytes: element.sizeBytes, parts: [] };
        }
        const current = this.#current;
        const taken = Math.min(current.leftBytes, data.length);
        if (current.element.onWhole) current.parts.push(data.subarray(0, taken));
        data = data.subarray(taken);
        current.leftBytes -= taken;
        if (current.leftBytes > 0) continue;
        this.#current = undefined;
        current.element.onWhole?.(concatBytes(current.parts));
      }
    } catch (error) {
      // Reading past the end of a buffer means that an element is shorter than its own fields.
      throw error instanceof RangeError ? damaged('a segment with corrupt data in it') : error;
    }
    this.#head = data;
  }

  finish(): void {
    const isOpen = this.#current && Number.isFinite(this.#current.leftBytes);
    if (isOpen || this.#head.length > 0) throw damaged('a segment that is cut off');
  }
}
