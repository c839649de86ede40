import { Captions, Ellipsis, Film, Lock, Music, Plus, Radio, Settings } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { browser } from 'wxt/browser';
import { isManifestFormat } from '../../../shared/manifests/sniff.ts';
import { formatBytes, formatClock } from '../../../shared/text/format.ts';
import type { PopupView } from '../../background/views.ts';
import type { Row } from '../../detection/model.ts';
import type { OneClick } from '../../platform/picks.ts';
import { presetOfPick } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { failure, IconButton, Note, type Result, ResultNote } from '../controls.tsx';
import { EndpointItems, Menu, MenuItem } from '../menu.tsx';
import { PlayerItems } from '../player-items.tsx';
import { joined, languageName } from '../words.ts';
import { type Draft, liveFromOf, optionsOf, pickOfRow, serverOf, timeProblem } from './draft.ts';
import { PhonePanel } from './phone-panel.tsx';
import { AlwaysHere, PickMenu } from './pick-menu.tsx';
import { RowDetails } from './row-details.tsx';

/** The floating button opens the popup's window on a row's QR code. */
const ROW_FOR_PHONE = new URLSearchParams(location.search).get('phone');

export function MediaRow({ row, view }: { row: Row; view: PopupView }): VNode {
  const target = { tabId: view.tab.id, rowId: row.id };
  const [draft, setDraft] = useState<Draft>({});
  const [panel, setPanel] = useState<'send' | 'details' | 'phone' | undefined>(
    row.id === ROW_FOR_PHONE ? 'phone' : undefined,
  );
  const [result, setResult] = useState<Result>();
  const [isStarting, setStarting] = useState(false);
  const [brokenPicture, setBrokenPicture] = useState<string>();
  const toggle = (which: typeof panel): void => setPanel(panel === which ? undefined : which);
  const job = view.jobs.find(({ id }) => id === view.tab.jobIds[row.id]);
  const { oneClick } = view;
  const pick = pickOfRow(draft, row, view);
  const mayRemember =
    pick !== 'video' && (draft.pick !== undefined || (oneClick.isRemembered && pick === oneClick.pick));
  const liveFrom = liveFromOf(draft, row);

  const download = async (): Promise<void> => {
    // The range's own field says what is wrong with it.
    if (timeProblem(draft, row)) return setPanel('details');
    setStarting(true);
    try {
      await ask('download', { ...target, ...optionsOf(draft, row, oneClick) });
      setResult(undefined);
    } catch (error) {
      setResult(failure(error as Error));
    }
    setStarting(false);
  };
  const report = (meanwhile: string, work: Promise<Result>): void => {
    setPanel(undefined);
    setResult({ isOk: true, message: meanwhile });
    void work.catch(failure).then(setResult);
  };
  const send = (endpointId: string, name: string): void =>
    report(t('sending', name), ask('send', { ...target, endpointId }));
  const play = async (): Promise<Result> => ({ isOk: true, message: await ask('restream.play', target) });
  const copyLink = async (): Promise<Result> => {
    const url = await ask('restream.link', target);
    // After a long wait, a browser no longer counts the click.
    const isCopied = await navigator.clipboard.writeText(url).then(
      () => true,
      () => false,
    );
    return isCopied
      ? { isOk: true, message: t('playerLinkCopied') }
      : { isOk: true, message: t('playerLinkIs'), reply: url };
  };

  const closeOnEscape = (event: KeyboardEvent): void => {
    if (event.key !== 'Escape' || panel !== 'details') return;
    // Otherwise the key would close the whole popup.
    event.preventDefault();
    (event.currentTarget as HTMLElement).querySelector<HTMLElement>('.icon[aria-expanded="true"]')?.focus();
    toggle('details');
  };
  return (
    <li class="row" data-media-url={row.url} data-job-id={job?.id} onKeyDown={closeOnEscape}>
      <div class="picture">
        <KindIcon row={row} />
        {row.picture && row.picture !== brokenPicture && (
          <img
            src={row.picture}
            alt=""
            loading="lazy"
            referrerpolicy="no-referrer"
            onError={() => setBrokenPicture(row.picture)}
          />
        )}
      </div>
      <div>
        <h2 dir="auto" title={row.title}>
          {draft.title?.trim() || row.title}
        </h2>
        <p class="facts">
          {row.isLive && <span class="live">{t('live')}</span>}
          {factsOf(row, pick, oneClick)}
        </p>
      </div>
      {row.drm ? (
        <p class="protected">{t('protectedExplanation')}</p>
      ) : (
        <div class="actions">
          {row.kind !== 'subtitles' && (
            <PickMenu row={row} view={view} pick={pick} onPick={(pick) => setDraft({ ...draft, pick })} />
          )}
          <button type="button" class="primary" onClick={() => !isStarting && download()}>
            {t('download')}
          </button>
          <button type="button" aria-haspopup="menu" aria-expanded={panel === 'send'} onClick={() => toggle('send')}>
            {t('sendTo')}
          </button>
          <IconButton label={t('moreChoices')} isExpanded={panel === 'details'} onClick={() => toggle('details')}>
            <Ellipsis />
          </IconButton>
        </div>
      )}
      {mayRemember && !row.drm && <AlwaysHere view={view} pick={pick} onChange={() => setDraft({ ...draft, pick })} />}
      {liveFrom && !row.drm && (
        <label class="live-from">
          {t('recordFrom')}
          <select
            value={liveFrom}
            onChange={({ currentTarget }) =>
              setDraft({ ...draft, liveFrom: currentTarget.value === 'now' ? 'now' : 'start' })
            }
          >
            <option value="start">{t('fromStart', formatClock(row.windowSeconds ?? 0))}</option>
            <option value="now">{t('fromNow')}</option>
          </select>
        </label>
      )}
      {panel === 'send' && (
        <Menu label={t('sendTo')} onClose={() => setPanel(undefined)}>
          <EndpointItems endpoints={view.endpoints} labelOf={String} onChoose={send} />
          {view.endpoints.length > 0 && <hr />}
          <MenuItem
            icon={view.endpoints.length > 0 ? <Settings /> : <Plus />}
            onChoose={() => browser.tabs.create({ url: '/options.html#endpoints' })}
          >
            {t(view.endpoints.length > 0 ? 'manageEndpoints' : 'addFirstEndpoint')}
          </MenuItem>
          {view.canRestream && row.kind !== 'subtitles' && (
            <>
              <hr />
              <PlayerItems
                onPlay={() => report(t('preparingLink'), play())}
                onCopy={() => report(t('preparingLink'), copyLink())}
                onPhone={() => [setResult(undefined), setPanel('phone')]}
              />
            </>
          )}
        </Menu>
      )}
      {panel === 'phone' && <PhonePanel target={target} onClose={() => setPanel(undefined)} />}
      {panel === 'details' && (
        <RowDetails row={row} view={view} draft={draft} onDraft={setDraft} onResult={setResult} />
      )}
      {serverOf(draft, view)?.withholdsSignIn && !row.drm && <Note tone="warning">{t('signInWithheld')}</Note>}
      {result && <ResultNote result={result} />}
    </li>
  );
}

