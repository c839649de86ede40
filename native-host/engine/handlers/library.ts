import { existsSync } from 'node:fs';
import type { libraryCommands } from '../../../shared/protocol/library-commands.ts';
import { detailsOf, thumbnailOf } from '../../library/previews.ts';
import { servable } from '../../library/servable.ts';
import { openWithDesktop } from '../../platform/desktop.ts';
import { done, type Handlers, type Peer } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';

export function libraryHandlers({
  library,
  player,
  tools,
  settings,
}: EngineServices): Pick<Handlers, keyof typeof libraryCommands> {
  const { store } = library;
  const changing = (change: () => void): Promise<Record<string, never>> => {
    change();
    return done(library.changed());
  };
  /** Over HTTP, only files inside the download folder can be read or changed. */
  const checkReach = async (ids: string[], { door }: Peer, followsMoves = true): Promise<void> => {
    for (const id of door === 'http' ? ids : []) {
      const { files } = followsMoves ? await library.present(id).catch(() => store.get(id)) : store.get(id);
      for (const file of files.filter((each) => existsSync(each))) await servable(file, settings.read().downloadDir);
    }
  };
  return {
    'library.list': (query) => library.list(query),
    'library.groups': () => store.groups(),
    'library.details': ({ id }) => detailsOf(id, library, tools()),
    'library.thumbnail': ({ id }, peer) => checkReach([id], peer).then(() => thumbnailOf(id, library, tools())),
    'library.play': ({ id }, peer) => checkReach([id], peer).then(() => player.open(id, library, tools())),
    'library.open': async ({ id, target }) => done(openWithDesktop((await library.present(id)).files[0], target)),
    'library.rename': ({ id, name }, peer) => checkReach([id], peer).then(() => library.rename(id, name)),
    'library.delete': (input, peer) =>
      checkReach(input.deletesFiles ? input.ids : [], peer, false).then(async () => ({
        deletedFiles: (await library.delete(input)).slice(0, 200),
      })),
    'collections.assign': (input) => changing(() => store.assign(input)),
    'collections.rename': ({ name, to }) => changing(() => store.renameCollection(name, to)),
    'collections.delete': ({ name }) => changing(() => store.deleteCollection(name)),
  };
}
