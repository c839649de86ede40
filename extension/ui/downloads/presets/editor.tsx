import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CONVERSIONS } from '../../../../shared/jobs/conversions.ts';
import { type Preset, presetSchema } from '../../../../shared/jobs/request.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { Dialog } from '../widgets.tsx';

type Choice = Preset['choice'];

/** A field with `choices` is a menu, and any other takes languages or a whole number. Left empty, it follows the settings. */
interface Field {
  key: keyof Choice;
  label: string;
  choices?: [value: unknown, name: string][];
  /** The conversions that it means something for. `none` is no conversion. */
  isFor?: RegExp;
}

function fields(): Field[] {
  const yesOrNo: Field['choices'] = [
    [true, t('yes')],
    [false, t('no')],
  ];
  const named = (...values: string[]): Field['choices'] => values.map((value) => [value, value.toUpperCase()]);
  const heights = [2160, 1440, 1080, 720, 480, 360].map((height): [number, string] => [height, t('upTo', height)]);
  const video = /none|compatible/;
  return [
    {
      key: 'convertTo',
      label: t('convertTo'),
      choices: CONVERSIONS.map((each) => [
        each,
        /compatible|subtitles|thumbnails/.test(each) ? t(`to_${each as 'compatible'}`) : each.toUpperCase(),
      ]),
    },
    {
      key: 'quality',
      label: t('quality'),
      choices: [['best', t('best')], ...heights, ['worst', t('smallest')]],
      isFor: /none|compatible|gif|thumbnails/,
    },
    { key: 'videoCodec', label: t('videoCodec'), choices: named('h264', 'hevc', 'vp9', 'av1'), isFor: /none/ },
    { key: 'hdr', label: 'HDR', choices: yesOrNo, isFor: /none/ },
    { key: 'audioOnly', label: t('audioOnly'), choices: yesOrNo, isFor: /none/ },
    {
      key: 'container',
      label: t('container'),
      choices: [['auto', t('containerAuto')], ...(named('mp4', 'mkv') ?? [])],
      isFor: /none/,
    },
    { key: 'audioKbps', label: t('audioKbps'), isFor: /mp3|m4a|opus|compatible/ },
    { key: 'width', label: t('width'), isFor: /gif|thumbnails/ },
    { key: 'framesPerSecond', label: t('framesPerSecond'), isFor: /gif/ },
    { key: 'columns', label: t('columns'), isFor: /thumbnails/ },
    { key: 'rows', label: t('rows'), isFor: /thumbnails/ },
    { key: 'audioLanguages', label: t('audioLanguages'), isFor: /^(?!gif|thumbnails|subtitles)/ },
    { key: 'subtitleLanguages', label: t('subtitleLanguages'), isFor: /none|compatible|subtitles/ },
    { key: 'automaticSubtitles', label: t('automaticSubtitles'), choices: yesOrNo, isFor: /none|compatible|subtitles/ },
    {
      key: 'subtitleFormat',
      label: t('subtitleFormat'),
      choices: [
        ['embed', t('inTheFile')],
        ['srt', t('besideAs', 'SRT')],
        ['vtt', t('besideAs', 'WebVTT')],
      ],
      isFor: /none|compatible|subtitles/,
    },
    { key: 'skipAds', label: t('skipAds'), choices: yesOrNo, isFor: video },
    { key: 'transcribe', label: t('transcribe'), choices: yesOrNo, isFor: /^(?!gif|thumbnails|subtitles)/ },
    {
      key: 'tags',
      label: t('tags'),
      choices: (['auto', 'always', 'never'] as const).map((each) => [each, t(`tags_${each}`)]),
    },
    {
      key: 'sidecars',
      label: t('sidecars'),
      choices: [
        [[], t('none')],
        [['json'], 'JSON'],
        [['nfo'], 'NFO'],
        [['json', 'nfo'], 'JSON + NFO'],
      ],
    },
  ];
}

interface Props {
  preset: Preset;
  isNew: boolean;
  takenIds: string[];
  onClose(): void;
}

