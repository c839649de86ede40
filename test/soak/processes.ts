import { execa } from 'execa';

/** Keeps track of the processes that one host has started, also after their parents have gone. */
export function processWatch(host) {
  const known = new Map();
  const commandLines = new Set();
  return {
    commandLines,
    /** `roots` are the ids of the engine, the browser and the relay, as far as they are running. */
    async look(roots = []) {
      const { stdout } = await execa('ps', ['-A', '-ww', '-o', 'pid=,ppid=,rss=,stat=,args=']);
      const all = [...stdout.matchAll(/^ *(\d+) +(\d+) +(\d+) +([^Z\s]\S*) +(.*)/gm)].map(
        ([, pid, parent, kilobytes, , args]) => ({
          pid: Number(pid),
          parent: Number(parent),
          megabytes: kilobytes / 1000,
          args,
        }),
      );
      const own = new Set(
        all.filter(({ pid, args }) => roots.includes(pid) || known.get(pid) === args || args.includes(host.folder)),
      );
      for (const { pid } of own) for (const each of all) if (each.parent === pid) own.add(each);
      for (const { pid, args } of own) {
        known.set(pid, args);
        commandLines.add(args);
      }
      return [...own];
    },
  };
}

export function kill(target) {
  try {
    return target !== undefined && process.kill(target.pid, 'SIGKILL');
  } catch {
    // It has just ended.
    return false;
  }
}
