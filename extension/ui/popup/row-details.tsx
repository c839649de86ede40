import { Check, Copy } from 'lucide-preact';
import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { languageMatch } from '../../../shared/manifests/languages.ts';
import { formatClock } from '../../../shared/text/format.ts';
import type { PopupView } from '../../background/views.ts';
import type { Row } from '../../detection/model.ts';
import { choiceFor, presetOfPick } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';
import { type Tool, toolsFor } from '../../session/commands.ts';
import { ask, usePassing } from '../ask.ts';
import { failure, type Result } from '../controls.tsx';
import { languageName } from '../words.ts';
import { type Draft, pickOfRow, serverOf, timeProblem } from './draft.ts';

interface Props {
  row: Row;
  view: PopupView;
  draft: Draft;
  onDraft(draft: Draft): void;
  onResult(result: Result): void;
}

/** One level down from a row: its name, tracks, time range and address. */
export function RowDetails({ row, view, draft, onDraft, onResult }: Props): VNode {
  const id = useId();
  const [copied, setCopied] = usePassing<string>(1500);
  const problem = timeProblem(draft, row);
  const text = (field: 'title' | 'from' | 'to') => ({
    value: draft[field] ?? (field === 'title' ? row.title : ''),
    onInput: ({ currentTarget }: { currentTarget: HTMLInputElement }) =>
      onDraft({ ...draft, [field]: currentTarget.value }),
  });
  const copy = async (what: Tool | 'URL'): Promise<void> => {
    const command =
      what === 'URL'
        ? row.url
        : await ask('command', { tabId: view.tab.id, rowId: row.id, tool: what, title: draft.title });
    await navigator.clipboard.writeText(command);
    setCopied(what);
  };
  const wanted = (preferred: string[] = [], offered: string[]): string[] =>
    offered.filter((language) => preferred.some((each) => each === 'all' || languageMatch(each, language) > 0));
  const choice = choiceFor(view.oneClick, presetOfPick(pickOfRow(draft, row, view)));
  const asked = draft.audio ?? wanted(choice.audioLanguages, row.audioLanguages);
  const audio = asked.length > 0 || !row.defaultAudio ? asked : [row.defaultAudio];
  const inStream = row.subtitles.flatMap(({ url, language }) => (url ? [] : [language]));

  return (
    <div class="details">
      <label class="term" for={id}>
        {t('name')}
      </label>
      <input id={id} dir="auto" maxLength={500} {...text('title')} />
      {view.servers.length > 0 && row.kind !== 'memory' && (
        <>
          <span class="term">{t('saveOn')}</span>
          <select
            aria-label={t('saveOn')}
            value={serverOf(draft, view)?.id ?? ''}
            onChange={({ currentTarget }) => onDraft({ ...draft, server: currentTarget.value })}
          >
            {[{ id: '', name: t('thisComputer') }, ...view.servers].map(({ id, name }) => (
              <option key={id} value={id}>
                {name}
              </option>
            ))}
          </select>
        </>
      )}
      {row.audioLanguages.length > 1 && (
        <Checks
          term={t('audioShort')}
          offered={row.audioLanguages.map((language) => [language, languageName(language)])}
          chosen={audio}
          onChange={(audio) => onDraft({ ...draft, audio })}
        />
      )}
      {row.subtitles.length > 0 && (
        <Checks
          term={t('kind_subtitles')}
          offered={row.subtitles.map(({ url, language, label }) => [
            url ?? language,
            label || languageName(language || 'und'),
          ])}
          chosen={draft.subtitles ?? wanted(choice.subtitleLanguages, inStream)}
          onChange={(subtitles) => onDraft({ ...draft, subtitles })}
        />
      )}
      {row.kind !== 'subtitles' && row.kind !== 'memory' && (
        <>
          <span class="term">{t(row.isLive ? 'recordFor' : 'timeRange')}</span>
          <fieldset class="times" aria-label={t(row.isLive ? 'recordFor' : 'timeRange')}>
            {!row.isLive && (
              <>
                <input aria-label={t('from')} placeholder="0:00" aria-invalid={Boolean(problem)} {...text('from')} />–
              </>
            )}
            <input
              aria-label={t(row.isLive ? 'recordFor' : 'to')}
              placeholder={row.durationSeconds ? formatClock(row.durationSeconds) : row.isLive ? '∞' : t('theEnd')}
              aria-invalid={Boolean(problem)}
              {...text('to')}
            />
          </fieldset>
          {problem && (
            <p class="problem" role="alert">
              {problem}
            </p>
          )}
        </>
      )}
      {!row.url.startsWith('blob:') && !row.audioUrl && (
        <>
          <span class="term">{t('copy')}</span>
          <fieldset class="copies" aria-label={t('copy')}>
            {(['URL', ...toolsFor(row)] as const).map((what) => (
              <button
                key={what}
                type="button"
                aria-label={what === 'URL' ? t('copyUrl') : t('copyAs', what)}
                title={what === 'URL' ? undefined : t('copyAsHint')}
                onClick={() => copy(what).catch((error) => onResult(failure(error)))}
              >
                {copied === what ? <Check /> : what === 'URL' && <Copy />}
                {what}
              </button>
            ))}
          </fieldset>
          <span class="term">{t('address')}</span>
          <code class="address" title={row.url}>
            {row.url}
          </code>
        </>
      )}
    </div>
  );
}

interface ChecksProps {
  term: string;
  offered: [value: string, label: string][];
  chosen: string[];
  onChange(chosen: string[]): void;
}

function Checks({ term, offered, chosen, onChange }: ChecksProps): VNode {
  return (
    <>
      <span class="term">{term}</span>
      <fieldset aria-label={term}>
        {offered.map(([value, label]) => (
          <label key={value} class="check">
            <input
              type="checkbox"
              checked={chosen.includes(value)}
              onChange={({ currentTarget }) =>
                onChange(currentTarget.checked ? [...chosen, value] : chosen.filter((each) => each !== value))
              }
            />
            {label}
          </label>
        ))}
      </fieldset>
    </>
  );
}
