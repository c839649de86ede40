import type { Governor } from './governor.ts';
import { RequestFailure } from './http/failures.ts';

/** Some servers answer 403 to one connection too many. This tells that from a real refusal, for one job's requests. */
export class Crowding {
  readonly #underWay = new Map<Promise<unknown>, { server: Governor; beside: Promise<unknown>[] }>();
  readonly #besideRefusal = new WeakMap<object, Promise<unknown>[]>();

  /** Notes which other requests were at the same server as this one. */
  async follow<Result>(server: Governor, request: Promise<Result>): Promise<Result> {
    const beside: Promise<unknown>[] = [];
    // A long request outlasts many others, and must not keep their results alive.
    const ending = request.then(() => {});
    ending.catch(() => {});
    for (const [otherEnding, other] of this.#underWay) {
      if (other.server !== server) continue;
      beside.push(otherEnding);
      other.beside.push(ending);
    }
    this.#underWay.set(ending, { server, beside });
    try {
      return await request;
    } catch (error) {
      if (error instanceof RequestFailure && error.status === 403) this.#besideRefusal.set(error, beside);
      throw error;
    } finally {
      this.#underWay.delete(ending);
    }
  }

  /** Whether this is a 403 from a server that served another request meanwhile. Waits for those to end. */
  mayExplain(error: unknown): Promise<boolean> {
    const beside = error instanceof RequestFailure ? this.#besideRefusal.get(error) : undefined;
    return Promise.any(beside ?? []).then(
      () => true,
      () => false,
    );
  }
}
