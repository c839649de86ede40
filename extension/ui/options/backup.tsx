import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { readJsonFile } from '../../../shared/endpoints/files.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import type { OptionsView } from '../../background/views.ts';
import { preferencesSchema } from '../../platform/preferences.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { failure, Note, type Result, ResultNote } from '../controls.tsx';
import { textOfFile } from '../files.ts';
import { type Backup, PORTABLE_KEYS, readBackup, writeBackup } from './backup-file.ts';
import { SaveButton } from './save-button.tsx';

export function BackupPage({ view: { host, preferences, endpoints } }: { view: OptionsView }): VNode {
  const [backup, setBackup] = useState<Backup>();
  const [isResetting, setResetting] = useState(false);
  const [restored, setRestored] = useState<Result>();
  const [wasReset, setWasReset] = useState<Result>();

  const forEngine = (settings: Partial<Settings> | undefined): Record<string, unknown> | undefined =>
    host.settings && settings && Object.fromEntries(PORTABLE_KEYS.map((key) => [key, settings[key] ?? null]));
  const open = async (file: File | undefined): Promise<void> => {
    setBackup(undefined);
    setRestored(undefined);
    if (file) setBackup(readBackup(readJsonFile(await textOfFile(file))));
  };
  const restore = async ({ preferences: changes, settings, endpoints: file }: Backup): Promise<Result> => {
    const endpoints = file.entries.map(({ endpoint }) => endpoint);
    await ask('backup.restore', { preferences: changes, settings: forEngine(settings), endpoints });
    setBackup(undefined);
    return { isOk: true, message: t('restored') };
  };
  const reset = async (): Promise<Result> => {
    setResetting(false);
    const settings = forEngine({ presets: host.settings?.presets });
    await ask('backup.restore', { preferences: preferencesSchema.parse({}), settings, endpoints: [] });
    return { isOk: true, message: t('wasReset') };
  };

  return (
    <>
      {!host.settings && host.state !== 'idle' && host.state !== 'connecting' && (
        <Note tone="warning">{t('backupWithoutHost')}</Note>
      )}
      <section class="panel stack">
        <h2>{t('backUp')}</h2>
        <p class="help">{t('backUpHelp')}</p>
        <SaveButton
          label={t('saveBackup')}
          fileName="reelin-settings.json"
          contentOf={(withSecrets) => writeBackup(preferences, host.settings, endpoints, withSecrets)}
        />
      </section>
      <section class="panel stack">
        <h2>{t('restore')}</h2>
        <input
          type="file"
          accept=".json,.txt"
          aria-label={t('backupFile')}
          onChange={({ currentTarget }) => open(currentTarget.files?.[0]).catch((error) => setRestored(failure(error)))}
        />
        {backup && (
          <>
            <p>{t('restorePreview', backup.endpoints.entries.length)}</p>
            {backup.endpoints.refused.map(({ name, reason }) => (
              <Note key={name} tone="bad">{`${name}: ${reason}`}</Note>
            ))}
            <div class="buttons">
              <button type="button" class="primary" onClick={() => restore(backup).catch(failure).then(setRestored)}>
                {t('restore')}
              </button>
            </div>
          </>
        )}
        {restored && <ResultNote result={restored} />}
      </section>
      <section class="panel stack">
        <h2>{t('reset')}</h2>
        <p class="help">{t('resetHelp')}</p>
        <div class="buttons">
          {/* A second press of the same button backs out. */}
          <button type="button" class={isResetting ? '' : 'danger'} onClick={() => setResetting(!isResetting)}>
            {t(isResetting ? 'action_cancel' : 'resetSettings')}
          </button>
          {isResetting && (
            <button type="button" class="danger" onClick={() => reset().catch(failure).then(setWasReset)}>
              {t('resetConfirm')}
            </button>
          )}
        </div>
        {wasReset && <ResultNote result={wasReset} />}
      </section>
    </>
  );
}
