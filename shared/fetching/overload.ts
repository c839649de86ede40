import { RequestFailure } from './failures.ts';

const isForbidden = (error: unknown): error is RequestFailure =>
  error instanceof RequestFailure && error.status === 403;

/** Some servers answer 403 to one connection too many. This tells that from a real refusal, for one job at one server. */
export class OverloadCheck {
  readonly #underWay = new Set<Promise<unknown>>();
  /** The 403s that came in company: whether another request was served meanwhile, and those that had yet to end. */
  readonly #inCompany = new WeakMap<object, { wasOtherServed: boolean; unfinished: Promise<unknown>[] }>();
  #begun = 0;
  #served = 0;
  #servedWhenRefusedAlone: number | undefined;
  #trial: Promise<boolean> | undefined;

  /** While this is there, no other request may begin. */
  get trial(): Promise<unknown> | undefined {
    return this.#trial;
  }

  async follow<Result>(request: Promise<Result>): Promise<Result> {
    const before = { begun: ++this.#begun, served: this.#served, others: this.#underWay.size };
    this.#underWay.add(request);
    try {
      const result = await request;
      this.#served++;
      return result;
    } catch (error) {
      if (isForbidden(error) && (before.others > 0 || this.#begun > before.begun))
        this.#inCompany.set(error, { wasOtherServed: this.#served > before.served, unfinished: [...this.#underWay] });
      throw error;
    } finally {
      this.#underWay.delete(request);
    }
  }

  /**
   * Whether this is a 403 that fewer connections may cure: another request was served meanwhile, or else one is served
   * alone. Slow refusals can keep each other out for good. All who ask at once share one run of `sendAlone`.
   */
  async mayExplain(error: unknown, sendAlone: () => Promise<unknown>): Promise<boolean> {
    const company = isForbidden(error) && this.#inCompany.get(error);
    if (!company) return false;
    if (company.wasOtherServed || (await isAnyServed(company.unfinished))) return true;
    if (this.#servedWhenRefusedAlone === this.#served) return false;
    this.#trial ??= this.#tryAlone(sendAlone).finally(() => {
      this.#trial = undefined;
    });
    return this.#trial;
  }

  async #tryAlone(send: () => Promise<unknown>): Promise<boolean> {
    if (await isAnyServed([...this.#underWay])) return true;
    const isRefused = await send().then(() => false, isForbidden);
    if (isRefused) this.#servedWhenRefusedAlone = this.#served;
    return !isRefused;
  }
}

function isAnyServed(requests: Promise<unknown>[]): Promise<boolean> {
  return Promise.any(requests).then(
    () => true,
    () => false,
  );
}
