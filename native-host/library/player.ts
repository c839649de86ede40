import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename } from 'node:path';
import { canonicalLanguage } from '../../shared/manifests/languages.ts';
import type { CommandOutput } from '../../shared/protocol/commands.ts';
import { writeVtt } from '../../shared/subtitles/cues.ts';
import { parseWebVtt } from '../../shared/subtitles/webvtt.ts';
import { decodeText } from '../../shared/text/decode.ts';
import { isMedia } from '../pipeline/task/outputs.ts';
import { nodeCrypto } from '../platform/crypto.ts';
import { runTool } from '../platform/process.ts';
import { probe } from '../tools/ffmpeg/ffprobe.ts';
import { inputArguments } from '../tools/ffmpeg/run.ts';
import type { Tools } from '../tools/tools.ts';
import type { Library } from './library.ts';
import { sendFile } from './send-file.ts';

const TOOL_MS = 120_000;
const MAX_GRANTS = 200;

/** A file, or a text that is made when it is asked for. */
type Grant = string | (() => Promise<string>);

/**
 * Serves the library to the extension's player, which cannot read files. It listens on loopback from its first use,
 * and an address is 128 random bits that stand for one file, so no request can name a path.
 */
export class Player {
  readonly #grants = new Map<string, Grant>();
  #origin: Promise<string> | undefined;

  async open(id: string, library: Library, tools: Tools): Promise<CommandOutput<'library.play'>> {
    const { files } = await library.present(id);
    this.#origin ??= this.#listen();
    const origin = await this.#origin;
    const grant = (what: Grant): string => {
      const token = nodeCrypto().randomBytes(16).toString('hex');
      this.#grants.set(token, what);
      for (const old of [...this.#grants.keys()].slice(0, -MAX_GRANTS)) this.#grants.delete(old);
      return `${origin}/${token}`;
    };
    const parts = files
      .filter((file) => isMedia({ ending: file }))
      .slice(0, 20)
      .map(async (file) => {
        const { subtitles } = await probe(tools, file, AbortSignal.timeout(TOOL_MS));
        const inside = subtitles
          .filter(({ isText }) => isText)
          .map(({ index, language = 'und', label }) => {
            const args = ['-v', 'error', ...inputArguments(file, 0), '-map', `0:${index}`, '-f', 'webvtt', '-'];
            const extract = async () =>
              (await runTool(tools.path('ffmpeg'), args, { signal: AbortSignal.timeout(TOOL_MS) })).stdout;
            return { url: grant(extract), language: canonicalLanguage(language), label };
          });
        const prefix = basename(file).replace(/\w+$/, '');
        const beside = files
          .filter((each) => /\.(srt|vtt)$/.test(each) && basename(each).startsWith(prefix))
          .map((each) => ({
            url: grant(async () => writeVtt(parseWebVtt(decodeText(await readFile(each))).cues)),
            language: basename(each).slice(prefix.length).split('.')[0] ?? 'und',
          }));
        return { url: grant(file), subtitles: [...inside, ...beside].slice(0, 40) };
      });
    return { parts: await Promise.all(parts) };
  }

  async #listen(): Promise<string> {
    const { createServer } = await import('node:http');
    const server = createServer((request, response) => this.#answer(request, response).catch(() => response.destroy()));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(server.unref().address() as AddressInfo).port}`;
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const grant = this.#grants.get(request.url?.slice(1) ?? '');
    const { origin = '', host } = request.headers;
    if (!grant || `http://${host}` !== (await this.#origin)) return void response.writeHead(404).end();
    if (/^(chrome|moz)-extension:/.test(origin)) response.setHeader('access-control-allow-origin', origin);
    if (typeof grant === 'string') return sendFile(grant, request, response);
    response
      .writeHead(200, { 'content-type': 'text/vtt; charset=utf-8', 'cache-control': 'no-store' })
      .end(await grant());
  }
}
