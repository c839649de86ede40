import { ArrowDownToLine, Check, ChevronDown, CircleAlert, X } from 'lucide-preact';
import type { VNode } from 'preact';
import { useCallback, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { FrameInputs } from '../../background/messages.ts';
import type { OverlayButton, OverlayView } from '../../background/views.ts';
import { preferredHeight } from '../../detection/sizes.ts';
import { qualityOfClick, wishOf } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';
import { ask, usePassing } from '../ask.ts';
import type { Result } from '../controls.tsx';
import { jobStatus, pickLabel } from '../words.ts';
import { anchor } from './anchor.ts';
import { ButtonMenu } from './button-menu.tsx';

interface Props {
  button: OverlayButton;
  view: OverlayView;
  player: HTMLMediaElement;
  attach(): void;
}

const BUBBLE_MS = 7000;

export function FloatingButton(props: Props): VNode | null {
  const [isDismissed, setDismissed] = useState(false);
  return isDismissed ? null : <Pill {...props} onDismiss={() => setDismissed(true)} />;
}

function Pill({ button, view, player, attach, onDismiss }: Props & { onDismiss(): void }): VNode {
  const { row, src, opensList, job: latest } = button;
  const isCurrent = useCallback(() => globalThis.reelinPlayers?.notice(player).src === src, [player, src]);
  const job = latest?.state === 'cancelled' ? undefined : latest;
  const box = useRef<HTMLDivElement>(null);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const [isStarting, setStarting] = useState(false);
  const [lastPick, setLastPick] = useState<string>();
  const [result, setResult] = usePassing<Result & { offersPopup?: boolean }>(BUBBLE_MS);

  useLayoutEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    if (box.current) anchor({ player, box: box.current, attach, isCurrent, signal });
    // Pointer events from inside the overlay never get this far.
    addEventListener('pointerdown', () => setMenuOpen(false), { signal });
    return () => controller.abort();
  }, [player, attach, isCurrent]);

  const attempt = (work: Promise<unknown>): Promise<unknown> => {
    setMenuOpen(false);
    return work.catch(({ message }) => setResult({ isOk: false, message, offersPopup: true }));
  };
  const download = (pick?: string): void => {
    if (!isCurrent()) return;
    const wish = pick === 'video' ? { choice: { quality: view.oneClick.choice.quality } } : wishOf(pick);
    if (pick && pick !== 'video') setLastPick(pick);
    setStarting(true);
    setResult(undefined);
    // The job's first report follows the answer by a moment.
    void attempt(ask('overlay.download', { rowId: row.id, ...wish })).then(() =>
      setTimeout(() => setStarting(false), 300),
    );
  };
  const act = (action: FrameInputs['overlay.act']['action']): unknown =>
    attempt(ask('overlay.act', { rowId: row.id, action }));

  const isBusy = job ? ['queued', 'running', 'paused'].includes(job.state) : isStarting;
  const onMain = (): unknown => {
    if (isStarting || isBusy) return setMenuOpen(!isStarting && !isMenuOpen);
    if (!job && !opensList) return download();
    return job?.state === 'done' ? act('folder') : attempt(ask('overlay.open', { page: 'popup' }));
  };
  const { pick } = view.oneClick;
  const height = preferredHeight(row, qualityOfClick(view.oneClick));
  const picked = pick && !Number(pick) ? pickLabel(pick, view.oneClick) : height && !row.isAudio && `${height}p`;
  const fraction = job?.progress?.fraction;
  const idleName = t(opensList ? 'chooseWithReelin' : 'downloadWithReelin');
  const idleLabel = opensList ? t('choose') : row.isLive ? t('record') : picked || t('download');
  const isFetching = job?.state === 'running' && job.progress?.stage === 'fetch';
  const label = job ? (jobStatus(job).split(' · ')[0] ?? '') : isStarting ? t('stage_resolve') : idleLabel;
  const bubble: typeof result =
    result ?? (job?.error && { isOk: false, message: job.error.message, offersPopup: true });

  return (
    <div class="anchor" popover="manual" ref={box} data-busy={isBusy || isMenuOpen || bubble ? 'yes' : undefined}>
      <div class="pill" onPointerEnter={({ isTrusted }) => isTrusted && ask('overlay.wake', {}).catch(() => {})}>
        <button
          type="button"
          class={`main ${isBusy ? 'busy' : job?.error ? 'failed' : (job?.state ?? '')}`}
          style={{ '--done': `${(fraction ?? 0) * 100}%` }}
          aria-label={job ? `Reelin: ${jobStatus(job)}` : idleName}
          title={job?.state === 'done' ? t('action_folder') : isFetching ? jobStatus(job) : job ? undefined : idleName}
          onClick={onMain}
        >
          {job?.state === 'done' ? <Check /> : job?.error ? <CircleAlert /> : !isBusy && <ArrowDownToLine />}
          {label}
        </button>
        <button
          type="button"
          aria-label={t('moreChoices')}
          title={t('moreChoices')}
          aria-haspopup="menu"
          aria-expanded={isMenuOpen}
          onClick={() => setMenuOpen(!isMenuOpen)}
        >
          <ChevronDown />
        </button>
        <button type="button" aria-label={t('hideButton')} title={t('hideButton')} onClick={onDismiss}>
          <X />
        </button>
      </div>
      {isMenuOpen && (
        <ButtonMenu
          button={button}
          view={view}
          lastPick={lastPick}
          download={download}
          act={act}
          attempt={attempt}
          onResult={setResult}
          onClose={() => setMenuOpen(false)}
        />
      )}
      {bubble && !isMenuOpen && (
        <div class="bubble" role={bubble.isOk ? 'status' : 'alert'}>
          {bubble.message}
          {bubble.status !== undefined && (
            <small>{`${t('sendFigures', bubble.status, bubble.elapsedMs ?? 0)} ${bubble.reply}`}</small>
          )}
          {bubble.offersPopup && (
            <button type="button" onClick={() => ask('overlay.open', { page: 'popup' })}>
              {t('openReelin')}
            </button>
          )}
        </div>
      )}
    </div>
  );
}
