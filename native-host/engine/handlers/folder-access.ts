import { isAbsolute } from 'node:path';
import { ReelinError } from '../../../shared/basics/errors.ts';
import { portableName } from '../../../shared/templates/file-name.ts';
import type { Peer } from '../dispatch.ts';

/** Which folders a client may name: any from the command line, and else only those that the user has pointed at. */
export class FolderAccess {
  readonly chosen = new Set<string>();

  /** `before` is what the field holds now, which may stay. */
  check(folder: string | undefined, before: string | undefined, { door }: Peer): void {
    if (!folder || folder === before) return;
    if (!isAbsolute(folder)) {
      if (folder.split('/').every((part) => part !== '' && portableName(part) === part)) return;
      throw new ReelinError('bad_request', `“${folder}” is not a folder’s name such as Podcasts or Podcasts/News.`);
    }
    if (door !== 'cli' && !(door === 'browser' && this.chosen.has(folder)))
      throw new ReelinError(
        'forbidden',
        'A folder outside the download folder has to be picked in the dialog, or given on the command line.',
      );
  }
}
