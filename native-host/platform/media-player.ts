import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { homedir } from 'node:os';
import { isAbsolute, join, parse } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReelinError } from '../../shared/basics/errors.ts';
import { expandHome } from './home.ts';
import { findProgram, findPrograms, isProgram } from './locate.ts';
import { IS_WINDOWS } from './windows/api.ts';

export interface MediaPlayer {
  name: string;
  path: string;
}

/** In the order in which they are looked for, with where they are when they are not on PATH. */
const KNOWN = [
  {
    name: 'VLC',
    program: 'vlc',
    mac: 'VLC.app/Contents/MacOS/VLC',
    windows: 'VideoLAN/VLC',
    flatpak: 'org.videolan.VLC',
  },
  { name: 'mpv', program: 'mpv', mac: 'mpv.app/Contents/MacOS/mpv', windows: 'mpv', flatpak: 'io.mpv.Mpv' },
  { name: 'IINA', program: 'iina', mac: 'IINA.app/Contents/MacOS/iina-cli' },
];

/** The player that the user has set, by name or path, or else the first known one that is installed. */
export function findMediaPlayer(setting: string): MediaPlayer {
  const wanted = expandHome(setting.trim());
  const named = KNOWN.filter(({ program }) => wanted === '' || program === wanted.toLowerCase());
  const found = named.flatMap(({ name, ...places }) => placesOf(places).map((path) => ({ name, path })));
  const own = isAbsolute(wanted) ? wanted : wanted && findProgram(wanted.replace(/\.exe$/i, ''));
  const player = [...found, ...(own ? [{ name: parse(own).name, path: own }] : [])].find(({ path }) => isProgram(path));
  if (player) return player;
  throw new ReelinError(
    'tool_missing',
    wanted
      ? `The player “${wanted}” was not found. To set another, run: reelin config set player PATH`
      : 'No player was found. Install VLC, mpv or IINA, or run: reelin config set player PATH',
  );
}

function placesOf({ program, mac, windows = '', flatpak = '' }: Omit<(typeof KNOWN)[number], 'name'>): string[] {
  const within = (folders: (string | undefined)[], path: string): string[] =>
    folders.flatMap((folder) => (folder ? [join(folder, path)] : []));
  const { ProgramFiles, 'ProgramFiles(x86)': programFiles32 } = process.env;
  const usual = IS_WINDOWS
    ? within([ProgramFiles, programFiles32], join(windows, `${program}.exe`))
    : process.platform === 'darwin'
      ? within(['/Applications', join(homedir(), 'Applications')], mac)
      : within(['/var/lib/flatpak', join(homedir(), '.local/share/flatpak')], join('exports/bin', flatpak));
  return [...findPrograms(program, []), ...usual];
}

/** A player that cannot open a window, say, exits within this time. */
const FAILS_WITHIN_MS = 400;

/** The player outlives the engine. `plainFileUrls` are those of a picture and its sound, if `url` only joins them. */
export async function openInPlayer({ name, path }: MediaPlayer, url: string, plainFileUrls: string[]): Promise<void> {
  const child = spawn(path, argumentsFor(name, url, plainFileUrls), { detached: true, stdio: 'ignore' });
  child.unref();
  const [exitCode] = await Promise.race([once(child, 'exit').catch(() => [1]), sleep(FAILS_WITHIN_MS, [0])]);
  if (exitCode)
    throw new ReelinError(
      'tool_failed',
      `${name} could not be started. Try ${path} by itself, or set another with: reelin config set player PATH`,
    );
}

function argumentsFor(name: string, url: string, [picture, sound]: string[]): string[] {
  // VLC reads DASH only in fragments. Its own demuxers lose the sound of a second input over HTTP.
  if (/^vlc$/i.test(name) && picture && sound) return [picture, ':demux=avformat', `:input-slave=${sound}`];
  // mpv opens no window for sound alone, and then nothing could stop it.
  if (name === 'mpv') return ['--force-window=immediate', url];
  return name === 'IINA' ? ['--no-stdin', url] : [url];
}
