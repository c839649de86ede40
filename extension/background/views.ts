import type { Endpoint } from '../../shared/endpoints/endpoint.ts';
import type { Job } from '../../shared/jobs/job.ts';
import type { Quality } from '../../shared/jobs/request.ts';
import type { ToolStatus } from '../../shared/protocol/commands.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import type { Row } from '../detection/model.ts';
import type { CallRecord } from '../endpoints/store.ts';
import type { HostState } from '../host/link.ts';
import { type Server, withholdsSignIn } from '../host/servers.ts';
import type { OneClick } from '../platform/picks.ts';
import type { Preferences } from '../platform/preferences.ts';

/** What the background shows the extension's pages and overlays. */

export type EndpointChoice = Pick<Endpoint, 'id' | 'name' | 'description'> & { sendsCredentials: boolean };

export type ShownJob = Job & { serverId?: string };

export interface ServerChoice {
  id: string;
  name: string;
  url: string;
  withholdsSignIn: boolean;
}

export interface DownloadsView {
  host: HostView;
  servers: ServerChoice[];
  /** The server that it shows. Empty for this computer. */
  serverId: string;
  /** Whether the browser has jobs of its own to show. */
  hasBrowserJobs: boolean;
  /** The host on this computer, whichever engine is shown. */
  localState: HostState;
}

export interface HostView {
  engineId: string;
  state: HostState;
  problem?: string;
  version?: string;
  warnings?: string[];
  tools: ToolStatus[];
  settings?: Settings;
}

export interface TabView {
  id: number;
  url: string;
  /** Why nothing can be listed. */
  obstacle?: 'notWeb' | 'blocked' | 'withheld' | 'noPermission' | 'closed';
  rows: Row[];
  /** By a row's id. */
  jobIds: Record<string, string>;
}

export interface PopupView {
  tab: TabView;
  /** Of the engine that one click saves on. */
  host: HostView;
  jobs: ShownJob[];
  servers: ServerChoice[];
  quality: Quality;
  oneClick: OneClick;
  endpoints: EndpointChoice[];
  preferences: Preferences;
  /** This computer's host is there, or may be. */
  canRestream: boolean;
}

export interface TabFacts {
  id?: number;
  url?: string;
  incognito: boolean;
}

declare global {
  /** On the background's own window, which Firefox lets the popup reach without a message. */
  var reelinPopupView: ((tab: TabFacts) => Promise<PopupView>) | undefined;
}

export interface OptionsView {
  host: HostView;
  /** What holds while there is no host. */
  ownSettings: Settings;
  preferences: Preferences;
  endpoints: Endpoint[];
  calls: CallRecord[];
  servers: Server[];
}

export interface OverlayButton {
  row: Pick<Row, 'id' | 'url' | 'audioUrl' | 'kind' | 'qualities' | 'isAudio' | 'isLive'>;
  playerId: number;
  /** The player's source, which the button lasts no longer than. */
  src: string;
  /** Nothing shows which video the player has. */
  opensList: boolean;
  job?: Pick<Job, 'state' | 'progress' | 'error' | 'actions' | 'isLive'>;
}

export interface OverlayView {
  buttons: OverlayButton[];
  oneClick: OneClick;
  endpoints: EndpointChoice[];
  canRestream: boolean;
}

/** An endpoint as a menu offers it, without its address or secrets. */
export function choiceOf({ id, name, description, includeCookies, includePageHeaders }: Endpoint): EndpointChoice {
  return { id, name, description, sendsCredentials: includeCookies || includePageHeaders };
}

/** A server as a menu offers it, without its token. */
export function serverChoiceOf(server: Server): ServerChoice {
  return { id: server.id, name: server.name, url: server.url, withholdsSignIn: withholdsSignIn(server) };
}
