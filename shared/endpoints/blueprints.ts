import type { Endpoint } from './endpoint.ts';
import { SECRET_MARK } from './secrets.ts';

const json = (value: unknown): string => JSON.stringify(value, undefined, 2);

/** Starting points. Their descriptions are among the extension's strings, under these keys. */
export const BLUEPRINTS = {
  webhook: {
    name: 'Webhook',
    endpointTemplate: 'https://example.com/hook',
    bodyTemplate: json({ url: '{{streamUrl}}', page: '{{pageUrl}}', title: '{{title}}', at: '{{timestamp}}' }),
  },
  aria2: {
    name: 'aria2',
    endpointTemplate: 'http://localhost:6800/jsonrpc',
    bodyTemplate: json({
      jsonrpc: '2.0',
      id: 'reelin',
      method: 'aria2.addUri',
      params: [
        `token:${SECRET_MARK}`,
        ['{{streamUrl}}'],
        { out: '{{fileName}}', referer: '{{referer}}', 'user-agent': '{{userAgent}}' },
      ],
    }),
  },
  metube: {
    name: 'MeTube',
    endpointTemplate: 'http://localhost:8081/add',
    bodyTemplate: json({ url: '{{streamUrl}}', download_type: 'video', format: 'any', quality: 'best' }),
  },
  ytptube: {
    name: 'YTPTube',
    endpointTemplate: 'http://localhost:8081/api/history',
    headers: { Authorization: `Bearer ${SECRET_MARK}` },
    bodyTemplate: json({ url: '{{streamUrl}}' }),
  },
  kodi: {
    name: 'Kodi',
    endpointTemplate: `http://kodi:${SECRET_MARK}@localhost:8080/jsonrpc`,
    bodyTemplate: json({ jsonrpc: '2.0', id: 1, method: 'Player.Open', params: { item: { file: '{{streamUrl}}' } } }),
  },
  vlc: {
    name: 'VLC',
    method: 'GET',
    endpointTemplate: `http://:${SECRET_MARK}@localhost:8080/requests/status.json?command=in_play&input={{streamUrl | url}}`,
  },
  homeAssistant: {
    name: 'Home Assistant',
    endpointTemplate: 'http://homeassistant.local:8123/api/services/media_player/play_media',
    headers: { Authorization: `Bearer ${SECRET_MARK}` },
    bodyTemplate: json({
      entity_id: 'media_player.living_room',
      media_content_id: '{{streamUrl}}',
      media_content_type: 'music',
    }),
  },
  wiim: {
    name: 'WiiM',
    // Its certificate is self-signed. Only in a tab can the user accept that.
    mode: 'tab',
    method: 'GET',
    endpointTemplate: 'https://wiim.local/httpapi.asp?command=setPlayerCmd:play:{{streamUrl}}',
  },
  ntfy: {
    name: 'ntfy',
    endpointTemplate: 'https://ntfy.sh/',
    bodyTemplate: json({
      topic: SECRET_MARK,
      title: '{{title}}',
      message: '{{streamUrl}}',
      click: '{{streamUrl}}',
    }),
  },
} satisfies Record<string, Partial<Endpoint>>;

export type BlueprintId = keyof typeof BLUEPRINTS;

/** They play the address, with no cookies or Referer of their own. */
const PLAYERS: BlueprintId[] = ['kodi', 'vlc', 'homeAssistant', 'wiim'];

/** With a host, a player is given a link through that. */
export function blueprintOf(id: BlueprintId, hasHost: boolean): Partial<Endpoint> {
  const text = JSON.stringify(BLUEPRINTS[id]);
  return JSON.parse(hasHost && PLAYERS.includes(id) ? text.replaceAll('{{streamUrl', '{{restreamUrl') : text);
}
