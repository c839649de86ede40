import { CircleAlert, CircleCheck, LoaderCircle } from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { browser } from 'wxt/browser';
import { compareVersions } from '../../../shared/text/versions.ts';
import type { HostView, OptionsView } from '../../background/views.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { ErrorNote, Note } from '../controls.tsx';
import { call, useAttempt } from '../engine.ts';
import { HostNotice } from '../host-notice.tsx';
import { joined } from '../words.ts';

export function StatusPage({ view: { host } }: { view: OptionsView }): VNode {
  const { error, isBusy, attempt } = useAttempt();
  const [message, setMessage] = useState<string>();
  const install = async (name: 'yt-dlp' | 'deno'): Promise<void> => {
    setMessage(undefined);
    setMessage((await call('tools.install', { name })).message);
    await ask('host.connect', {});
  };
  const { version } = browser.runtime.getManifest();
  const order = compareVersions(host.version ?? version, version);
  const lines = [
    { name: t('extension'), version },
    {
      name: t('host'),
      version: host.state === 'ready' ? joined([host.version, t('connected')]) : undefined,
      absence: t(isAwaited(host) ? 'connecting' : 'notConnected'),
    },
    ...(host.state === 'ready' ? host.tools : []),
  ];
  return (
    <>
      <HostNotice host={host} />
      {order !== 0 && (
        <Note tone="warning">{t(order < 0 ? 'hostIsOlder' : 'extensionIsOlder', host.version ?? '', version)}</Note>
      )}
      <ul class="group">
        {lines.map((line) => (
          <li key={line.name} class={`entry ${line.version ? '' : 'bad'}`}>
            <div class="line">
              {line.version ? <CircleCheck /> : <CircleAlert />}
              <b>{line.name}</b>
              <span class="muted">{line.version ?? ('absence' in line ? line.absence : t('notInstalled'))}</span>
              {'isOutdated' in line && line.isOutdated && <span class="tag warning">{t('outdated')}</span>}
              {line.name === 'yt-dlp' && (
                <button type="button" disabled={isBusy} onClick={() => attempt(() => install('yt-dlp'))}>
                  {isBusy && <LoaderCircle class="spin" />} {t(line.version ? 'updateTool' : 'installTool')}
                </button>
              )}
            </div>
            {'path' in line && <code class="muted">{line.path}</code>}
            {'warning' in line && line.warning && (
              <div class="line">
                <span class="help">{line.warning}</span>
                {line.lacksJsRuntime && (
                  <button type="button" disabled={isBusy} onClick={() => attempt(() => install('deno'))}>
                    {t('installDeno')}
                  </button>
                )}
              </div>
            )}
          </li>
        ))}
      </ul>
      <ErrorNote error={error} />
      {message && <Note tone="good">{message}</Note>}
      <p class="help">{t('doctorHint')}</p>
    </>
  );
}

export function WelcomePage({ view: { host } }: { view: OptionsView }): VNode {
  const [shortcut, setShortcut] = useState<string>();
  useEffect(
    () =>
      void browser.commands?.getAll().then((all) => setShortcut(all.find(({ name }) => name === 'download')?.shortcut)),
    [],
  );
  return (
    <>
      <p class="muted">{t('welcomeText')}</p>
      <ol class="steps">
        <li>
          <h2>{t('welcomePlay')}</h2>
          <p>{t('welcomePlayText')}</p>
        </li>
        <li>
          <h2>{t('welcomeSave')}</h2>
          <p>
            {t('welcomeSaveText')} {shortcut && t('welcomeShortcut', shortcut)}
          </p>
        </li>
        <li>
          <h2>{t('welcomeHost')}</h2>
          <div class="stack">
            {host.state === 'ready' && <Note tone="good">{t('welcomeReady', host.settings?.downloadDir ?? '')}</Note>}
            {isAwaited(host) && <Note tone="plain">{t('connecting')}</Note>}
            <HostNotice host={host} />
          </div>
        </li>
      </ol>
      <p class="help">{t('welcomeRights')}</p>
    </>
  );
}

function isAwaited({ state }: HostView): boolean {
  return state === 'idle' || state === 'connecting';
}
