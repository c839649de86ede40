import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DryRun, Format, Inspection } from '../../../../shared/jobs/inspection.ts';
import type { JobRequest } from '../../../../shared/jobs/request.ts';
import { formatBytes } from '../../../../shared/text/format.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, Note } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { joined, languageName } from '../../words.ts';
import { Check, PresetSelect } from '../widgets.tsx';
import type { ChoiceProps } from './adding.ts';
import { fieldsFor, summaryOf } from './adding.ts';

export function FormatChoice({ url, found, wishes, onWish, onClose }: ChoiceProps & { found: Inspection }): VNode {
  const [format, setFormat] = useState<Format>();
  const [languages, setLanguages] = useState<string[]>([]);
  const [plan, setPlan] = useState<DryRun>();
  const { error, isBusy, attempt } = useAttempt();
  const request = async (): Promise<JobRequest> => {
    const subtitles = found.subtitles.filter(({ language }) => languages.includes(language));
    const choice = {
      ...(format && { formatId: format.id, ...(format.kind === 'audio' && { audioOnly: true }) }),
      ...(subtitles.length > 0 && {
        subtitleLanguages: languages,
        automaticSubtitles: subtitles.some(({ isAutomatic }) => isAutomatic),
      }),
    };
    return { url, choice, ...(await fieldsFor(url, wishes)) };
  };
  const download = async (): Promise<void> =>
    onClose(summaryOf([{ isSavedBefore: Boolean((await call('jobs.add', await request())).savedBefore) }]));
  const option = (each: Format | undefined): VNode => (
    <label key={each?.id} class="format">
      <input
        type="radio"
        name="format"
        checked={each === format}
        onChange={() => [setFormat(each), setPlan(undefined)]}
      />
      <b>{each ? nameOf(each) : t('asPreset')}</b>
      <span class="muted">
        {each &&
          joined([
            each.codec,
            each.container?.toUpperCase(),
            each.language && languageName(each.language),
            each.bitsPerSecond && t('kbps', Math.round(each.bitsPerSecond / 1000).toLocaleString()),
          ])}
      </span>
      <span>
        {each?.sizeBytes &&
          (each.isSizeEstimate ? t('aboutSize', formatBytes(each.sizeBytes)) : formatBytes(each.sizeBytes))}
      </span>
    </label>
  );
  const checks = (isAutomatic: boolean): VNode[] =>
    found.subtitles
      .filter((each) => each.isAutomatic === isAutomatic)
      .map(({ language }) => (
        <Check
          key={language}
          label={languageName(language)}
          value={languages.includes(language)}
          onChange={(isOn) => [
            setPlan(undefined),
            setLanguages(isOn ? [...languages, language] : languages.filter((each) => each !== language)),
          ]}
        />
      ));
  return (
    <>
      {found.formats.length > 0 && (
        <fieldset class="group long" aria-label={t('container')}>
          {[undefined, ...found.formats].map(option)}
        </fieldset>
      )}
      {checks(false).length > 0 && (
        <div class="buttons">
          <b>{t('kind_subtitles')}</b> {checks(false)}
        </div>
      )}
      {checks(true).length > 0 && (
        <details>
          <summary>{t('automaticSubtitles')}</summary>
          <div class="buttons long">{checks(true)}</div>
        </details>
      )}
      {plan && <Plan plan={plan} />}
      <ErrorNote error={error} />
      <div class="toolbar">
        <PresetSelect
          none={t('noPreset')}
          value={wishes.preset}
          onChange={(preset) => [onWish({ preset }), setPlan(undefined)]}
        />
        <button
          type="button"
          class="last"
          disabled={isBusy}
          onClick={() => attempt(async () => setPlan(await call('jobs.plan', await request())))}
        >
          {t('dryRun')}
        </button>
        <button type="button" class="primary" disabled={isBusy} onClick={() => attempt(download)}>
          {t(found.isLive ? 'record' : 'download')}
        </button>
      </div>
    </>
  );
}

function nameOf({ kind, height, frameRate = 0, isHdr }: Format): string {
  const picture = height ? `${height}p${frameRate > 30 ? Math.round(frameRate) : ''}` : t('video');
  return kind === 'audio' ? t('audioOnly') : isHdr ? `${picture} HDR` : picture;
}

function Plan({ plan: { steps, files, commands, notices } }: { plan: DryRun }): VNode {
  return (
    <section class="plan stack" aria-label={t('dryRun')}>
      <ol>
        {steps.map((step) => (
          <li key={step}>{step}</li>
        ))}
      </ol>
      <pre>{files.join('\n')}</pre>
      {notices.map((notice) => (
        <Note key={notice} tone="warning">
          {notice}
        </Note>
      ))}
      {commands.length > 0 && (
        <details>
          <summary>{t('commands')}</summary>
          <pre>{commands.join('\n\n')}</pre>
        </details>
      )}
    </section>
  );
}
