import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { PageResults } from '../../background/handlers.ts';
import type { PageInputs } from '../../background/messages.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { CommandBox, Note } from '../controls.tsx';

type Link = PageResults['restream.phone'];

/** A row's link for the local network as a QR code, or first the question whether there may be such links. */
export function PhonePanel({ target, onClose }: { target: PageInputs['restream.phone']; onClose(): void }): VNode {
  const [state, setState] = useState<{ link?: Link; problem?: string }>();
  const panel = useRef<HTMLElement>(null);
  const show = (work: Promise<Link>): unknown =>
    work.then(
      (link) => setState({ link }),
      ({ message }) => setState({ problem: message }),
    );
  useEffect(() => void show(ask('restream.phone', target)), []);
  useEffect(() => {
    panel.current?.focus({ preventScroll: true });
    panel.current?.scrollIntoView({ block: 'nearest' });
  }, [state]);
  const allow = (): unknown =>
    show(ask('settings.set', { key: 'restreamOnLan', value: true }).then(() => ask('restream.phone', target)));
  const end = (id: string): unknown => ask('engine.call', { command: 'restreams.end', input: { id } }).finally(onClose);

  if (state?.problem) return <Note tone="bad">{state.problem}</Note>;
  const { link } = state ?? {};
  return (
    <section class="phone" aria-label={t('qrForPhone')} tabIndex={-1} ref={panel}>
      {!state && <p class="muted">{t('preparingLink')}</p>}
      {state && !link && (
        <div>
          <h3>{t('lanQuestion')}</h3>
          <p>{t('lanMeaning')}</p>
          <div class="choices">
            <button type="button" class="primary" onClick={allow}>
              {t('lanAllow')}
            </button>
            <button type="button" onClick={onClose}>
              {t('notNow')}
            </button>
          </div>
        </div>
      )}
      {link && (
        <>
          <svg
            class="qr"
            role="img"
            aria-label={t('qrCodeOf', link.url)}
            viewBox={`0 0 ${link.code.size} ${link.code.size}`}
          >
            <path d={link.code.path} />
          </svg>
          <div>
            <h3>{t('scanTitle')}</h3>
            <p class="muted">{t('scanText')}</p>
            <div class="choices">
              <button type="button" onClick={() => end(link.id)}>
                {t('endLink')}
              </button>
            </div>
          </div>
          <CommandBox command={link.url} label={t('copyPlayerLink')} />
        </>
      )}
    </section>
  );
}