function KindIcon({ row }: { row: Row }): VNode {
  if (row.drm) return <Lock />;
  if (row.kind === 'subtitles') return <Captions />;
  if (row.kind === 'station' || row.kind === 'list') return <Radio />;
  return row.isAudio ? <Music /> : <Film />;
}

function factsOf(row: Row, pick: string, { basePreset }: OneClick): string {
  const { kind, format, durationSeconds, audioLanguages, minor } = row;
  const isEstimate = isManifestFormat(kind);
  const sizeBytes =
    pick === 'audio' || presetOfPick(pick)
      ? undefined
      : (row.qualities.find(({ height }) => String(height) === pick)?.sizeBytes ?? row.sizeBytes);
  return joined([
    minor && minor !== 'extra' && t(`minor_${minor}`),
    durationSeconds && formatClock(durationSeconds),
    kind === 'subtitles' ? t('kind_subtitles') : (format?.toUpperCase() ?? t(`kind_${kind}`)),
    sizeBytes && (isEstimate ? t('aboutSize', formatBytes(sizeBytes)) : formatBytes(sizeBytes)),
    audioLanguages.length > 2
      ? t('languageCount', audioLanguages.length)
      : audioLanguages.length > 1 && audioLanguages.map(languageName).join(', '),
    basePreset && !presetOfPick(pick) && kind !== 'subtitles' && t('withPreset', basePreset),
  ]);
}
