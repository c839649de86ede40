import { ChevronRight, CircleAlert, CircleCheck, Clock } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { DELIVERY_STATES, type Delivery } from '../../../../shared/automation/webhook.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, IconButton, ResultNote } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { joined } from '../../words.ts';
import { Dialog, Select } from '../widgets.tsx';
import { useCurrent, whenText } from './list.tsx';

const ICONS = { pending: Clock, delivered: CircleCheck, failed: CircleAlert };

export function Deliveries(): VNode | null {
  const [state, setState] = useState<Delivery['state'] | ''>('');
  const [opened, setOpened] = useState<string>();
  const { deliveries = [], total = 0 } =
    useCurrent(() => call('deliveries.list', { state: state || undefined }), state).value ?? {};
  if (total === 0 && !state) return null;
  const row = (delivery: Delivery): VNode => {
    const Icon = ICONS[delivery.state];
    return (
      <li key={delivery.id} class={delivery.state}>
        <Icon />
        <span dir="auto">{delivery.title}</span>
        <span class="muted">{joined([whenText(delivery.createdAt), standingOf(delivery)])}</span>
        <IconButton label={t('detailsOfName', delivery.title)} onClick={() => setOpened(delivery.id)}>
          <ChevronRight />
        </IconButton>
      </li>
    );
  };
  return (
    <>
      <div class="heading">
        <h2>{t('deliveries')}</h2>
        <Select
          label={t('showOnly')}
          value={state}
          choices={[['', t('everything')], ...DELIVERY_STATES.map((each) => [each, t(`delivery_${each}`)] as const)]}
          onChange={setState}
        />
      </div>
      {total === 0 ? (
        <p class="group nothing">{t('nothingFits')}</p>
      ) : (
        <ul class="group lines whole">{deliveries.map(row)}</ul>
      )}
      {total > deliveries.length && <p class="help">{t('newestOf', deliveries.length, total.toLocaleString())}</p>}
      {opened && <Details id={opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}

function standingOf({ event, webhookId, host, state, nextAt }: Delivery): string {
  return joined([
    t(`told_${event}`, webhookId ?? host),
    nextAt ? t('nextTryAt', whenText(nextAt)) : t(`delivery_${state}`),
  ]);
}

function Details({ id, onClose }: { id: string; onClose(): void }): VNode | null {
  const { value: delivery } = useCurrent(() => call('deliveries.get', { id }), id);
  const { error, attempt } = useAttempt();
  if (!delivery) return null;
  return (
    <Dialog title={delivery.title} onClose={onClose}>
      <div class="toolbar">
        <p class="muted intro">{standingOf(delivery)}</p>
        <button type="button" onClick={() => attempt(() => call('deliveries.resend', { id }))}>
          {t('sendAgain')}
        </button>
      </div>
      <ErrorNote error={error} />
      {delivery.attempts.toReversed().map(({ at, status: _, ...result }) => (
        <ResultNote key={at} result={{ ...result, message: `${whenText(at)}: ${result.message}` }} />
      ))}
      <pre class="preview">{JSON.stringify(delivery.payload, undefined, 2)}</pre>
    </Dialog>
  );
}