export function PresetEditor({ preset, isNew, takenIds, onClose }: Props): VNode {
  const [draft, setDraft] = useState(preset);
  const { error, attempt } = useAttempt();
  const all = fields();
  const applies = ({ isFor }: Field): boolean => isFor?.test(draft.choice.convertTo ?? 'none') ?? true;
  const set = (key: keyof Choice, value: unknown): void =>
    setDraft({ ...draft, choice: { ...draft.choice, [key]: value } });
  const problemOf = (key: keyof Choice): string | undefined => {
    const schema = presetSchema.shape.choice.shape[key].unwrap();
    const least = key === 'audioKbps' && draft.choice.convertTo === 'mp3' ? 128 : undefined;
    const value = draft.choice[key];
    if (value === undefined || (schema.safeParse(value).success && !(least && Number(value) < least))) return undefined;
    return 'minValue' in schema
      ? t('notInRange', least ?? schema.minValue ?? 0, schema.maxValue ?? 0)
      : t('notLanguages');
  };
  const save = async (): Promise<void> => {
    if (takenIds.includes(draft.id)) throw new Error(t('presetTaken'));
    if (!presetSchema.shape.id.safeParse(draft.id).success) throw new Error(t('notAPresetId'));
    const isKept = (key: string): boolean => all.every((field) => field.key !== key || applies(field));
    const choice = Object.fromEntries(
      Object.entries(draft.choice).filter(([key, value]) => value !== undefined && isKept(key)),
    );
    await call('presets.save', { ...draft, choice });
    onClose();
  };
  const control = ({ key, choices }: Field): VNode => {
    const value = draft.choice[key];
    if (!choices) {
      const read = (text: string): unknown =>
        key.endsWith('Languages') ? text.split(/[\s,]+/).filter(Boolean) : Number(text);
      return (
        <input
          id={key}
          defaultValue={String(value ?? '')}
          placeholder={t('asSettings')}
          aria-invalid={Boolean(problemOf(key))}
          onInput={({ currentTarget }) => set(key, currentTarget.value.trim() ? read(currentTarget.value) : undefined)}
        />
      );
    }
    // The command line can set a value that is not among the usual ones.
    const isUsual = value === undefined || choices.some(([each]) => String(each) === String(value));
    const offered = [
      [undefined, t(key === 'convertTo' ? 'to_nothing' : 'asSettings')],
      ...choices,
      ...(isUsual ? [] : [[value, String(value)]]),
    ];
    return (
      <select
        id={key}
        value={String(value)}
        onChange={({ currentTarget }) => set(key, offered[currentTarget.selectedIndex]?.[0])}
      >
        {offered.map(([each, name]) => (
          <option key={String(each)} value={String(each)}>
            {String(name)}
          </option>
        ))}
      </select>
    );
  };
  return (
    <Dialog title={isNew ? t('newPreset') : t('editName', preset.id)} onClose={onClose}>
      <form class="stack" onSubmit={(event) => [event.preventDefault(), attempt(save)]}>
        <div class="pair">
          {(['id', 'description'] as const).map((key) => (
            <div key={key} class="field">
              <label for={key}>{t(key === 'id' ? 'name' : 'endpointDescription')}</label>
              <input
                id={key}
                maxLength={200}
                disabled={key === 'id' && !isNew}
                value={draft[key]}
                onInput={({ currentTarget }) => setDraft({ ...draft, [key]: currentTarget.value })}
              />
            </div>
          ))}
          {all.filter(applies).map((field) => (
            <div key={field.key} class="field">
              <label for={field.key}>{field.label}</label>
              {control(field)}
              {problemOf(field.key) && <p class="problem">{problemOf(field.key)}</p>}
            </div>
          ))}
        </div>
        <ErrorNote error={error} />
        <div class="buttons">
          <button type="submit" class="primary" disabled={all.filter(applies).some(({ key }) => problemOf(key))}>
            {t('save')}
          </button>
          <button type="button" onClick={onClose}>
            {t('action_cancel')}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
