import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Settings, settingsSchema } from '../../../shared/settings/schema.ts';
import type { OptionsView } from '../../background/views.ts';
import { isHostless } from '../../platform/engine-ids.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { bind, checked, Group, NeedsHost } from './engine-setting.tsx';
import { ChoiceSetting, SettingFrame, SwitchSetting, TextSetting } from './setting.tsx';

export function DownloadsPage({ view }: { view: OptionsView }): VNode {
  const [folderProblem, setFolderProblem] = useState<string>();
  const hasHost = !isHostless(view.host.state);
  const chooseFolder = (): unknown =>
    ask('settings.chooseFolder', {}).then(
      () => setFolderProblem(undefined),
      ({ message }) => setFolderProblem(message),
    );
  const languages = (key: 'audioLanguages' | 'subtitleLanguages'): VNode => (
    <TextSetting
      label={t(key)}
      help={t(`${key}Help`)}
      placeholder="en, pt-BR"
      {...bind(view, key)}
      write={(tags) => tags.join(', ')}
      read={(text) => checked(key, text.split(/[\s,]+/).filter(Boolean), t('notLanguages'))}
    />
  );
  return (
    <>
      <NeedsHost view={view} isBrowsersToo />
      <Group view={view} isBrowsersToo>
        <SettingFrame
          label={t('folder')}
          help={hasHost ? view.host.settings?.downloadDir : t('browsersFolder')}
          problem={folderProblem}
          shape="short"
        >
          {hasHost && (
            <button type="button" onClick={chooseFolder}>
              {t('chooseFolder')}
            </button>
          )}
        </SettingFrame>
        <TextSetting
          label={t('subfolder')}
          help={t('subfolderHelp')}
          {...bind(view, 'subfolder')}
          write={String}
          read={(text) => checked('subfolder', text.trim().replace(/\/$/, ''), t('notAFolderName'))}
        />
      </Group>
      <h2>{t('whatToSave')}</h2>
      <Group view={view} isBrowsersToo>
        <ChoiceSetting<Settings['quality']>
          label={t('quality')}
          help={t('qualityHelp')}
          {...bind(view, 'quality')}
          choices={[
            ['best', t('best')],
            ...[2160, 1440, 1080, 720, 480, 360].map((height): [number, string] => [height, t('upTo', height)]),
            ['worst', t('smallest')],
          ]}
        />
        <ChoiceSetting<Settings['container']>
          label={t('container')}
          {...bind(view, 'container')}
          choices={[
            ['auto', t('containerAuto')],
            ['mp4', 'MP4'],
            ['mkv', 'MKV'],
          ]}
        />
        {languages('audioLanguages')}
        {languages('subtitleLanguages')}
        <ChoiceSetting<Settings['subtitleFormat']>
          label={t('subtitleFormat')}
          {...bind(view, 'subtitleFormat')}
          choices={[
            ['embed', t(hasHost ? 'inTheFile' : 'besideUntilHost')],
            ['srt', t('besideAs', 'SRT')],
            ['vtt', t('besideAs', 'WebVTT')],
          ]}
        />
        <SwitchSetting label={t('skipAds')} help={t('skipAdsHelp')} {...bind(view, 'skipAds')} />
        <ChoiceSetting<Settings['tags']>
          label={t('tags')}
          help={t('tagsHelp')}
          {...bind(view, 'tags')}
          choices={(['auto', 'always', 'never'] as const).map((each) => [each, t(`tags_${each}`)])}
        />
        {hasHost &&
          (['json', 'nfo'] as const).map((format) => {
            const { value, save } = bind(view, 'sidecars');
            const others = value.filter((each) => each !== format);
            return (
              <SwitchSetting
                key={format}
                label={t(`sidecar_${format}`)}
                value={value.includes(format)}
                save={(isOn) => save(isOn ? [...others, format] : others)}
              />
            );
          })}
      </Group>
    </>
  );
}

export function NetworkPage({ view }: { view: OptionsView }): VNode {
  const whole = (
    key: 'simultaneousJobs' | 'connectionsPerJob' | 'connectionsPerHost' | 'retries' | 'retryDelayMs',
  ): VNode => {
    const { minValue, maxValue } = settingsSchema.shape[key].unwrap();
    const problem = t('notInRange', minValue ?? 0, maxValue ?? 0);
    return (
      <TextSetting
        form="number"
        label={t(key)}
        help={t(`${key}Help`)}
        {...bind(view, key)}
        write={String}
        read={(text) => checked(key, Number(text.trim() || Number.NaN), problem)}
      />
    );
  };
  return (
    <>
      <NeedsHost view={view} />
      <Group view={view}>
        {whole('simultaneousJobs')}
        <TextSetting
          form="number"
          label={t('speedLimit')}
          help={t('speedLimitHelp')}
          placeholder={t('noLimit')}
          {...bind(view, 'speedLimit')}
          write={(rate) => (rate ? String(rate / 1e6) : '')}
          read={(text) => checked('speedLimit', Math.round(Number(text.replace(',', '.')) * 1e6), t('notASpeed'))}
        />
        <TextSetting
          form="number"
          label={t('keepFreeBytes')}
          help={t('keepFreeBytesHelp')}
          placeholder="0"
          {...bind(view, 'keepFreeBytes')}
          write={(bytes) => (bytes ? String(bytes / 1e9) : '')}
          read={(text) => checked('keepFreeBytes', Math.round(Number(text.replace(',', '.')) * 1e9), t('notAnAmount'))}
        />
        {whole('connectionsPerJob')}
        {whole('connectionsPerHost')}
        {whole('retries')}
        {whole('retryDelayMs')}
        <SettingFrame label={t('proxy')} help={t('proxyHelp')} shape="short">
          <span class="muted">{view.host.settings?.proxy || t('proxyFromSystem')}</span>
        </SettingFrame>
      </Group>
    </>
  );
}
