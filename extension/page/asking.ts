import { ANSWER_EVENT, ASK_EVENT } from './findings.ts';
import type { PageAnswer, PageAsk } from './page-asks.ts';

let askCount = 0;

/** The watcher asks the probe, which is in the page's own world. The answer is only the page's word. */
export function askProbe(ask: PageAsk): Promise<PageAnswer> {
  const number = ++askCount;
  const done = new AbortController();
  return new Promise<PageAnswer>((resolve) => {
    const onAnswer = ({ detail }: CustomEvent): void => {
      try {
        resolve(JSON.parse(detail));
      } catch {
        // Not from the probe.
      }
    };
    document.addEventListener(`${ANSWER_EVENT}:${number}`, (event) => onAnswer(event as CustomEvent), done);
    const event = new CustomEvent(ASK_EVENT, { detail: JSON.stringify({ number, ask }), cancelable: true });
    if (document.dispatchEvent(event)) resolve({ error: 'The probe is off.' });
  }).finally(() => done.abort());
}
