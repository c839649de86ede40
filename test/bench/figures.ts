import { existsSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';

const RUNS = Number(process.env.RUNS ?? 5);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

const MAX_STOLEN_SHARE = 0.02;

/** The seconds for which a hypervisor has given the cores to other guests. Only Linux tells. */
const stolenSeconds = () => (existsSync('/proc/stat') ? readFileSync('/proc/stat', 'utf8').split(/\s+/)[8] / 100 : 0);

/** A run during which the cores were taken away is made again, whoever's it is and whatever it gave, while runs are to spare. */
async function undisturbed(run, spare) {
  for (;;) {
    const [before, start] = [stolenSeconds(), performance.now()];
    const value = await run();
    const share = ((stolenSeconds() - before) * 1000) / (performance.now() - start) / cpus().length;
    const isDisturbed = share > MAX_STOLEN_SHARE;
    if (!isDisturbed || spare.runs-- <= 0) return { value, isDisturbed };
  }
}

/** Runs the contestants in turn, round after round, and gives each one's median. `runs` caps the slow ones. */
export async function inTurn(contestants, runs = {}, rounds = RUNS) {
  const results = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  const spare = { runs: 2 * rounds };
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contestants))
      if (round < (runs[name] ?? rounds)) results[name].push(await undisturbed(run, spare));
  }
  const medianOf = (all) => median(all.map(({ value }) => value));
  for (const [name, all] of Object.entries(results)) {
    const each = all.map(({ value, isDisturbed }) => value.toFixed(2) + (isDisturbed ? ' disturbed' : ''));
    console.log(`  ${name.padEnd(26)} ${medianOf(all).toFixed(2).padStart(8)}   (${each.join(', ')})`);
  }
  return Object.fromEntries(Object.entries(results).map(([name, all]) => [name, medianOf(all)]));
}

export function target(what, value, relation, bound) {
  const isMet = relation === 'at least' ? value >= bound : value < bound;
  console.log(`  ${isMet ? '✓' : '✗'} ${what}: ${value.toFixed(2)} (${relation} ${bound})`);
  if (!isMet) process.exitCode = 1;
}
