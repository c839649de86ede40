import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assembleEngine } from '../../native-host/engine/services.ts';
import { Network } from '../../native-host/network/network.ts';
import { until } from './real-host.ts';

/** Everything is on loopback. This calls 127.0.0.1, which is public.test, public, and all else private. */
const resolver = {
  lookup: async (name) => [{ address: name === 'public.test' ? '127.0.0.1' : '127.0.0.2', family: 4 }],
  isPrivate: (address) => address !== '127.0.0.1',
};

export const asPublic = (url) => url.replace('127.0.0.1', 'public.test');

/** For a real host whose engine has not started yet: it can look up no name, as on a network with only a proxy. */
export function withoutDns(host) {
  const path = join(host.folder, 'no-dns.cjs');
  writeFileSync(path, "require('dns').promises.lookup = async () => { throw new Error('ENOTFOUND'); };");
  host.env.NODE_OPTIONS = `--require ${path}`;
}

/** An engine inside the test's own process, which has that resolver and this environment. */
export function engineOnOwnNetwork(host, settings = {}, env = {}) {
  const home = host.newFolder();
  const network = new Network(resolver, env);
  const services = assembleEngine(home, network);
  host.onClose(() => network.close());
  writeFileSync(
    join(home, 'settings.json'),
    JSON.stringify({ downloadDir: join(home, 'out'), retries: 0, ...settings }),
  );
  return {
    /** Gives the job once it is at rest, or for a list its first entry's. */
    async get(url, request = {}) {
      const { id } = services.queue.add({ url, ...request });
      await until(() => (services.queue.activeCount > 0 ? Promise.reject(new Error('It is still running.')) : true));
      return services.records.get(services.records.get(id).items?.[0] ?? id);
    },
  };
}
