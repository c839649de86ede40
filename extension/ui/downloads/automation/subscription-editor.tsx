import { LoaderCircle } from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import {
  DEFAULT_SCHEDULE,
  type Following,
  type Preview,
  type SubscriptionView,
} from '../../../../shared/automation/subscription.ts';
import { formatClock } from '../../../../shared/text/format.ts';
import { readTime, writeTime } from '../../../../shared/text/time.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { joined } from '../../words.ts';
import { CheckField, FormDialog, MenuField, optional, SavingFields, TextField, useDraft } from './form.tsx';

const USUAL = ['30m', '1h', '6h', '1d', '7d'] as const;

/** `subject` is a subscription to change, or the address of a new one. */
export function SubscriptionEditor({
  subject,
  onClose,
}: {
  subject: SubscriptionView | string;
  onClose(): void;
}): VNode {
  const old = typeof subject === 'string' ? undefined : subject;
  const { schedule = DEFAULT_SCHEDULE, spreadSeconds, gapSeconds } = old ?? {};
  const { draft, bind } = useDraft({
    url: old?.url ?? String(subject),
    title: old?.title ?? '',
    start: old ? 'same' : 'latest',
    latest: '3',
    pace: USUAL.find((each) => each === schedule) ?? ('own' as string),
    schedule,
    spread: typeof spreadSeconds === 'number' ? writeTime(spreadSeconds) : '',
    gap: gapSeconds ? writeTime(gapSeconds) : '',
    preset: old?.preset ?? '',
    folder: old?.folder ?? '',
    destination: old?.destination ?? '',
    nameTemplate: old?.nameTemplate ?? '',
    transcribe: old?.transcribe ?? false,
  });
  const startOf = (): Following['start'] => {
    if (draft.start !== 'latest') return draft.start === 'all' || draft.start === 'new' ? draft.start : undefined;
    if (!/^[1-9]\d{0,3}$/.test(draft.latest.trim())) throw new Error(t('notACount', t('howMany')));
    return Number(draft.latest);
  };
  const save = async (): Promise<unknown> => {
    const { title, preset, folder, destination, nameTemplate, transcribe } = draft;
    const fields = {
      title,
      preset,
      folder: folder.trim(),
      destination,
      nameTemplate,
      transcribe,
      start: startOf(),
      schedule: draft.pace === 'own' ? draft.schedule : draft.pace,
      spreadSeconds: optional(draft.spread, readTime, t('notALength', t('spread'))) ?? null,
      gapSeconds: optional(draft.gap, readTime, t('notALength', t('gap'))) ?? 0,
    };
    return old
      ? call('subscriptions.update', { ...fields, id: old.id })
      : call('subscriptions.add', { ...fields, url: draft.url });
  };

  const previewing = useAttempt();
  const [preview, setPreview] = useState<{ of: string; result: Preview }>();
  const previewed = `${draft.url} ${draft.start} ${draft.latest}`;
  const loadPreview = (): unknown =>
    previewing.attempt(async () => {
      const result = await call('subscriptions.preview', {
        ...(old ? { id: old.id } : { url: draft.url }),
        start: startOf(),
      });
      setPreview({ of: previewed, result });
    });
  useEffect(() => void (!old && draft.url && loadPreview()), []);
  const previewButton = (
    <button type="button" disabled={!draft.url.trim()} onClick={() => previewing.isBusy || loadPreview()}>
      {previewing.isBusy && <LoaderCircle class="spin" />} {t('previewItems')}
    </button>
  );
  const starts = [...(old ? (['same'] as const) : []), 'latest', 'all', 'new'] as const;
  return (
    <FormDialog
      title={old ? t('editName', old.title) : t('newSubscription')}
      saveLabel={t(old ? 'save' : 'subscribe')}
      save={save}
      onClose={onClose}
    >
      <div class="pair">
        <TextField
          isWide
          isRequired
          isFixed={Boolean(old)}
          label={t('channelOrFeed')}
          placeholder="https://example.com/feed.xml"
          beside={previewButton}
          {...bind('url')}
        />
        <MenuField
          label={t('earlierItems')}
          choices={starts.map((each) => [each, t(`begin_${each}`)])}
          {...bind('start')}
        />
        {draft.start === 'latest' && <TextField label={t('howMany')} {...bind('latest')} />}
      </div>
      <ErrorNote error={previewing.error} />
      {preview?.of === previewed && <PreviewList preview={preview.result} />}
      <div class="pair">
        <TextField label={t('name')} placeholder={preview?.result.title ?? t('itsOwnTitle')} {...bind('title')} />
        <MenuField
          label={t('checkEvery')}
          choices={[...USUAL, 'own' as const].map((each) => [each, t(`every_${each}`)])}
          {...bind('pace')}
        />
        {draft.pace === 'own' && (
          <TextField isWide isRequired label={t('schedule')} help={t('scheduleHelp')} {...bind('schedule')} />
        )}
        <SavingFields bind={bind} />
        <TextField
          label={t('nameTemplate')}
          placeholder={t('asSettings')}
          help={t('itemNameHelp')}
          {...bind('nameTemplate')}
        />
        <TextField label={t('gap')} placeholder={t('none')} help={t('gapHelp')} {...bind('gap')} />
        <TextField label={t('spread')} placeholder={t('usualSpread')} help={t('spreadHelp')} {...bind('spread')} />
        <CheckField label={t('transcribe')} {...bind('transcribe')} />
      </div>
    </FormDialog>
  );
}

function PreviewList({ preview: { counts, items, notices } }: { preview: Preview }): VNode {
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const summary = t('wouldFetch', (counts.new ?? 0).toLocaleString(), total.toLocaleString());
  return (
    <div class="field">
      <p role="status">{[summary, ...notices].join(' ')}</p>
      {items[0] && (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard has to be able to scroll it
        <ul class="group lines" tabIndex={0} aria-label={summary}>
          {items.map(({ title, date, durationSeconds, state }, index) => (
            <li key={index}>
              <span dir="auto">{title}</span>
              <span class="muted">{joined([date, durationSeconds && formatClock(durationSeconds)])}</span>
              <span class={`tag ${state === 'new' ? 'accent' : ''}`}>{t(`item_${state}`)}</span>
            </li>
          ))}
        </ul>
      )}
    </div>
  );
}
