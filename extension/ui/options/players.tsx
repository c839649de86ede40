import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { OptionsView } from '../../background/views.ts';
import { t } from '../../platform/strings.ts';
import { ErrorNote } from '../controls.tsx';
import { call, useAttempt, useLoaded } from '../engine.ts';
import { bind, Group, NeedsHost } from './engine-setting.tsx';
import { ChoiceSetting, SettingFrame, SwitchSetting } from './setting.tsx';

const RELOAD_MS = 2000;

/** How links for players are made, and those that are open now. */
export function PlayersPage({ view }: { view: OptionsView }): VNode {
  return (
    <>
      <p class="muted">{t('playersIntro')}</p>
      <NeedsHost view={view} />
      <Group view={view}>
        <SettingFrame label={t('player')} help={t('playerHelp')} shape="short">
          <span class="muted">{view.host.settings?.player || t('playerFound')}</span>
        </SettingFrame>
        <SwitchSetting label={t('restreamOnLan')} help={t('lanMeaning')} {...bind(view, 'restreamOnLan')} />
        <ChoiceSetting<number>
          label={t('restreamIdle')}
          {...bind(view, 'restreamIdleSeconds')}
          choices={[
            [600, t('idleTenMinutes')],
            [3600, t('idleHour')],
            [86_400, t('idleDay')],
          ]}
        />
      </Group>
      {view.host.state === 'ready' && <OpenLinks />}
    </>
  );
}

function OpenLinks(): VNode {
  const { value, error, reload } = useLoaded(() => call('restreams.list', {}));
  const { error: endError, attempt } = useAttempt();
  useEffect(() => {
    const timer = setInterval(reload, RELOAD_MS);
    return () => clearInterval(timer);
  }, []);
  return (
    <>
      <h2>{t('openLinks')}</h2>
      <ErrorNote error={endError ?? error} />
      <ul class="group">
        {value?.restreams.length === 0 && <li class="nothing">{t('noOpenLinks')}</li>}
        {value?.restreams.map(({ id, url, title, source, onLan, connections, expiresAt, error }) => (
          <li key={id} class="endpoint">
            <div class="about">
              <h3>
                <span dir="auto">{title || source}</span>
                {onLan && <span class="tag warning">{t('onLan')}</span>}
              </h3>
              <p class="muted">{url}</p>
              <p class="muted state">
                {error?.message ??
                  (connections > 0
                    ? t('linkPlaying')
                    : t(
                        'linkEndsAt',
                        new Date(expiresAt).toLocaleString([], {
                          weekday: 'short',
                          hour: 'numeric',
                          minute: '2-digit',
                        }),
                      ))}
              </p>
            </div>
            <button type="button" onClick={() => attempt(() => call('restreams.end', { id }).finally(reload))}>
              {t('endLink')}
            </button>
          </li>
        ))}
      </ul>
    </>
  );
}
