import { browser } from '../platform/browser.ts';
import type { CallAnswer, SaverCalls } from './messages.ts';

const PAGE = 'saver.html';

/** The part of Chromium's API that the polyfill does not describe. */
interface Offscreen {
  hasDocument(): Promise<boolean>;
  createDocument(options: { url: string; reasons: string[]; justification: string }): Promise<void>;
  closeDocument(): Promise<void>;
}

/**
 * The hidden page whose workers run the jobs. In Chromium it is an offscreen document, which outlives the background.
 * In Firefox it is a frame of the background page, which its reports keep awake.
 */
export class Saver {
  readonly #offscreen: Offscreen | undefined = Reflect.get(globalThis, 'chrome')?.offscreen;
  #frame: HTMLIFrameElement | undefined;

  async isOpen(): Promise<boolean> {
    return this.#offscreen ? this.#offscreen.hasDocument() : this.#frame !== undefined;
  }

  async open(): Promise<void> {
    if (await this.isOpen()) return;
    const justification = 'Saves downloads in workers, and hands their files to the browser.';
    if (this.#offscreen)
      return this.#offscreen.createDocument({ url: PAGE, reasons: ['WORKERS', 'BLOBS'], justification });
    const frame = Object.assign(document.createElement('iframe'), { src: PAGE });
    this.#frame = frame;
    await new Promise((resolve) => document.body.appendChild(frame).addEventListener('load', resolve));
  }

  async close(): Promise<void> {
    if (await this.isOpen()) await this.#offscreen?.closeDocument();
    this.#frame?.remove();
    this.#frame = undefined;
  }

  async call<Name extends keyof SaverCalls>(
    name: Name,
    input: Parameters<SaverCalls[Name]>[0],
  ): Promise<ReturnType<SaverCalls[Name]>> {
    const answer: CallAnswer | undefined = await browser.runtime.sendMessage({ to: 'saver', name, input });
    if (!answer || 'error' in answer)
      throw new Error(answer?.error ?? 'The page that saves downloads does not answer.');
    // The page answers each name with that name's result.
    return answer.result as never;
  }

  /** The ids of the jobs that it has. */
  async running(): Promise<string[]> {
    return (await this.isOpen()) ? (await this.call('running', {})).jobIds : [];
  }
}
