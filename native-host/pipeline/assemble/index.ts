import { ReelinError } from '../../../shared/basics/errors.ts';
import type { Fetched } from '../fetch/index.ts';
import { subtitlesAlone } from '../task/subtitle-files.ts';
import type { Assembled, Assembling } from './assembled.ts';
import { EarlyMux } from './early-mux.ts';
import { assembleFile } from './files.ts';
import { tagArguments } from './labels.ts';
import { remux } from './remux.ts';
import { assembleStream, assembleStreamSubtitles } from './stream.ts';

export type { Assembled };
export { EarlyMux, tagArguments };

/** Copies what was fetched into the files that the user gets. Nothing is encoded. */
export async function assemble(fetched: Fetched, services: Assembling, earlyMux: EarlyMux): Promise<Assembled> {
  const { task, notices, isIncomplete } = fetched;
  switch (fetched.kind) {
    case 'segments':
      try {
        return await (fetched.stream.isTextAlone
          ? assembleStreamSubtitles(fetched, services)
          : assembleStream(fetched, services, earlyMux));
      } finally {
        await earlyMux.abandon();
        await fetched.spool.close();
      }
    case 'file':
      return assembleFile(fetched, services);
    case 'runs': {
      const copy = await remux(fetched, task, services);
      return { ...copy, notices: [...notices, ...copy.notices], isIncomplete };
    }
    case 'subtitles': {
      const outputs = await subtitlesAlone(fetched.subtitles, task.choice, services.workspace);
      if (!fetched.isUnlabelled) return { task, outputs, notices };
      if (outputs.length === 0) throw new ReelinError('no_such_track', 'There are no subtitles in that time range.');
      return {
        task,
        outputs: outputs.map((file) => ({ ...file, ending: file.ending.replace(/^\.und/, '') })),
        notices,
      };
    }
  }
}
