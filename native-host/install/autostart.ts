import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';
import { writeHostFiles } from './host-files.ts';
import { ENGINE_ONLY } from './launcher.ts';
import { launcherPath, registry, type System, tryCommand } from './system.ts';

const RUN_KEY = String.raw`HKCU\Software\Microsoft\Windows\CurrentVersion\Run`;
const LABEL = 'app.reelin.engine';

/** What has a system start the engine at login: a file, with the link that enables it, or a value in the registry. */
export type Autostart =
  { path: string; content: string; link?: string } | { on: string[]; off: string[]; query: string[] };

/** What starts the engine at login on this system. */
export function autostartOf(system: System): Autostart {
  const launcher = launcherPath(system);
  if (system.platform === 'win32') {
    // Without conhost, a console window would flash up.
    const command = `conhost.exe --headless "${launcher}" ${ENGINE_ONLY}`;
    const [on, off, query] = [
      registry.set(RUN_KEY, command, 'Reelin'),
      registry.delete(RUN_KEY, 'Reelin'),
      registry.query(RUN_KEY, 'Reelin'),
    ];
    return { on, off, query };
  }
  if (system.platform === 'darwin')
    return {
      path: posix.join(system.userHome, 'Library/LaunchAgents', `${LABEL}.plist`),
      content: launchAgent(launcher),
    };
  const folder = posix.join(system.configHome, 'systemd/user');
  return {
    path: posix.join(folder, 'reelin-engine.service'),
    content: userUnit(launcher),
    link: posix.join(folder, 'default.target.wants/reelin-engine.service'),
  };
}

/** The engine exits with 0 when it is idle, and is started again only after a crash. */
function userUnit(launcher: string): string {
  // systemd refuses quotes and backslashes in a program's own path, but takes them in an argument.
  const path = launcher.replace(/["\\]/g, '\\$&').replace(/[%$]/g, '$&$&');
  return `[Unit]
Description=Reelin's download engine

[Service]
ExecStart=/bin/sh "${path}" ${ENGINE_ONLY}
Restart=on-failure
RestartSec=10
KillMode=mixed

[Install]
WantedBy=default.target
`;
}

function launchAgent(launcher: string): string {
  const path = launcher.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key><string>${LABEL}</string>
  <key>ProgramArguments</key><array><string>${path}</string><string>${ENGINE_ONLY}</string></array>
  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
</dict>
</plist>
`;
}

export function isAutostartOn(system: System): boolean {
  const autostart = autostartOf(system);
  return 'query' in autostart
    ? tryCommand(autostart.query) !== undefined
    : existsSync(autostart.link ?? autostart.path);
}

/** It takes effect at the next login. */
export async function switchAutostart(system: System, isOn: boolean): Promise<void> {
  const autostart = autostartOf(system);
  if (isOn) await writeHostFiles(system);
  if ('on' in autostart) {
    if (tryCommand(isOn ? autostart.on : autostart.off) === undefined && isOn)
      throw new ReelinError('file_error', `The registry key ${RUN_KEY} could not be written.`);
    return;
  }
  const { path, content, link } = autostart;
  const files = link ? [link, path] : [path];
  for (const file of files) rmSync(file, { force: true });
  if (!isOn) return;
  for (const file of files) mkdirSync(dirname(file), { recursive: true });
  writeFileSync(path, content);
  // This is all that “systemctl --user enable” does, and it works where no user manager is running just now.
  if (link) symlinkSync(path, link);
}
