import { type Command, InvalidArgumentError } from 'commander';
import { loadBundle } from '../../platform/bundles.ts';
import { parseCount, repeatable } from './values.ts';

interface Programs {
  api: typeof import('../http/main.ts');
  mcp: typeof import('../mcp/main.ts');
  wizard: typeof import('./wizard.ts');
}

/** Loads a door that is bundled apart. */
export function load<Name extends keyof Programs>(name: Name): Programs[Name] {
  return loadBundle(name);
}

export function addDoorCommands(program: Command): void {
  program
    .command('serve')
    .description('offer the HTTP API, until it is stopped')
    .option('--host <address>', 'where to listen; 0.0.0.0 is everywhere', '127.0.0.1')
    .option('--port <number>', '0 takes a free one', parsePort, 7335)
    .option('--cert <file>', 'a PEM certificate, for HTTPS')
    .option('--key <file>', 'its private key')
    .option('--allow-host <name>', 'a further name that clients reach it by; may be repeated', repeatable(String))
    .option('--trust-proxy', 'it is behind a proxy that sets X-Forwarded-For')
    .option('--allow-private', 'let jobs fetch private addresses though it is reached from elsewhere')
    .addHelpText(
      'after',
      `
Example:
  reelin serve &
  curl -H "Authorization: Bearer $(reelin token)" -d '{"url": "https://example.com/v.m3u8"}' http://127.0.0.1:7335/v1/jobs`,
    )
    .action((options) => load('api').serve(options));
  program
    .command('token')
    .description('print the HTTP API’s token')
    .option('--renew', 'make a new one')
    .action((options) => load('api').showToken(options));
  program
    .command('mcp')
    .description('offer Reelin to an AI agent, by MCP over standard input and output')
    .action(() => load('mcp').serveMcp());
}

function parsePort(text: string): number {
  if (parseCount(text) > 65_535) throw new InvalidArgumentError('A port is at most 65535.');
  return Number(text);
}
