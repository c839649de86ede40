import { stat } from 'node:fs/promises';
import { basename, isAbsolute, relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Destination,
  type DestinationView,
  destinationSchema,
  serverFault,
} from '../../shared/automation/destination.ts';
import { ReelinError } from '../../shared/protocol/errors.ts';
import type { Settings } from '../../shared/settings/schema.ts';
import { loadBundle } from '../engine/bundles.ts';
import type { Events } from '../engine/events.ts';
import { KeptList } from '../engine/kept-list.ts';
import type { JobContext } from '../jobs/context.ts';
import { newId } from '../jobs/intake.ts';
import { stemOf } from '../library/library.ts';
import { isInside } from '../library/servable.ts';
import type { Network } from '../transfer/http/network.ts';
import { backoffMs } from '../transfer/retry.ts';
import { childController } from '../transfer/together.ts';
import { copyAll, isSamePlace, type Trip, tryOut } from './courier.ts';
import { explained } from './failures.ts';
import { folderStore } from './folder.ts';
import { isPassing, type Store, storeFailure } from './store.ts';

/** A server may take a while to put a large file in its place. */
const STALL_MS = 5 * 60_000;
const TEST_STALL_MS = 15_000;

export interface Sent {
  copies: string[];
  /** The local files are to be deleted. */
  isMoved: boolean;
}

interface Parts {
  home: string;
  events: Events;
  network: Network;
  readSettings(): Settings;
}

/** The places that saved files are sent on to. */
export class Destinations {
  readonly list: KeptList<Destination>;
  readonly #parts: Parts;
  /** Files of one name take turns, so that neither finds the name free while the other is on its way. */
  readonly #turns = new Map<string, Promise<unknown>>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.list = new KeptList(parts, 'destination', destinationSchema);
  }

  views(): DestinationView[] {
    return this.list.all().map(({ password, ...rest }) => ({ ...rest, hasPassword: Boolean(password) }));
  }

  /** A password that is left out is the stored one, which goes to no other server than it was given for. */
  completed(given: Destination): Destination {
    const { id, kind, address, moves } = given;
    if (kind === 'folder') {
      if (!isAbsolute(address)) throw new ReelinError('bad_request', 'The folder must be an absolute path.');
      return { id, kind, address, moves };
    }
    const stored = this.list.find(id);
    const keeps = given.password === undefined && Boolean(stored?.password && given.user);
    if (keeps && URL.canParse(address) && new URL(address).origin !== new URL(stored?.address ?? '').origin)
      throw new ReelinError('bad_request', 'That is another server, so the password has to be given again.');
    const destination = keeps ? { ...given, password: stored?.password } : given;
    const fault = serverFault(destination);
    if (fault) throw new ReelinError('bad_request', fault);
    return destination;
  }

  async test(destination: Destination): Promise<string> {
    const start = performance.now();
    await this.#travel(destination, newId(), new AbortController().signal, TEST_STALL_MS, tryOut);
    return `A file was written there, read back and deleted in ${Math.round(performance.now() - start)} ms.`;
  }

  /** The files keep the folders that they have inside the download folder, or else inside their job's own. */
  async send(id: string, jobId: string, files: string[], context: JobContext): Promise<Sent> {
    const { settings, request, signal, meter, log } = context;
    const destination = this.list.get(id);
    const base = [settings.downloadDir, request.outDir ?? ''].find((folder) => isInside(files[0] ?? '', folder));
    const parcels = files.map((file) => ({ file, path: base ? relative(base, file).split(sep) : [basename(file)] }));
    const sizes = await Promise.all(files.map((file) => stat(file))).catch(({ path }) => {
      throw storeFailure(`It cannot be sent to “${id}”, as this has been moved or deleted: ${path}`, false);
    });
    const counts = { bytes: 0, totalBytes: sizes.reduce((sum, { size }) => sum + size, 0) };
    const attempt = async (trip: Trip): Promise<Sent> => {
      counts.bytes = 0;
      meter.follow(() => counts, 'upload');
      const onBytes = (count: number): void => {
        counts.bytes += count;
        trip.onBytes(count);
      };
      const paths = await copyAll(parcels, stemOf(files), Boolean(destination.moves), { ...trip, onBytes });
      const isMoved =
        Boolean(destination.moves) && !(await isSamePlace({ file: files[0] ?? '', path: paths[0] ?? [] }, trip));
      return { copies: paths.map(trip.store.locate), isMoved };
    };
    const key = `${id} ${parcels[0]?.path.join('/')}`;
    for (let tries = 0; ; tries++) {
      const travel = (): Promise<Sent> => this.#travel(destination, jobId, signal, STALL_MS, attempt);
      const turn = (this.#turns.get(key) ?? Promise.resolve()).then(travel, travel);
      this.#turns.set(key, turn);
      try {
        return await turn;
      } catch (error) {
        signal.throwIfAborted();
        const { message, detail } = error as ReelinError;
        if (!isPassing(error) || tries >= settings.retries)
          throw storeFailure(
            `The file is saved here, but could not be sent to “${id}”. ${message}`,
            isPassing(error),
            detail,
          );
        log(`Sending it to “${id}” again: ${message}`, 'warn');
      } finally {
        if (this.#turns.get(key) === turn) this.#turns.delete(key);
      }
      await sleep(backoffMs(settings.retryDelayMs, tries), undefined, { signal });
    }
  }

  /** One visit to a destination. It is broken off when no byte has moved for `stallMs`. */
  async #travel<Result>(
    destination: Destination,
    tag: string,
    parent: AbortSignal,
    stallMs: number,
    work: (trip: Trip) => Promise<Result>,
  ): Promise<Result> {
    const store = await this.#open(destination);
    const { controller, release } = childController(parent);
    const timer = setTimeout(() => controller.abort(storeFailure('It has stopped answering.', true)), stallMs);
    try {
      return await work({ store, tag, signal: controller.signal, onBytes: () => timer.refresh() });
    } catch (error) {
      parent.throwIfAborted();
      throw explained(controller.signal.reason ?? error, destination);
    } finally {
      clearTimeout(timer);
      release();
    }
  }

  async #open(destination: Destination): Promise<Store> {
    if (destination.kind === 'folder') return folderStore(destination.address);
    const { network, readSettings } = this.#parts;
    const settings = await network.settingsForOwn(new URL(destination.address), readSettings());
    const peerOf = (url: URL) => network.peer(url, settings, false);
    return loadBundle<typeof import('./servers.ts')>('servers').serverStore(destination, peerOf);
  }
}
