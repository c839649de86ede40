import { Archive, RefreshCw, Rss } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SubscriptionView } from '../../../../shared/automation/subscription.ts';
import { t } from '../../../platform/strings.ts';
import { CommandBox, ErrorNote, IconButton } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { joined } from '../../words.ts';
import { Empty } from '../widgets.tsx';
import { ArchiveDialog } from './archive.tsx';
import { Intro, Row, useCurrent, whenText } from './list.tsx';
import { SubscriptionEditor } from './subscription-editor.tsx';

/** The context menu passes an address as `?follow=`. It is taken out, so that a reload does not offer it again. */
function offeredAddress(): string | undefined {
  const url = new URL(location.href);
  const address = url.searchParams.get('follow') ?? undefined;
  url.searchParams.delete('follow');
  if (address) history.replaceState(null, '', url);
  return address;
}

export function SubscriptionsPage(): VNode {
  const { value, error: loadError } = useCurrent(() => call('subscriptions.list', {}));
  const { error, attempt } = useAttempt();
  const [edited, setEdited] = useState<SubscriptionView | string | undefined>(offeredAddress);
  const [showsArchive, setShowsArchive] = useState(false);
  const { subscriptions } = value ?? {};
  const row = (each: SubscriptionView): VNode => {
    const { id, title, url, isPaused = false, isChecking, checkedAt, nextCheckAt, counts } = each;
    const standing = joined([
      t('savedCount', counts.saved.toLocaleString()),
      counts.queued && t('queuedCount', counts.queued.toLocaleString()),
      counts.failed && t('toRetryCount', counts.failed.toLocaleString()),
      isChecking ? t('checking') : checkedAt && t('checkedAt', whenText(checkedAt)),
      isPaused ? t('state_paused') : !isChecking && nextCheckAt && t('nextCheckAt', whenText(nextCheckAt)),
    ]);
    return (
      <Row
        key={id}
        name={title}
        tags={[new URL(url).hostname.replace(/^www\./, ''), each.preset]}
        lines={[standing]}
        problem={each.error?.message}
        power={{
          isOn: !isPaused,
          onSwitch: () => attempt(() => call('subscriptions.update', { id, isPaused: !isPaused })),
        }}
        onEdit={() => setEdited(each)}
        onDelete={() => attempt(() => call('subscriptions.remove', { id }))}
      >
        <IconButton
          label={t('checkName', title)}
          onClick={() => isChecking || attempt(() => call('subscriptions.check', { id }))}
        >
          <RefreshCw class={isChecking ? 'spin' : undefined} />
        </IconButton>
      </Row>
    );
  };
  return (
    <>
      <Intro text={t('subscriptionsIntro')} addLabel={t('newSubscription')} onAdd={() => setEdited('')}>
        <button type="button" onClick={() => setShowsArchive(true)}>
          <Archive /> {t('archive')}
        </button>
      </Intro>
      <ErrorNote error={error ?? loadError} />
      {subscriptions?.length === 0 && (
        <Empty icon={<Rss />} title={t('noSubscriptionsTitle')}>
          {t('noSubscriptions')}
        </Empty>
      )}
      {subscriptions?.[0] && (
        <>
          <ul class="group scrolling">{subscriptions.map(row)}</ul>
          <p class="help">{t('autostartHint')}</p>
          <CommandBox command="reelin engine autostart on" />
        </>
      )}
      {edited !== undefined && <SubscriptionEditor subject={edited} onClose={() => setEdited(undefined)} />}
      {showsArchive && <ArchiveDialog onClose={() => setShowsArchive(false)} />}
    </>
  );
}
