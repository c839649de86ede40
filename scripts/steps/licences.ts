import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_IMPORT = /(?:from |import\()'((?:@[\w-]+\/)?\w[\w.-]*)[/']/g;

const RULE = `\n${'-'.repeat(80)}\n\n`;

const LAME = `LAME 3.100, https://lame.sourceforge.io
It is compiled to WebAssembly in assets/lame.js, a file that can be replaced by itself.`;

/** The licences of the libraries that the extension's code imports, of theirs in turn, and of the MP3 encoder. */
export function extensionLicences(): string {
  const sources = ['extension', 'shared'].flatMap((root) =>
    readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => readFileSync(join(root, name), 'utf8')),
  );
  const names = new Set(sources.flatMap((text) => [...text.matchAll(PACKAGE_IMPORT)].map(([, name = '']) => name)));
  const isInstalled = (name: string): boolean => existsSync(join('node_modules', name)) && !name.startsWith('@types/');
  // What wxt depends on only builds the extension.
  for (const name of names)
    if (isInstalled(name) && name !== 'wxt')
      for (const dependency of Object.keys(packageIn(join('node_modules', name)).dependencies ?? {}))
        names.add(dependency);
  const folders = [...names].filter(isInstalled).map((name) => join('node_modules', name));
  return [licenceText(folders), `${LAME}\n\n${readFileSync('scripts/licences/LGPL-2.0.txt', 'utf8')}`].join(RULE);
}

/** The licences of the packages in these folders, each with where its source is. */
export function licenceText(folders: string[]): string {
  const sections = folders.toSorted().map((folder) => {
    const { name, license, homepage = '' } = packageIn(folder);
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${name} (${license}) ${homepage}\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  return sections.join(RULE);
}

function packageIn(folder: string): { name: string; license: string; homepage?: string; dependencies?: object } {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}
