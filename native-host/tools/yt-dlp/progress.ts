import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Meter } from '../../../shared/fetching/meter.ts';
import type { Log } from '../../../shared/jobs/log.ts';

const number = z.number().optional().catch(undefined);
const progressSchema = z.object({
  filename: z.string().optional().catch(undefined),
  downloaded_bytes: number,
  total_bytes: number,
  total_bytes_estimate: number,
});

/** Follows the lines that yt-dlp was told to print while it downloads into `folder`. */
export class DownloadProgress {
  readonly finished: string[] = [];
  readonly #files = new Map<string | undefined, { bytes: number; totalBytes: number }>();
  readonly #log: Log;

  constructor(isLive: boolean, fileCount: number, folder: string, meter: Meter, log: Log) {
    this.#log = log;
    const beganAt = Date.now();
    meter.follow(() => {
      const files = [...this.#files.values()];
      // What yt-dlp hands to ffmpeg, as it does live streams, reports no progress.
      if (files.length === 0)
        return { bytes: bytesIn(folder), recordedSeconds: isLive ? (Date.now() - beganAt) / 1000 : undefined };
      const sum = (field: 'bytes' | 'totalBytes'): number => files.reduce((total, file) => total + file[field], 0);
      // The sound comes after the picture, and its size is unknown until then.
      return { bytes: sum('bytes'), totalBytes: sum('totalBytes') * (files.length < fileCount ? 1.1 : 1) };
    });
  }

  read(line: string): void {
    const [, kind, json = ''] = /^\r?(progress|file) (.+)/.exec(line) ?? [];
    try {
      if (kind === 'file') this.finished.push(z.string().parse(JSON.parse(json)));
      if (kind !== 'progress') return;
      const {
        filename,
        downloaded_bytes = 0,
        total_bytes,
        total_bytes_estimate = 0,
      } = progressSchema.parse(JSON.parse(json));
      this.#files.set(filename, { bytes: downloaded_bytes, totalBytes: total_bytes ?? total_bytes_estimate });
    } catch {
      this.#log(`yt-dlp printed a line that could not be read: ${line.slice(0, 200)}`);
    }
  }
}

function bytesIn(folder: string): number {
  try {
    return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
  } catch {
    return 0;
  }
}
