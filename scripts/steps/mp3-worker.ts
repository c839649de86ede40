import { runInNewContext } from 'node:vm';
import type { Plugin } from 'vite';

const INLINE_WORKER = /return inlineWorker\(('.*')\);/;

/** The MP3 encoder starts its worker from a Blob, which an extension may not. This gives that code a file of its own. */
export function mp3WorkerFile(): Plugin {
  return {
    name: 'mp3-worker-file',
    transform(code, id) {
      if (!id.includes('@mediabunny/mp3-encoder')) return undefined;
      const [, literal] = INLINE_WORKER.exec(code) ?? [];
      if (!literal) throw new Error('The MP3 encoder no longer starts its worker in the way that the build expects.');
      this.emitFile({ type: 'asset', fileName: 'assets/lame.js', source: runInNewContext(literal) });
      return { code: code.replace(INLINE_WORKER, "return Promise.resolve(new Worker('/assets/lame.js'));"), map: null };
    },
  };
}
