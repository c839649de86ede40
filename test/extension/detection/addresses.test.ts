import { expect, test } from 'vitest';
import { identityOf } from '../../../extension/detection/addresses.ts';

const isSame = (...paths) => new Set(paths.map((path) => identityOf(`https://cdn1.example.com/${path}`))).size === 1;

test.for([
  ['v.mp4?token=a', 'v.mp4?token=b'],
  ['stream/42?sig=a&expires=1', 'stream/42?expires=2&sig=b'],
  ['get?id=7&token=a', 'get?token=b&id=7'],
  ['get?hash=a&range=0-9', 'get?hash=a&range=10-19'],
])('%s and %s are one video', (paths) => {
  expect(isSame(...paths)).toBe(true);
});

test.for([
  ['get?hash=a', 'get?hash=b'],
  ['api/video.php?token=a', 'api/video.php?token=b'],
  ['api/v1/stream?token=a', 'api/v1/stream?token=b'],
  ['v.mp4?id=1', 'v.mp4?id=2'],
])('%s and %s are two', (paths) => {
  expect(isSame(...paths)).toBe(false);
});
