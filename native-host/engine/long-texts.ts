import { ReelinError } from '../../shared/basics/errors.ts';
import type { Session } from '../../shared/jobs/session.ts';
import { checkManifestSize } from '../../shared/manifests/limits.ts';

/** One connection's manifests that are too long for a frame, held until a job takes them. */
export class LongTexts {
  readonly #texts = new Map<string, string>();

  append(name: string, text: string): void {
    const held = [...this.#texts.values()].reduce((sum, { length }) => sum + length, 0);
    const earlier = this.#texts.get(name) ?? '';
    // Taken out first, so that a refused text does not stay behind.
    this.#texts.delete(name);
    checkManifestSize(held + text.length);
    this.#texts.set(name, earlier + text);
  }

  fill(session: Session | undefined): Session | undefined {
    const manifests = session?.manifests?.map(({ upload, ...manifest }) => {
      if (upload === undefined) return manifest;
      const text = this.#texts.get(upload);
      if (text === undefined) throw new ReelinError('bad_request', `No text named “${upload}” has been sent.`);
      this.#texts.delete(upload);
      return { ...manifest, text: text + manifest.text };
    });
    return session && { ...session, manifests };
  }
}
