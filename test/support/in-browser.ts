import { poll } from '../../scripts/steps/browser.ts';

/** Calls a command of the engine that the browser is by itself. */
export async function callBrowser(app, command, input = {}) {
  const { result, error } = await app.send('engine.call', { command, input, server: 'browser' });
  if (error) throw Object.assign(new Error(error.message), error);
  return result;
}

/** Waits until one of its jobs fits. By default, until it has come to rest. */
export const browserJob = (app, { id }, fits = ({ state }) => state !== 'running' && state !== 'queued') =>
  poll(async () => {
    const job = await callBrowser(app, 'jobs.get', { id });
    return fits(job) && job;
  });

export const saveInBrowser = async (app, request) => browserJob(app, await callBrowser(app, 'jobs.add', request));

/** The names of all that is in the extension's own file system, and the jobs that are on disk. */
export const leftInBrowser = (app) =>
  app.api(async () => {
    const { browserJobs = [] } = await chrome.storage.local.get('browserJobs');
    return [...(await Array.fromAsync((await navigator.storage.getDirectory()).keys())), ...browserJobs];
  });
