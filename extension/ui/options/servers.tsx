import { Pencil, Plus, Trash2 } from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { OptionsView } from '../../background/views.ts';
import { isUnencrypted, type Server, serverSchema, withholdsSignIn } from '../../host/servers.ts';
import { LOCAL } from '../../platform/engine-ids.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { CommandBox, ErrorNote, IconButton, Note } from '../controls.tsx';
import { useAttempt } from '../engine.ts';
import { ChoiceSetting } from './setting.tsx';

export function ServersPage({ view: { servers, preferences } }: { view: OptionsView }): VNode {
  const [edited, setEdited] = useState<Server>();
  if (edited) return <ServerForm start={edited} onClose={() => setEdited(undefined)} />;
  return (
    <>
      <p class="muted">{t('serversIntro')}</p>
      <CommandBox command="reelin serve --host 0.0.0.0" />
      <ul class="group">
        {servers.length === 0 && <li class="nothing">{t('noServers')}</li>}
        {servers.map((server) => (
          <li key={server.id} class="endpoint">
            <div class="about">
              <h2>
                <span dir="auto">{server.name}</span>
                {isUnencrypted(server.url) && (
                  <span class="tag warning">{t(withholdsSignIn(server) ? 'withoutSignIn' : 'unencrypted')}</span>
                )}
              </h2>
              <p class="mono muted">{server.url}</p>
            </div>
            <div class="tools">
              <IconButton label={t('editName', server.name)} onClick={() => setEdited(server)}>
                <Pencil />
              </IconButton>
              <IconButton label={t('deleteName', server.name)} onClick={() => ask('servers.delete', { id: server.id })}>
                <Trash2 />
              </IconButton>
            </div>
          </li>
        ))}
      </ul>
      <div class="buttons">
        <button
          type="button"
          class="primary"
          onClick={() => setEdited({ id: crypto.randomUUID(), name: '', url: '', token: '', allowsPlainSignIn: false })}
        >
          <Plus /> {t('addServer')}
        </button>
      </div>
      {servers.length > 0 && (
        <div class="group">
          <ChoiceSetting
            label={t('saveOn')}
            help={t('saveOnHelp')}
            value={servers.some(({ id }) => id === preferences.defaultServer) ? preferences.defaultServer : LOCAL}
            choices={[[LOCAL, t('thisComputer')], ...servers.map(({ id, name }): [string, string] => [id, name])]}
            save={(defaultServer) => ask('preferences.set', { changes: { defaultServer } })}
          />
        </div>
      )}
    </>
  );
}

function ServerForm({ start, onClose }: { start: Server; onClose(): void }): VNode {
  const [draft, setDraft] = useState(start);
  const [greeting, setGreeting] = useState<string>();
  useEffect(() => document.querySelector<HTMLElement>('form input')?.focus(), []);
  const { error, isBusy, attempt } = useAttempt();
  const typed = draft.url.trim().replace(/(\/v1)?\/*$/, '');
  const url = typed === '' || typed.includes('://') ? typed : `http://${typed}`;
  const checked = (): Server => {
    setGreeting(undefined);
    if (!serverSchema.shape.url.safeParse(url).success) throw new Error(t('notAServerUrl'));
    const server = serverSchema.safeParse({
      ...draft,
      url,
      token: draft.token.trim().replace(/^Bearer\s+/i, ''),
      name: draft.name.trim() || new URL(url).hostname,
    }).data;
    if (!server) throw new Error(t('notAToken'));
    return server;
  };
  const field = (key: 'name' | 'url' | 'token', label: string, placeholder: string): VNode => (
    <div class="field">
      <label for={key}>{label}</label>
      <input
        id={key}
        {...(key === 'token' ? { type: 'password' as const } : { type: 'text' as const })}
        autocomplete="off"
        maxLength={key === 'name' ? 100 : 2000}
        placeholder={placeholder}
        value={draft[key]}
        onInput={({ currentTarget }) => [setDraft({ ...draft, [key]: currentTarget.value }), setGreeting(undefined)]}
      />
    </div>
  );
  return (
    <form
      class="stack"
      spellcheck={false}
      onSubmit={(event) => [
        event.preventDefault(),
        attempt(async () => ask('servers.save', { server: checked() }).then(onClose)),
      ]}
    >
      {field('name', t('name'), 'NAS')}
      {field('url', t('urlTemplate'), 'https://nas.example:7335')}
      {field('token', t('token'), t('tokenHelp'))}
      {isUnencrypted(url) && (
        <Note tone="warning">
          <p>{t('plainHttpWarning')}</p>
          <label class="check">
            <input
              type="checkbox"
              checked={draft.allowsPlainSignIn}
              onChange={() => setDraft({ ...draft, allowsPlainSignIn: !draft.allowsPlainSignIn })}
            />
            {t('allowsPlainSignIn')}
          </label>
        </Note>
      )}
      <ErrorNote error={error} />
      {greeting && <Note tone="good">{greeting}</Note>}
      <div class="buttons">
        <button type="submit" class="primary">
          {t('save')}
        </button>
        <button
          type="button"
          disabled={isBusy}
          onClick={() => attempt(async () => setGreeting(await ask('servers.test', { server: checked() })))}
        >
          {t('test')}
        </button>
        <button type="button" onClick={onClose}>
          {t('action_cancel')}
        </button>
      </div>
    </form>
  );
}
