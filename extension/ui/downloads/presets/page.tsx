import { CopyPlus, Pencil, Plus, Trash2, Undo2 } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Preset } from '../../../../shared/jobs/request.ts';
import type { Settings } from '../../../../shared/settings/schema.ts';
import { t } from '../../../platform/strings.ts';
import { ask } from '../../ask.ts';
import { ErrorNote, IconButton } from '../../controls.tsx';
import { call, shown, useAttempt, useLoaded } from '../../engine.ts';
import { Select } from '../widgets.tsx';
import { PresetEditor } from './editor.tsx';

export function PresetsPage({ settings }: { settings: Settings }): VNode {
  const { value, reload } = useLoaded(() => call('presets.list', {}));
  const { error, attempt } = useAttempt();
  const [edited, setEdited] = useState<{ preset: Preset; isNew: boolean }>();
  const { presets = [] } = value ?? {};
  const ids = presets.map(({ id }) => id);
  const freeId = (base: string, count = 2): string =>
    ids.includes(`${base}-${count}`) ? freeId(base, count + 1) : `${base}-${count}`;
  const changed = (): unknown => [reload(), ask('host.connect', { server: shown.id })];
  return (
    <>
      <div class="toolbar">
        <span class="muted">{t('oneClickUses')}</span>
        <Select
          label={t('oneClickUses')}
          value={settings.defaultPreset}
          choices={[['', t('noPreset')], ...ids.map((id) => [id, id] as const)]}
          onChange={(id) => attempt(() => ask('settings.set', { key: 'defaultPreset', value: id, server: shown.id }))}
        />
        <button
          type="button"
          class="primary last"
          onClick={() => setEdited({ isNew: true, preset: { id: '', description: '', choice: {} } })}
        >
          <Plus /> {t('newPreset')}
        </button>
      </div>
      <ErrorNote error={error} />
      <ul class="group scrolling">
        {presets.map(({ origin, ...preset }) => (
          <li key={preset.id} class="endpoint">
            <div class="about">
              <h2>
                <span>{preset.id}</span>
                {origin !== 'built-in' && <span class="tag">{t(`origin_${origin}`)}</span>}
              </h2>
              <p class="muted" dir="auto">
                {preset.description}
              </p>
            </div>
            <div class="tools">
              {origin !== 'built-in' && (
                <IconButton
                  label={t(origin === 'own' ? 'deleteName' : 'restoreName', preset.id)}
                  onClick={() => attempt(() => call('presets.delete', { id: preset.id }).then(changed))}
                >
                  {origin === 'own' ? <Trash2 /> : <Undo2 />}
                </IconButton>
              )}
              <IconButton label={t('editName', preset.id)} onClick={() => setEdited({ preset, isNew: false })}>
                <Pencil />
              </IconButton>
              <IconButton
                label={t('duplicateName', preset.id)}
                onClick={() => setEdited({ preset: { ...preset, id: freeId(preset.id) }, isNew: true })}
              >
                <CopyPlus />
              </IconButton>
            </div>
          </li>
        ))}
      </ul>
      {edited && (
        <PresetEditor
          {...edited}
          takenIds={edited.isNew ? ids : []}
          onClose={() => [setEdited(undefined), changed()]}
        />
      )}
    </>
  );
}
