import { expect, test, vi } from 'vitest';
import dump from '../stored/extension-storage-1.json';

test('the extension’s storage of format 1 opens whole', async () => {
  vi.useFakeTimers({ now: dump.tickets[0].suppliedAt, toFake: ['Date'] });
  const area = (values) => ({ get: async (key) => ({ [key]: values[key] }) });
  vi.doMock('../../extension/platform/browser.ts', () => ({
    browser: { storage: { local: area(dump), session: area({}) } },
  }));
  const { EndpointStore } = await import('../../extension/endpoints/store.ts');
  const { Tickets } = await import('../../extension/host/tickets.ts');
  const { readServers } = await import('../../extension/host/servers.ts');
  const { engineMemorySchema, preferencesSchema, readLeniently } = await import(
    '../../extension/platform/preferences.ts'
  );
  const { endpoints, calls, used } = new EndpointStore();
  expect({
    formatVersion: 1,
    endpoints: await endpoints.get(),
    calls: await calls.get(),
    usedEndpoints: await used.get(),
    tickets: await new Tickets().all(),
    servers: readServers(dump.servers),
    preferences: readLeniently(preferencesSchema)(dump.preferences),
    engine: readLeniently(engineMemorySchema)(dump.engine),
  }).toMatchObject(dump);
});
