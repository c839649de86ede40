import { ExternalLink, FolderOpen, Trash2 } from 'lucide-preact';
import { Fragment, type VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatBytes, formatClock } from '../../../../shared/text/format.ts';
import { t } from '../../../platform/strings.ts';
import { usePassing } from '../../ask.ts';
import { ErrorNote, Note } from '../../controls.tsx';
import { call, shown, useAttempt, useEvents, useLoaded } from '../../engine.ts';
import { actionLabel, fileActions, joined, languageName } from '../../words.ts';
import { Dialog, PresetSelect } from '../widgets.tsx';
import { kindOf } from './card.tsx';
import { Memberships, NameForm } from './collections.tsx';
import { Player } from './player.tsx';

export function ItemDialog({
  id,
  collections,
  onClose,
}: {
  id: string;
  collections: string[];
  onClose(): void;
}): VNode {
  const { value: details, error: unread, reload } = useLoaded(() => call('library.details', { id }), id);
  const { error, attempt } = useAttempt();
  const [preset, setPreset] = useState('');
  const [isDeleting, setDeleting] = useState(false);
  const [queued, setQueued] = usePassing<string>(8000);
  useEvents((events) => events.some(({ event }) => event === 'library.changed') && reload());
  if (!details)
    return (
      <Dialog title={t('page_library')} onClose={onClose}>
        <ErrorNote error={unread} />
      </Dialog>
    );
  const { item, container, durationSeconds, bitsPerSecond, tracks, chapters } = details;
  const canPlay = !item.isMissing && kindOf(item) !== 'text';
  const remove = (deletesFiles: boolean): unknown =>
    attempt(() => call('library.delete', { ids: [id], deletesFiles }).then(onClose));
  const summary = [
    container,
    durationSeconds && formatClock(durationSeconds),
    formatBytes(item.sizeBytes),
    bitsPerSecond && t('kbps', Math.round(bitsPerSecond / 1000).toLocaleString()),
  ];
  return (
    <Dialog title={item.title} onClose={onClose}>
      {item.isMissing && <Note tone="warning">{t('fileMissingHelp')}</Note>}
      {canPlay && <Player item={item} chapters={chapters} />}
      <dl>
        <dt>{t('kind_file')}</dt>
        <dd>
          {joined([...summary, new Date(item.savedAt).toLocaleString()])}
          <pre class="muted">{item.files.join('\n')}</pre>
        </dd>
        {tracks.map(({ kind, facts, language }, index) => (
          <Fragment key={index}>
            <dt>{t(kind === 'video' ? 'video' : kind === 'audio' ? 'audioShort' : 'kind_subtitles')}</dt>
            <dd>{joined([language && languageName(language), facts])}</dd>
          </Fragment>
        ))}
        {item.url.startsWith('http') && (
          <>
            <dt>{t('from')}</dt>
            <dd>
              <a href={item.url} target="_blank" rel="noreferrer">
                {item.url}
              </a>
            </dd>
          </>
        )}
        {!item.isMissing && (
          <>
            <dt>{t('name')}</dt>
            <dd>
              <NameForm
                key={item.title}
                label={t('name')}
                action={t('rename')}
                start={item.title}
                onName={(name) => attempt(() => call('library.rename', { id, name }))}
              />
            </dd>
          </>
        )}
        {canPlay && (
          <>
            <dt>{t('convert')}</dt>
            <dd class="name">
              <PresetSelect none={t('choosePreset')} value={preset} onChange={setPreset} />
              <button
                type="button"
                disabled={!preset}
                onClick={() =>
                  attempt(() => call('jobs.convert', { id, preset }).then(() => setQueued(t('conversionQueued'))))
                }
              >
                {t('convert')}
              </button>
              {tracks.some(({ kind }) => kind === 'audio') && (
                <button
                  type="button"
                  onClick={() =>
                    attempt(() => call('jobs.transcribe', { id }).then(() => setQueued(t('transcriptQueued'))))
                  }
                >
                  {t('transcribeItem')}
                </button>
              )}
            </dd>
          </>
        )}
        <dt>{t('group_collections')}</dt>
        <dd>
          <Memberships item={item} all={collections} attempt={attempt} />
        </dd>
      </dl>
      {queued && (
        <Note tone="good">
          {queued} <a href="#queue">{t('page_queue')}</a>
        </Note>
      )}
      <ErrorNote error={error} />
      <div class="toolbar">
        {!item.isMissing &&
          fileActions(shown.id).map((target) => (
            <button key={target} type="button" onClick={() => attempt(() => call('library.open', { id, target }))}>
              {target === 'file' ? <ExternalLink /> : <FolderOpen />} {actionLabel(target, shown.id)}
            </button>
          ))}
        <button type="button" class="last" onClick={() => remove(false)}>
          {t('forget')}
        </button>
        {!item.isMissing && (
          <button
            type="button"
            class="danger"
            onClick={() => (isDeleting ? remove(true) : setDeleting(true))}
            onBlur={() => setDeleting(false)}
          >
            <Trash2 /> {t(isDeleting ? 'deleteForGood' : 'deleteFile')}
          </button>
        )}
      </div>
    </Dialog>
  );
}
