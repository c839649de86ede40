import { existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { ReelinError } from '../../shared/basics/errors.ts';
import { formatBytes } from '../../shared/text/format.ts';

/** A folder that does not exist yet will be on the disk of the nearest one that does. */
export function nearestFolder(folder: string): string {
  return existsSync(folder) || dirname(folder) === folder ? folder : nearestFolder(dirname(folder));
}

/** Unknown on network shares that report no size. */
export function freeBytes(folder: string): number | undefined {
  try {
    const { bavail, bsize, blocks } = statfsSync(nearestFolder(folder));
    return blocks > 0 ? bavail * bsize : undefined;
  } catch {
    return undefined;
  }
}

/** The error to give if a folder's disk cannot take so much more. */
export function lackOfSpace(folder: string, neededBytes: number, keepFreeBytes: number): ReelinError | undefined {
  const free = freeBytes(folder);
  if (free === undefined || free > neededBytes + keepFreeBytes) return undefined;
  const needs = [
    neededBytes > 0 && `this download needs about ${formatBytes(neededBytes)} more`,
    keepFreeBytes > 0 && `${formatBytes(keepFreeBytes)} are to be kept free`,
  ];
  const reason = [`${formatBytes(free)} are free`, ...needs].filter(Boolean).join(', and ');
  return new ReelinError(
    'disk_full',
    `The disk is too full: ${reason}. Free some space and retry: what was fetched is kept.`,
  );
}
