import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { ZipFile } from 'yazl';
import { denoAsset } from '../../native-host/tools/yt-dlp/deno-install.ts';
import { assetName } from '../../native-host/tools/yt-dlp/install.ts';

const sha256 = (content) => createHash('sha256').update(content).digest('hex');

function zipped(name, content) {
  const zip = new ZipFile();
  zip.addBuffer(Buffer.from(content), name);
  zip.end();
  return buffer(zip.outputStream);
}

/** Stands in for yt-dlp's and Deno's pages of releases, for a host whose engine has not started yet. */
export async function serveReleases(host) {
  let latest = '';
  const origin = await host.serve({}, ({ name, status, send }) => {
    if (name === 'latest') return status(302, { location: `/tag/${latest}` });
    if (name === 'deno/latest') return status(302, { location: '/deno/tag/v2.9.0' });
    return name.includes('tag/') && send('<html>');
  });
  host.env.REELIN_YT_DLP_RELEASES = origin.url().slice(0, -1);
  host.env.REELIN_DENO_RELEASES = origin.url('deno');
  const archive = await zipped('deno', '#!/bin/sh\necho "deno 2.9.0 (stable, release)"\n');
  const archiveName = `deno/download/v2.9.0/${denoAsset(process.platform, process.arch, false)}`;
  Object.assign(origin.files, {
    [archiveName]: archive,
    [`${archiveName}.sha256sum`]: `${sha256(archive)}  deno.zip\n`,
  });
  const asset = assetName(process.platform, process.arch, !process.report.getReport().header.glibcVersionRuntime);
  return {
    publish(tag, { program = `#!/bin/sh\necho ${tag}\n`, summed = program, name = asset } = {}) {
      latest = tag;
      const line = (content, file) => `${sha256(content)}  ${file}\n`;
      origin.files[`download/${tag}/SHA2-256SUMS`] = line(program, `${asset}.zip`) + line(summed, name);
      origin.files[`download/${tag}/${asset}`] = program;
    },
  };
}
