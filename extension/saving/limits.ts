import { ReelinError } from '../../shared/basics/errors.ts';
import type { Choice, JobRequest } from '../../shared/jobs/request.ts';

const REASONS = {
  page: 'Finding the video behind a site’s page takes Reelin’s host.',
  live: 'Recording a live stream takes Reelin’s host.',
  conversion: 'The browser saves media as it is, or converts it only to MP3. This preset takes Reelin’s host.',
  extras: 'Transcripts and files that describe a download take Reelin’s host.',
  clip: 'Saving a time range takes Reelin’s host.',
  change: 'This stream changes its format midway. Saving that rightly takes Reelin’s host.',
  codec: 'The browser cannot repackage this media’s format. That takes Reelin’s host.',
  verify: 'The browser could not put this together rightly, so nothing was saved. That takes Reelin’s host.',
  decoder: 'This browser cannot decode the sound to make an MP3 of it. That takes Reelin’s host.',
};

/** The error for what the browser cannot do rightly by itself. */
export function needsHost(reason: keyof typeof REASONS, detail?: string): ReelinError {
  return new ReelinError('needs_host', REASONS[reason], { detail });
}

/** Throws if a request shows by itself that it takes the host. */
export function checkBrowserCan({ url, route }: JobRequest, { clip, convertTo, transcribe, sidecars }: Choice): void {
  if (route === 'site') throw needsHost('page');
  if (/^rt[ms]p/i.test(url)) throw needsHost('live');
  if (clip) throw needsHost('clip');
  if (transcribe || sidecars?.length) throw needsHost('extras');
  // Whether M4A is only a copy shows once the sound's codec is known.
  if (convertTo && convertTo !== 'mp3' && convertTo !== 'm4a') throw needsHost('conversion');
}
